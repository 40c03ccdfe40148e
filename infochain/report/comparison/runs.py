"""A run as a comparison sees it: its settings, and what its folder holds."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from infochain.errors import InputError
from infochain.report.metrics import advice, metrics_of, plan_words, question_text, question_words
from infochain.report.writing import read_rows

type Points = list[tuple[float, float]]

NOT_APPLICABLE = "–"


@dataclass(frozen=True)
class Link:
    place: str | Path
    """A server's address, or a file that leads on to the server."""
    fragment: str


@dataclass(frozen=True, eq=False)
class ComparedRun:
    number: int
    settings: dict[str, str]
    """The values of the keys that vary, where they apply."""
    status: str
    cause: str | None
    folder: Path | None
    link: Link | None = None
    """To its page in MLflow."""

    @cached_property
    def result(self) -> dict[str, Any] | None:
        """Its `result.json`, if it finished or was cut short."""
        if self.folder is None or self.status not in ("FINISHED", "KILLED"):
            return None
        file = self.folder / "result.json"
        if self.status == "KILLED" and not file.exists():
            return None
        try:
            result = json.loads(file.read_text(encoding="utf-8"))
            result["best"]["loss"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{file}: this is not a run's result ({error}).") from None
        return result if self.status == "FINISHED" or result.get("cut_short") else None

    @cached_property
    def findings(self) -> dict[str, Any]:
        """Its columns of `summary.csv`: the metrics, and some more. Nothing if it has no result."""
        if (result := self.result) is None:
            return {}
        best = result["best"]
        ask = result.get("ask") or {}
        metrics = metrics_of(result)
        return metrics | {
            "ask": question_text(ask) if ask else "",
            "ask.words": ask.get("words"),
            "advice": advice(metrics),
            "held_out_loss": metrics.get("held_out.loss.mean"),
            "seconds": sum(result["seconds"].values()),
            "question": best["text"] if best["is_sentence"] else "none" if best["cells"] == 1 else "by cells",
            "cut_short": bool(result.get("cut_short")),
        }

    @property
    def has_ask(self) -> bool:
        """Release 0.1.0 recommended no question. The heuristic's own stands in."""
        return bool(self.result and self.result.get("ask"))

    @property
    def best_leads(self) -> bool:
        return not self.has_ask or bool(self.result and self.result.get("best_leads"))

    @property
    def plan(self) -> str | None:
        """What it advises, if its source is a study or a panel. It then has no frontier and no curve."""
        return plan_words(self.result or {})

    def question(self, *, own: bool) -> dict[str, Any]:
        """The heuristic's own question, or the one to ask."""
        assert self.result is not None
        return dict(self.result["ask" if self.has_ask and not own else "best"])

    def words(self, *, own: bool, as_rule: bool = False) -> str:
        """The heuristic's own question, or the run's advice: no question, if none is worth its price."""
        if self.plan is not None:
            return self.plan
        if not own and self.findings["advice"] == "do not ask":
            return "do not ask"
        return (question_text if own or as_rule else question_words)(self.question(own=own))

    @property
    def shown_status(self) -> str:
        return "CUT SHORT" if self.findings.get("cut_short") else self.status

    @cached_property
    def frontier(self) -> Points:
        return _points(self._rows("frontier.csv"), "difficulty")

    def curve(self, *, own: bool) -> tuple[Points, bool]:
        """A question's (depth, loss), and whether the losses are exact."""
        rows = self._rows("best_curve.csv" if own else "curve.csv")
        # Release 0.2.0 wrote only the curve of the question to ask.
        if not rows and all(self.question(own=True)[key] == self.question(own=False)[key] for key in ("text", "loss")):
            rows = self._rows("curve.csv")
        return _points(rows, "depth"), all(row["exact"] == "True" for row in rows)

    def _rows(self, name: str) -> list[dict[str, str]]:
        return read_rows(self.folder / name) if self.folder else []

    def value(self, key: str) -> str:
        return self.settings.get(key, NOT_APPLICABLE)

    def label(self, key: str) -> str:
        return value_label(self.value(key))

    def name(self, keys: Iterable[str]) -> str:
        return ", ".join(f"{key}={self.label(key)}" for key in keys if key in self.settings)


def _points(rows: Sequence[dict[str, str]], x: str) -> Points:
    points = [(float(row[x]), float(row["loss"])) for row in rows]
    return [point for point in points if all(map(math.isfinite, point))]


def as_number(value: str) -> float | None:
    try:
        number = float(value)
    except ValueError:
        return None
    return None if math.isnan(number) else number


def value_label(value: str) -> str:
    """A long number, as a sampler draws them, is rounded."""
    number = as_number(value)
    return f"{number:.5g}" if number is not None and len(value) > 9 and "." in value else value


def keys_of(runs: Sequence[ComparedRun]) -> list[str]:
    return list(dict.fromkeys(key for run in runs for key in run.settings))


def levels_of(runs: Sequence[ComparedRun], key: str) -> list[str]:
    """The key's values: the numbers in rising order, and then the others as they came."""

    def order(value: str) -> float:
        number = as_number(value)
        return math.inf if number is None else number

    return sorted(dict.fromkeys(run.value(key) for run in runs), key=order)


def grouped[T, K](items: Iterable[T], by: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(by(item), []).append(item)
    return groups
