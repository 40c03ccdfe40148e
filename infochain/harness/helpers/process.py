"""Handing calls to a helper process, in order, without waiting for them.

The calls go through the helper's standard input, so it ends by itself however the command ends. A worker of loky or
`concurrent.futures` outlives a command that was aborted or killed, and its semaphores are then reported as leaked.
"""

import atexit
import gc
import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from importlib import import_module
from typing import Any

from infochain.errors import InfochainError
from infochain.harness.runs.timetable import if_it_lasts

_MAX_BACKLOG = 6
"""Steps that may wait for a helper. More would even out uneven jobs, but each holds a result in memory."""


class HelperStopped(InfochainError):
    """A helper was ended in the middle of a call."""


class Helper:
    """A process for one kind of work. Until it is started, that work is done at once by the caller."""

    def __init__(self, modules: list[str], environment: Mapping[str, str] | None = None) -> None:
        self._modules = modules
        # Idle BLAS threads spin for a while after they start.
        self._environment = {"OPENBLAS_NUM_THREADS": "1", **(environment or {})}
        self._process: subprocess.Popen[bytes] | None = None
        self._queue = ThreadPoolExecutor(1)
        self._backlog: deque[Future[Any]] = deque()
        self._one_call = threading.Lock()
        self._abandoned = False
        atexit.register(self.kill)

    @property
    def started(self) -> bool:
        return self._process is not None

    def start(self) -> None:
        """Let the process begin to import its libraries."""
        if self._process is not None and self._process.poll() is None:
            return
        # Ctrl-C is for the command to act on, so the helper gets a process group of its own.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS}
        command = [sys.executable, "-P", "-c", f"import {__name__} as helper; helper._serve({self._modules!r})"]
        environment = {**self._environment, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, **apart
        )

    def submit(self, step: Callable[..., object], *arguments: Any) -> Future[Any] | None:
        """Take this step after those before it, in a thread that waits for its `call`s."""
        if not self.started:
            step(*arguments)
            return None
        while len(self._backlog) >= _MAX_BACKLOG:
            self._backlog.popleft().result()
        self._backlog.append(self._queue.submit(step, *arguments))
        return self._backlog[-1]

    def call[T](self, function: Callable[..., T], *arguments: Any, deadline: float = math.inf) -> T:
        """The function's value, from the process. That is ended at the deadline, on `time.monotonic`'s clock."""
        if not self.started:
            return function(*arguments)
        # Pickled twice, so that a call that the process cannot load still leaves the pipe in step.
        request = pickle.dumps(pickle.dumps((function, arguments)))
        with self._one_call:
            value, error = self._exchange(request, deadline)
        if error is not None:
            raise error
        return value

    def _exchange(self, request: bytes, deadline: float) -> tuple[Any, Exception | None]:
        if self._abandoned or time.monotonic() >= deadline:
            raise self._stopped(deadline)
        self.start()
        assert self._process and self._process.stdin and self._process.stdout
        try:
            with if_it_lasts(deadline - time.monotonic(), self.kill):
                self._process.stdin.write(request)
                self._process.stdin.flush()
                return pickle.load(self._process.stdout)
        except BaseException as error:
            self.kill()  # A late reply would pass for the next call's.
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise self._stopped(deadline) from None
            raise

    def _stopped(self, deadline: float) -> HelperStopped:
        if self._abandoned:
            return HelperStopped("the command was interrupted")
        if time.monotonic() >= deadline:
            return HelperStopped("time_limit left no time")
        code = self._process.returncode if self._process else 0
        return HelperStopped(
            f"its process was killed by signal {-code}" if code < 0 else f"its process ended with status {code}"
        )

    def finish(self) -> None:
        """Wait for every step."""
        while self._backlog:
            wait([self._backlog[0]])
            self._backlog.popleft().result()

    def abandon(self, seconds: float = 0) -> None:
        """Give the steps these seconds, and then let the remaining calls fail."""
        if wait(self._backlog, seconds).not_done:
            self._abandoned = True
            self.kill()
            wait(self._backlog)
            self._abandoned = False
        self._backlog.clear()

    def kill(self) -> None:
        if self._process is not None:
            with suppress(OSError):
                self._process.kill()
            self._process.wait()


def preload(modules: list[str]) -> None:
    """Import without collecting garbage, as imports make many objects that stay."""
    for module in [each for each in modules if each not in sys.modules]:
        gc.disable()
        with suppress(Exception):  # The call that needs the module reports this.
            import_module(module)
        gc.freeze()
        gc.enable()


def _serve(modules: list[str]) -> None:
    """In the helper: answer each pickled (function, arguments) with (value, error), until the input ends."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a library prints must not pass for a reply.
    logging.lastResort.setFormatter(logging.Formatter("note: %(message)s"))  # type: ignore[union-attr]
    with suppress(AttributeError, OSError):
        os.nice(5)  # On few cores, the computation that the user is waiting for comes first.
    preload(modules)
    with suppress(EOFError, pickle.UnpicklingError, OSError):
        while True:
            replies.write(pickle.dumps(_answer(pickle.load(sys.stdin.buffer))))
            replies.flush()
    os._exit(0)  # Unloading the libraries would take a second.


def _answer(request: bytes) -> tuple[object, Exception | None]:
    try:
        function, arguments = pickle.loads(request)
        return function(*arguments), None
    except (InfochainError, OSError) as error:
        return None, error
    except Exception:  # Not every exception can be pickled, and none takes its traceback along.
        return None, RuntimeError(traceback.format_exc())
