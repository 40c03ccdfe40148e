"""One run, from its record to its folder: read, compute, write, and then draw and log."""

import time
from collections.abc import Mapping
from contextlib import ExitStack, chdir
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from infochain.harness import terminal
from infochain.harness.config.building import study_options
from infochain.harness.helpers.background import TRACKING
from infochain.harness.runs.interrupts import stop_on_interrupt
from infochain.harness.runs.reading import read_problem
from infochain.harness.runs.record import FINISHED, KILLED, Record
from infochain.harness.runs.session import Session, in_background, log_folder
from infochain.harness.runs.timetable import Timetable, if_it_lasts
from infochain.harness.sweeps.optimizing import SweepObjective
from infochain.harness.tracking.logging import close_abandoned
from infochain.harness.tracking.store import Store, StoreError
from infochain.inputs.files import read_bytes, recording_inputs
from infochain.inputs.simulation.store import DRAWS, DrawStore
from infochain.report.writing import write_atomically
from infochain.runtime.limits import OutOfTime, within
from infochain.runtime.notices import collecting, notice
from infochain.runtime.progress import task
from infochain.study.acquisition import acquire

if TYPE_CHECKING:
    from infochain.study.result.result import Result

QUIET_SECONDS = 5.0
"""A run that ends sooner prints its result, and no news before it."""
_QUIET_SWEPT_SECONDS = 15.0
"""The same for a sweep's jobs, whose news would soon fill the screen."""


@dataclass(frozen=True)
class Job:
    record: Record
    folder: Path
    started: float
    """When its time limit began, on the clock of `time.monotonic`."""
    finished: Mapping[str, str]
    """The folders of runs that need not be done again, by fingerprint."""
    draws: DrawStore = field(default_factory=DrawStore)
    """Where a simulation may find its draws: in the run that is repeated, or with the other jobs of a sweep."""

    def run(self) -> Path | None:
        """Leave how the run ended in its record. If it had finished before, returns the folder of that time."""
        session = Session(self.record, self.folder)
        # A sweep's next job need not wait for this one's figures, unless they count towards a time limit.
        waiting = self.record.sweep is None or self.record.config.get("time_limit") is not None
        with ExitStack() as stack, chdir(self.record.cwd), session.running(waiting=waiting):
            timetable = Timetable.of(self.record.config, self.started)
            if session.store is not None:
                session.store.deadline = timetable.logging_deadline
            with collecting() as notices, self._draw_store(timetable).in_use():
                arguments = self._read(timetable)
            if earlier := self._reuse(session.store):
                return earlier
            session.start()
            if draws := getattr(arguments["problem"], "draws_file", None):
                write_atomically(self.folder / DRAWS, draws)
            stop = stack.enter_context(stop_on_interrupt())
            printed = stack.enter_context(terminal.showing_advice()) if self.record.sweep is None else []
            if result := self._compute(arguments, timetable, stop):
                result = replace(result, notices=tuple(dict.fromkeys([*notices, *result.notices])))
                name = self.record.choices.get("problem", result.problem)
                result = replace(result, problem=name, files=tuple(self.record.inputs))
                self._deliver(result, printed, session, timetable, stop)
        return None

    def _draw_store(self, timetable: Timetable) -> DrawStore:
        """A resumed run may take over the draws of earlier runs. Simulating gets a third of a time limit."""
        resumed = [self.folder, *map(Path, self.finished.values())] if self.record.config.get("resume") else []
        return replace(self.draws, earlier=[*self.draws.earlier, *resumed], seconds=timetable.limit / 3)

    def _read(self, timetable: Timetable) -> dict[str, Any]:
        """The arguments of `acquire`. The problem comes last, so that a wrong setting is refused at once."""
        with task("Reading the problem"), recording_inputs() as self.record.inputs:
            options = study_options(self.record.config)
            if "optimize" in self.record.config:
                SweepObjective.of(self.record.config)
            self._record_modules()
            if (seconds := timetable.reading_seconds(self.record.config["problem"])) > timetable.limit:
                notice(f"Reading alone may take longer than time_limit: about {seconds:.0f} s, by the files' sizes.")
            late = "Reading alone takes longer than time_limit. The run goes on, and ends as soon as it has a result."
            say_late = partial(copy_context().run, notice, late)
            with if_it_lasts(timetable.reading_deadline - time.monotonic(), say_late):
                return options | {"problem": read_problem(self.record)}

    def _record_modules(self) -> None:
        """A user's class in the working folder is an input too: once it has changed, its runs are not reused."""
        for group in self.record.config.values():
            module = str(group.get("_target_")).rpartition(".")[0] if isinstance(group, dict) else ""
            if module and (file := Path(module.replace(".", "/") + ".py")).is_file():
                read_bytes(file)

    def _reuse(self, store: Store | None) -> Path | None:
        """The folder of the same run, if it has finished before and this one is resumed."""
        if not self.record.config["resume"]:
            return None
        if store is not None:
            in_background(store.call, close_abandoned, self.record)
        fingerprint = self.record.fingerprint()
        if fingerprint not in self.finished:
            return None
        folder = Path(self.finished[fingerprint])
        earlier = Record.load(folder)
        # Another job of this sweep may have taken the folder over since the finished runs were listed.
        if earlier.status != FINISHED or earlier.fingerprint() != fingerprint:
            return None
        if store is not None:
            TRACKING.submit(_log_earlier, store, earlier, folder)
        return folder

    def _compute(self, arguments: dict[str, Any], timetable: Timetable, stop: Event) -> Result | None:
        """The result, unless Ctrl-C came before there was one."""
        if timetable.limited:
            figures = bool(self.record.config["figures"]["formats"])
            numbers = arguments["problem"].scenarios.values.size
            arguments = arguments | {"time_limit": timetable.computing_seconds(figures=figures, numbers=numbers)}
        quiet_seconds = QUIET_SECONDS if self.record.sweep is None else _QUIET_SWEPT_SECONDS
        try:
            with within(stop=stop), if_it_lasts(quiet_seconds, terminal.release_news):
                return acquire(**arguments)
        except OutOfTime:
            if not stop.is_set():
                raise
        self.record.end(KILLED, "Interrupted before the EVPI was known.")
        return None

    def _deliver(self, result: Result, printed: list[str], session: Session, timetable: Timetable, stop: Event) -> None:
        # The advice is on the screen before these are imported.
        from infochain.harness.runs.drawing import start_drawing
        from infochain.report.folder import write_result

        if stop.is_set():
            self.record.end(KILLED, "Interrupted. Its result is cut short.")
            result = replace(result, cut_short=True)
        if self.record.sweep is None:
            terminal.show_result(result, printed)  # First, as writing takes time, and may fail.
        write_result(result, self.folder, formats=())
        with within(stop=stop, gap=self.record.config.get("gap")):
            start_drawing(result, session, timetable)
        if stop.is_set() and self.record.status != KILLED:
            self.record.end(KILLED, "Interrupted before its figures were drawn.")


def _log_earlier(store: Store, earlier: Record, folder: Path) -> None:
    try:
        log_folder(store, earlier, folder)
    except StoreError as error:
        terminal.warn(f"{error}.")
