"""What a job returns to an optimising sweeper, such as Optuna's.

The sweeper knows no constraints. So a job that misses `optimize.at_least` returns a penalty, which grows with the
shortfall: it ranks behind every job that meets the requirement, and still shows the sampler the way.
"""

import difflib
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from infochain.errors import InputError
from infochain.report.metrics import flattened, metrics_of

PENALTY = 1e30
"""Above any metric or setting that is worth optimising."""


@dataclass(frozen=True)
class SweepObjective:
    """The config's `optimize` settings."""

    metric: str | list[str]
    require: str | None
    at_least: float | None

    @classmethod
    def of(cls, config: dict[str, Any]) -> SweepObjective:
        """Checked against the metrics, and the config's own numbers."""
        goal = cls(**config["optimize"])
        if goal == cls("ask.loss", None, None):  # The default needs no check, which is slow to import.
            return goal
        known = [*_metric_names(), *_numeric_settings(config)]
        for key, name in [*(("metric", name) for name in goal.metrics), ("require", goal.require)]:
            if name is not None and name not in known and not str(name).startswith("seconds."):
                close = "".join(f" Did you mean {each}?" for each in difflib.get_close_matches(str(name), known, 1))
                raise InputError(f"optimize.{key} must name a metric or a numeric setting, but is {name!r}.{close}")
        if not goal.metrics:
            raise InputError("optimize.metric must name at least one metric.")
        if (goal.require is None) != (goal.at_least is None):
            raise InputError("optimize.require and optimize.at_least go together. Set both, or neither.")
        if isinstance(goal.metric, list) and goal.require is not None:
            raise InputError("optimize.require goes with a single optimize.metric, not with a list.")
        return goal

    @property
    def metrics(self) -> list[str]:
        return self.metric if isinstance(self.metric, list) else [self.metric]

    def value(self, config: dict[str, Any], folder: Path, direction: str | None) -> float | list[float]:
        """Of the finished run in the folder. It is NaN, which fails the trial, if the run has no such number."""
        result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
        numbers = _numeric_settings(config) | metrics_of(result)
        if isinstance(self.metric, list):
            return [numbers.get(name, math.nan) for name in self.metric]
        if self.require is not None and self.at_least is not None:
            shortfall = self.at_least - numbers.get(self.require, math.nan)
            if not shortfall <= 0:
                penalty = PENALTY * (1 + shortfall / (abs(self.at_least) or 1))
                return -penalty if direction == "maximize" else penalty
        return numbers.get(self.metric, math.nan)


def _numeric_settings(config: dict[str, Any]) -> dict[str, float]:
    """Without those that share a metric's name, such as `gap`."""
    metrics = _metric_names()
    return {key: float(value) for key, value in flattened(config) if type(value) in (int, float) and key not in metrics}


def _metric_names() -> list[str]:
    from infochain.report.summary import metric_names

    return metric_names()
