"""Things that the user should know about a result: logged at once, and kept with it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger("infochain")
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def notice(text: str) -> None:
    """Log a warning and hand it to everyone who is collecting, once."""
    collectors = _collectors.get()
    if not any(text in collector for collector in collectors):
        _log.warning(text)
    for collector in collectors:
        if text not in collector:
            collector.append(text)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the notices given inside the block."""
    collector: list[str] = []
    token = _collectors.set((*_collectors.get(), collector))
    try:
        yield collector
    finally:
        _collectors.reset(token)
