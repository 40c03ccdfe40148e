"""Whole commands on large tables, with figures and MLflow: their wall time, their memory and their time limits."""

import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.suite import ROOT, Options, Row, Suite, environment_of, isolated, last_release, timed

TIME_LIMIT = 20
TOLERANCE = 5
"""The seconds by which docs/time.md lets a run be late."""


class _Measured(NamedTuple):
    seconds: float
    megabytes: float
    worth: float


def _write(folder: Path, rows: int, decisions: int) -> None:
    """20 parameters, of which four matter."""
    rng = np.random.default_rng(0)
    inputs = rng.normal(100, 30, (rows, 20))
    payoffs = (inputs[:, :4] - 100) @ rng.normal(size=(4, decisions)) + rng.normal(0, 30, (rows, decisions))
    for name, values in [("x", inputs), ("option", payoffs)]:
        pd.DataFrame(values).add_prefix(name).to_csv(folder / f"{name}.csv", index=False, float_format="%.6g")


@contextmanager
def _table(rows: int, decisions: int = 4) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        isolated(partial(_write, Path(folder), rows, decisions))
        yield Path(folder)


def _command(folder: Path, checkout: Path, *settings: str) -> _Measured:
    with tempfile.TemporaryDirectory() as work:
        files = [f"problem.payoffs={folder / 'option.csv'}", f"problem.parameters={folder / 'x.csv'}"]
        command = [sys.executable, "-m", "infochain", "problem=table", "problem.sense=max", *files, *settings]
        run = partial(subprocess.run, cwd=work, env=environment_of(checkout), check=True, capture_output=True)
        seconds, _ = timed(partial(run, [*command, "hydra.run.dir=run"]))
        worth = json.loads((Path(work) / "run" / "result.json").read_text())["ask"]["worth"]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return _Measured(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), worth)


def _best(folder: Path, checkout: Path, repeats: int, *settings: str) -> _Measured:
    return min(isolated(partial(_command, folder, checkout, *settings)).value for _ in range(repeats))


def _row(ours: _Measured, against: str, reference: float, target: float, *, met: bool = True) -> Row:
    ratio = ours.seconds / reference
    cells = [against, f"{ours.seconds:.1f}", f"{reference:.1f}", f"{ratio:.2f}", str(target), f"{ours.megabytes:.0f}"]
    return Row(cells, met and ratio <= target)


def ten_thousand_rows(options: Options) -> Row:
    with _table(10_000) as folder:
        ours, theirs = (_best(folder, each, options.repeats + 1) for each in (ROOT, last_release()))
    against = f"release 0.3.0, at {ours.worth / theirs.worth:.1%} of its worth"
    return _row(ours, against, theirs.seconds, 0.72, met=ours.worth >= 0.99 * theirs.worth)


def million_rows(options: Options) -> Row:
    with _table(1_000_000) as folder:
        ours = _best(folder, ROOT, options.repeats)
        reading = min(timed(lambda: [pd.read_csv(file) for file in folder.iterdir()])[0] for _ in range(3))
    return _row(ours, "pandas's reading", reading, 30, met=ours.megabytes <= 1.5 * 2**10)


def limited(rows: int, decisions: int, options: Options) -> Row:
    with _table(rows, decisions) as folder:
        ours = _best(folder, ROOT, options.repeats, f"time_limit={TIME_LIMIT}")
    return _row(ours, "its time limit", TIME_LIMIT, 1 + TOLERANCE / TIME_LIMIT)


SUITE = Suite(
    ["Against", "Seconds", "Reference, s", "Ratio", "At most", "MiB"],
    {
        "10000_rows": ten_thousand_rows,
        "million_rows": million_rows,
        "million_rows_limited": partial(limited, 1_000_000, 4),
        "5000_decisions_limited": partial(limited, 2000, 5000),
    },
)
