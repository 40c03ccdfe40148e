"""The pages' templates, each compiled once."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import jinja2


@cache
def page_template(folder: Path, **filters: Callable[..., Any]) -> jinja2.Template:
    """The folder's `page.html`. It escapes all that it shows, and fails on a name that it is not given."""
    import jinja2  # It is slow to import.

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(filters)
    return environment.get_template("page.html")
