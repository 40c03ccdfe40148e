"""Ctrl-C: the first asks the run to stop and keep what it has, and the second aborts it.

Python runs a signal's handler only when the main thread is back from compiled code. So a thread watches for the
signals instead, through `signal.set_wakeup_fd`.
"""

import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

INTERRUPTED = 130
"""The exit status after Ctrl-C."""
_ECHO_SECONDS = 0.1
"""Signals this close together are one Ctrl-C, which a wrapper such as `timeout` has passed on."""
_ABORT_SECONDS = 2.0
"""After the second Ctrl-C, the main thread has this long to close the run before the process just ends."""
_SHOW_CURSOR = "\x1b[?25h"


class _Interrupts:
    current: _Interrupts | None = None

    def __init__(self, on_stop: Callable[[], None], stopped_elsewhere: Callable[[], bool]) -> None:
        self.stop = threading.Event()
        self._on_stop = on_stop
        self._stopped_elsewhere = stopped_elsewhere
        self._signals: set[int] = set()
        self._first_signal: float | None = None
        self._aborting = False
        self._ended = threading.Event()

    def begin(self, stack: ExitStack) -> None:
        """Take over the signals, until the stack closes."""
        reader, writer = map(stack.enter_context, socket.socketpair())
        writer.setblocking(False)
        watcher = threading.Thread(target=self._watch, args=(reader,), daemon=True)
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is signal.default_int_handler:  # Any other is a launcher's own.
                    self._signals.add(number)
                    stack.callback(signal.signal, number, signal.signal(number, self._handle))
        watcher.start()
        stack.callback(watcher.join)
        stack.callback(writer.send, b"\0")
        stack.callback(self._ended.set)

    def _handle(self, *_: object) -> None:
        if self._aborting:
            self._aborting = False
            raise KeyboardInterrupt

    def _watch(self, reader: socket.socket) -> None:
        while not self._ended.is_set():
            if self._stopped_elsewhere():
                self.stop.set()
            ready, _, _ = select.select([reader], [], [], 0.25)
            if ready and reader.recv(1)[0] in self._signals:
                self._on_signal()

    def _on_signal(self) -> None:
        if self._first_signal is None:
            self._first_signal = time.monotonic()
            self.stop.set()
            self._on_stop()
        elif time.monotonic() > self._first_signal + _ECHO_SECONDS:
            self._abort()

    def _abort(self) -> None:
        self._aborting = True
        if sys.platform == "win32":  # There, `os.kill` would end the process before it could close the run.
            signal.raise_signal(signal.SIGINT)
        else:
            os.kill(os.getpid(), signal.SIGINT)
        if not self._ended.wait(_ABORT_SECONDS):
            print(_SHOW_CURSOR * sys.stderr.isatty() + "Interrupted.", file=sys.stderr, flush=True)
            os._exit(INTERRUPTED)


def announce_stop() -> None:
    print("note: Stopping, to keep what there is. Ctrl-C again aborts.", file=sys.stderr, flush=True)


@contextmanager
def stop_on_interrupt(
    on_stop: Callable[[], None] = announce_stop, stopped_elsewhere: Callable[[], bool] = lambda: False
) -> Iterator[threading.Event]:
    """In the block, the first Ctrl-C only sets the event. An enclosing block's event is used if there is one."""
    if _Interrupts.current is not None:
        yield _Interrupts.current.stop
        return
    interrupts = _Interrupts.current = _Interrupts(on_stop, stopped_elsewhere)
    with ExitStack() as stack:
        stack.callback(setattr, _Interrupts, "current", None)
        interrupts.begin(stack)
        yield interrupts.stop


def leave_interrupts_to_the_command() -> None:
    """Let a worker process ignore Ctrl-C. If one worker died of it, its launcher would end the others too."""
    if _Interrupts.current is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
