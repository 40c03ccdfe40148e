"""The wall time from a default command to its answer on screen, against release 0.3.0 from the git history."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from benchmarks.suite import ROOT, Options, Row, Suite, environment_of, last_release

TARGET = 1.1
CONCERT = ["problem=table", f"problem.payoffs={ROOT / 'examples' / 'concert.csv'}", "problem.sense=max"]


def _seconds(arguments: Sequence[str], checkout: Path) -> float:
    """Until the first line of standard output. The advice is printed in one piece."""
    command = [sys.executable, "-m", "infochain", *arguments]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, env=environment_of(checkout), stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            process.stdout.readline()
            seconds = time.perf_counter() - start
            process.communicate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return seconds


def against_release(arguments: Sequence[str], options: Options) -> Row:
    """The best time of each counts, so the extra round in which they compile does not."""
    rounds = [[_seconds(arguments, each) for each in (ROOT, last_release())] for _ in range(options.repeats + 1)]
    ours, theirs = map(min, zip(*rounds))
    return Row([f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}", str(TARGET)], met=ours <= TARGET * theirs)


SUITE = Suite(
    ["Seconds", "Release 0.3.0, s", "Ratio", "At most"],
    {"farmer": partial(against_release, []), "concert": partial(against_release, CONCERT)},
)
