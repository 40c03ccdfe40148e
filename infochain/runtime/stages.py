"""The stages of a run: each is timed, takes a share of the time that is left, and may be cut."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from infochain.runtime.compiled import computing_time
from infochain.runtime.limits import OutOfTime, current_limits, within
from infochain.runtime.notices import notice
from infochain.runtime.progress import task

_log = logging.getLogger("infochain")


def announce(text: str) -> None:
    """Tell whoever is waiting what is known so far."""
    _log.info(text)


class Stages:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._shortened: list[str] = []
        self._dropped: list[str] = []

    @contextmanager
    def required(self, name: str, what: str, share: float = 1.0) -> Iterator[None]:
        """Run the block within this share of the time that is left.

        Args:
            name: its key in `seconds`.
            what: what it computes, as in "the ranking".
        """
        start = computing_time()
        try:
            with task(f"Computing {what}"), within(seconds=share * current_limits().remaining()) as limits:
                yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + computing_time() - start
        if limits.expired():
            self.shortened(what)

    def optional[T](self, name: str, what: str, work: Callable[[], T], share: float = 1.0) -> T | None:
        """The same for work that the run can do without. Returns None if there was no time for it."""
        try:
            if not current_limits().expired():
                with self.required(name, what, share):
                    return work()
        except OutOfTime:
            pass
        self._dropped.append(what)
        return None

    def shortened(self, what: str) -> None:
        """Note that something had less time than it would have taken."""
        if what not in self._shortened:
            self._shortened.append(what)

    @property
    def cut_short(self) -> bool:
        return bool(self._shortened or self._dropped)

    def give_notice(self) -> None:
        """Say what was cut, if anything was."""
        if not self.cut_short:
            return
        cause = "The interrupt" if current_limits().stop.is_set() else "The time limit"
        effects = [f"cut short {', '.join(self._shortened)}"] if self._shortened else []
        effects += [f"left no time for {', '.join(self._dropped)}"] if self._dropped else []
        notice(f"{cause} {'; and '.join(effects)}. The result is the best so far.")
