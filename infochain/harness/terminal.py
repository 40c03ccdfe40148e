"""Printing: results on standard output; progress, news, notices and failures on standard error."""

import logging
import os
import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from infochain.harness.passwords import shown
from infochain.harness.runs.record import Record
from infochain.harness.tracking.store import DEFAULT_EXPERIMENT
from infochain.runtime import progress

if TYPE_CHECKING:
    from rich.progress import Progress

    from infochain.study.result.advice import Advice
    from infochain.study.result.result import Result

_log = logging.getLogger("infochain")


def warn(text: str) -> None:
    """A line on standard error."""
    print(f"note: {printable(text)}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """A message without passwords. A `key=[a,b]` that it advises is put in quotes, which zsh needs."""
    return re.sub(r"(?<!\S)'?([\w.+]+=\[[^\]]*\])'?", lambda found: _quoted(found[1]), shown(text))


def cause_of(error: Exception) -> str:
    """An error's message. The system's own has a number before it, and its file after it."""
    return f"{error.filename}: {error.strerror}." if isinstance(error, OSError) and error.filename else str(error)


def command(*arguments: str) -> str:
    """A command that can be pasted into this platform's shell."""
    return " ".join(["infochain", *(_quoted(shown(argument)) for argument in arguments)])


def _quoted(argument: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(argument)
    # cmd knows only double quotes. To PowerShell, a comma and brackets are syntax.
    is_plain = re.fullmatch(r"[\w.=+:/\\-]+", argument)
    return argument if is_plain else '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", argument) + '"'


def short(path: Path) -> str:
    """The path from here, if it is below here."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


class _Messages(logging.Handler):
    """Prints notices at once. News (the level INFO) is held back until the run has lasted a while."""

    def __init__(self, prefix: str) -> None:
        super().__init__(logging.INFO)
        self._prefix = prefix
        self._held: list[str] | None = []

    def emit(self, record: logging.LogRecord) -> None:
        text = self._prefix + record.getMessage()
        if record.levelno >= logging.WARNING:
            warn(text)
        elif self._held is None:
            print(text, file=sys.stderr, flush=True)
        else:
            self._held.append(text)

    def release_news(self) -> None:
        with self.lock:  # type: ignore[union-attr]
            for text in self._held or ():
                print(text, file=sys.stderr, flush=True)
            self._held = None

    def drop_held_news(self) -> None:
        with self.lock:  # type: ignore[union-attr]
            if self._held:
                self._held.clear()


def _handlers() -> list[_Messages]:
    return [handler for handler in _log.handlers if isinstance(handler, _Messages)]


def release_news() -> None:
    """From now on, print the library's news, such as the EVPI and the best question so far."""
    for handler in _handlers():
        handler.release_news()


@contextmanager
def showing_work(*, bars: bool = True, prefix: str = "") -> Iterator[None]:
    """Print the block's notices and, on a terminal, show its progress."""
    handler = _Messages(prefix)
    with ExitStack() as stack:
        stack.callback(_log.setLevel, _log.level)
        stack.callback(_log.removeHandler, handler)
        _log.setLevel(logging.INFO)
        _log.addHandler(handler)
        if bars and sys.stderr.isatty():
            stack.enter_context(progress.showing(partial(_bar, stack.enter_context(_progress_display()))))
        yield


def _progress_display() -> Progress:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    from infochain.runtime.compiled import nothing_is_cached

    if nothing_is_cached():
        warn("The first run compiles the solvers. Later runs start sooner.")
    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)


@contextmanager
def _bar(display: Progress, title: str, total: int | None) -> Iterator[progress.Advance]:
    bar = display.add_task(title, total=total)
    try:
        yield partial(display.advance, bar)
    finally:
        display.remove_task(bar)
        if not display.tasks:
            display.refresh()  # A line that is still on the screen would take printed results with it.


def show_line(name: str, text: str) -> None:
    print(f"{name + ':' * bool(name):10}{text}".rstrip())


@contextmanager
def showing_advice() -> Iterator[list[str]]:
    """Print the block's advice as soon as it is settled. The value holds the lines that were printed."""
    from infochain.study.result.advice_text import advice_lines
    from infochain.study.steps.advise import on_advice

    printed: list[str] = []

    def show(advice: Advice) -> None:
        for handler in _handlers():
            handler.drop_held_news()  # After the advice, it would seem to overtake it.
        printed.extend([*advice_lines(advice), ""])
        _show(printed)

    token = on_advice.set(show)
    try:
        yield printed
    finally:
        on_advice.reset(token)


def show_result(result: Result, printed: Sequence[str] = ()) -> None:
    """The question, what to do on each answer, what that is worth, and what it rests on; less what was printed."""
    from infochain.study.result.text import result_lines

    lines = [*result_lines(result), ""]
    _show(lines[len(printed) :] if lines[: len(printed)] == list(printed) else lines)


def _show(lines: Sequence[str]) -> None:
    try:
        print("\n".join(lines), flush=True)
    except BrokenPipeError:  # The reader has seen enough, which is no reason to fail the run.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show_places(folder: Path, record: Record) -> None:
    """Where the files are, and how to open the run in MLflow."""
    first = "report.html" if record.kind in ("run", "summary") else f"{record.kind}.json"
    show_line("Files", f"{short(folder / first)} and beside it")
    if record.logged:
        tracking = record.config["tracking"]
        usual = {"uri": None, "experiment": DEFAULT_EXPERIMENT}
        settings = [f"tracking.{key}={tracking[key]}" for key in usual if tracking[key] != usual[key]]
        show_line("MLflow", command("ui", *settings))
