"""What a default `acquire` takes as problems grow, and where the time goes."""

from functools import partial
from pathlib import Path

import infochain
from benchmarks.problems import load
from benchmarks.suite import Options, Row, Suite, isolated, timed

PROBLEMS = ("farmer_10000", "farmer_100000", "20term", "sslp_5_25_50")
SHOWN_SECONDS = 0.05
"""A quicker stage is left out."""


def _default_run(name: str, data: Path) -> tuple[float, dict[str, float]]:
    infochain.acquire(infochain.farmer())  # Compiles or loads the kernels.
    seconds, result = timed(lambda: infochain.acquire(load(name, data)))
    return seconds, dict(result.seconds)


def _row(name: str, options: Options) -> Row:
    run = isolated(partial(_default_run, name, options.data))
    seconds, stages = run.value
    parts = ", ".join(f"{stage} {took:.1f}" for stage, took in stages.items() if took >= SHOWN_SECONDS)
    return Row([f"{seconds:.1f}", f"{run.megabytes:.0f}", parts])


SUITE = Suite(["Seconds", "MiB", "Of which"], {name: partial(_row, name) for name in PROBLEMS})
