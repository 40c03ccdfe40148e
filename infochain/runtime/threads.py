"""Running solves side by side, with results that do not depend on the number of cores."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context

from infochain.runtime.progress import task

WORKERS = 2
"""Solvers keep warm starts, so a job's worker decides which of several tied optima it finds.
Jobs are therefore dealt to a fixed number of workers, however many threads run them."""

_threads: ContextVar[int] = ContextVar("threads", default=WORKERS)


@contextmanager
def limited_to(threads: int) -> Iterator[None]:
    """Use at most this many threads in the block."""
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)


def in_workers[T, R](title: str, work: Callable[[int, T], R], jobs: Sequence[T]) -> list[R]:
    """`work(worker, job)` for every job. One worker's jobs run one after another, in order."""
    results: dict[int, R] = {}
    stop = threading.Event()
    with task(title, len(jobs)) as advance:

        def run(worker: int) -> None:
            for index in range(worker, len(jobs), WORKERS):
                if stop.is_set():
                    return
                results[index] = work(worker, jobs[index])
                advance(1)

        if len(jobs) < 2 or _threads.get() < 2:
            for worker in range(WORKERS):
                run(worker)
        else:
            with ThreadPoolExecutor(WORKERS) as pool:
                try:
                    # Each worker sees the caller's limits and notices.
                    for future in [pool.submit(copy_context().run, run, worker) for worker in range(WORKERS)]:
                        future.result()
                finally:
                    stop.set()
    return [results[index] for index in range(len(jobs))]
