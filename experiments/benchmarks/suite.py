"""What the suites share: their options, their tables, and a process of its own for each measurement."""

import atexit
import contextlib
import io
import logging
import multiprocessing
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Options:
    data: Path
    repeats: int


class Row(NamedTuple):
    cells: Sequence[str]
    """Those after the case's name."""
    met: bool = True


@dataclass(frozen=True)
class Suite:
    columns: Sequence[str]
    cases: Mapping[str, Callable[[Options], Row]]


@dataclass(frozen=True)
class Isolated[T]:
    value: T
    megabytes: float


@cache
def last_release() -> Path:
    """A checkout of release 0.3.0 from the git history, which lasts as long as this process."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.run(["git", "archive", "ec059f3"], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "x"], cwd=folder, input=archive, check=True)
    return Path(folder)


def environment_of(checkout: Path) -> dict[str, str]:
    """One in which that checkout runs, with its own store and with its code cached, as it is once installed."""
    unset = ("MLFLOW_TRACKING_URI", "NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE")
    path = os.pathsep.join([str(checkout), str(ROOT / "experiments")])
    return {key: value for key, value in os.environ.items() if key not in unset} | {"PYTHONPATH": path}


def timed[T](work: Callable[[], T], clock: Callable[[], float] = time.perf_counter) -> tuple[float, T]:
    start = clock()
    value = work()
    return clock() - start, value


def isolated[T](work: Callable[[], T]) -> Isolated[T]:
    """The result of some work in a new process, and that process's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_quietly, work).result()


def _quietly[T](work: Callable[[], T]) -> Isolated[T]:
    logging.disable(logging.WARNING)
    with contextlib.redirect_stdout(io.StringIO()):
        value = work()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Isolated(value, peak / (2**20 if sys.platform == "darwin" else 2**10))
