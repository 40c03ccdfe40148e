"""How `time_limit` is shared between computing, drawing and logging.

A run aims to end at its limit, and promises to end within a tolerance of it. Computing gets what is left after
reading, less a reserve. Drawing and logging may run into the tolerance, and are ended before that is used up.
"""

import math
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from infochain.errors import check_number

_READ_BYTES_A_SECOND = {".xlsx": 1e6, "": 5e7}
_WRITTEN_NUMBERS_A_SECOND = 4e6
_CURVES_SECONDS = 1.5
_DRAWING_SECONDS = 2.0
"""The usual speeds of reading and writing, and times to solve for a run's curves and to draw its figures."""


@contextmanager
def if_it_lasts(seconds: float, action: Callable[[], object]) -> Iterator[None]:
    """Act in another thread once the block has lasted this long."""
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), action)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


class CommandClock:
    started = time.monotonic()
    """When the command began, which is where a single run's time limit counts from."""


@dataclass(frozen=True)
class Timetable:
    """Its times are on the clock of `time.monotonic`."""

    started: float = 0.0
    limit: float = math.inf

    @classmethod
    def of(cls, config: dict[str, Any], started: float) -> Timetable:
        limit = config.get("time_limit")
        return cls(started, math.inf if limit is None else check_number("time_limit", limit, 0, above=True))

    @property
    def limited(self) -> bool:
        return math.isfinite(self.limit)

    def reading_seconds(self, settings: dict[str, Any]) -> float:
        """The usual time to read the files that a problem's settings name."""
        seconds = 0.0
        for file in {Path(re.sub(r":[^/\\]*$", "", str(value))) for value in settings.values()}:  # Without its sheet.
            with suppress(OSError, ValueError):
                seconds += file.stat().st_size / _READ_BYTES_A_SECOND.get(file.suffix, _READ_BYTES_A_SECOND[""])
        return seconds

    def computing_seconds(self, *, figures: bool, numbers: int = 0) -> float:
        """What `acquire` may take from now, if its result has this many numbers to write."""
        reserve = 1 + (_CURVES_SECONDS + _DRAWING_SECONDS if figures else 0)  # Logging takes about a second.
        reserve = min(reserve, self.limit / 5)  # Under a short limit, the answer matters more than the figures.
        left = self.started + self.limit - time.monotonic() - reserve - numbers / _WRITTEN_NUMBERS_A_SECOND
        # Starting up may have used a very short limit up. Two seconds still fit in the tolerance.
        return max(left, min(self.limit, 2))

    def curves_seconds(self) -> float:
        """What solving for curves may take from now, if they are still to be drawn."""
        return self.drawing_deadline - _DRAWING_SECONDS - time.monotonic()

    @property
    def reading_deadline(self) -> float:
        """After this, even the least computing cannot end within the tolerance."""
        return self._late_by(0.2)

    @property
    def drawing_deadline(self) -> float:
        return self._late_by(0.55)

    @property
    def logging_deadline(self) -> float:
        return self._late_by(0.8)  # The rest is for the process to end.

    def _late_by(self, share: float) -> float:
        """The limit, and this share of its tolerance of 10% or 5 s."""
        return self.started + self.limit + share * max(0.1 * self.limit, 5)
