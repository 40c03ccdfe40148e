"""A default `acquire` against the same call in release 0.3.0.

Each side is this module, run as a script with one of the two checkouts first on its path.
"""

import logging
import subprocess
import sys
from functools import partial
from pathlib import Path

import infochain
from benchmarks.problems import load
from benchmarks.suite import ROOT, Options, Row, Suite, environment_of, last_release, timed

TARGETS = {"farmer": 1.1, "farmer_1000": 0.65, "savi": 1.1, "pgp2": 0.65}
"""The most that a run may take, as a share of the release's. That cannot compile a cvxpy model with cvxpy 1.10."""


def _best_seconds(name: str, data: Path, repeats: int) -> float:
    """The best time counts, so the extra run that compiles the kernels does not."""
    logging.disable(logging.WARNING)
    return min(timed(partial(infochain.acquire, load(name, data)))[0] for _ in range(repeats + 1))


def _seconds_in(checkout: Path, name: str, options: Options) -> float:
    command = [sys.executable, "-P", "-m", __name__, name, str(options.data), str(options.repeats)]
    return float(subprocess.check_output(command, env=environment_of(checkout)))


def _row(name: str, options: Options) -> Row:
    ours = _seconds_in(ROOT, name, options)
    theirs = _seconds_in(last_release(), name, options)
    ratio = ours / theirs
    return Row([f"{ours:.1f}", f"{theirs:.1f}", f"{ratio:.2f}", str(TARGETS[name])], ratio <= TARGETS[name])


SUITE = Suite(["Seconds", "0.3.0, s", "Ratio", "At most"], {name: partial(_row, name) for name in TARGETS})

if __name__ == "__main__":
    case, folder, count = sys.argv[1:]
    print(_best_seconds(case, Path(folder), int(count)))
