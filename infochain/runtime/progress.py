"""Progress of long work. The library only reports it; whoever installs a display draws it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

type Advance = Callable[[int], None]
type Display = Callable[[str, int | None], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def showing(display: Display) -> Iterator[None]:
    """Send the tasks of the block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def task(title: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Open a task of `total` steps. The value is a function that reports steps as done."""
    display = _display.get()
    return display(title, total) if display else nullcontext(lambda steps: None)


def tracked[T](title: str, items: Collection[T]) -> Iterator[T]:
    """Iterate over `items` as a task."""
    with task(title, len(items)) as advance:
        for item in items:
            yield item
            advance(1)
