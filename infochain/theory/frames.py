"""DataFrames as arguments. They are known by their methods, because pandas is slow to import."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from infochain.arrays import Floats
from infochain.errors import InputError, listing

if TYPE_CHECKING:
    from pandas import DataFrame as DataFrame
else:

    def __getattr__(name: str) -> type:
        """Import `DataFrame` on first use. Unlike an import under `TYPE_CHECKING`, it resolves in annotations."""
        if name != "DataFrame":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from pandas import DataFrame

        return DataFrame


PROBABILITY_NAMES = ("probability", "probabilities", "prob")
RESERVED_NAMES = (*PROBABILITY_NAMES, "pseudotemperature")
"""Any table of scenarios may have these columns, which are neither parameters nor decisions."""


@runtime_checkable
class Frame(Protocol):
    """A pandas DataFrame or Series."""

    @property
    def iloc(self) -> Any: ...

    def __len__(self) -> int: ...


class Unpacked(NamedTuple):
    """A DataFrame with a row for each scenario."""

    values: Floats
    names: list[str]
    categories: dict[str, tuple[str, ...]]
    rows: dict[str, Any]
    """What it has of `Scenarios`' arguments probabilities, pseudotemperature, titles and title_name."""


def as_frame(table: Any) -> Any:
    """The table as a pandas DataFrame, or None if it is no kind of DataFrame. Polars and Arrow convert themselves."""
    table = table.to_pandas() if hasattr(table, "to_pandas") else table
    if not isinstance(table, Frame):
        return None
    return table if hasattr(table, "columns") else table.to_frame()  # type: ignore[attr-defined]


def column_names(frame: Any) -> list[str]:
    """With the levels of a header joined, as in "cost A"."""
    return [" ".join(map(str, name if isinstance(name, tuple) else [name])).strip() for name in frame.columns]


def declared_categories(frame: Any) -> dict[str, tuple[str, ...]]:
    """The categories that occur in each categorical column, in their declared order."""
    return {
        name: tuple(map(str, series.cat.remove_unused_categories().cat.categories))
        for name, (_, series) in zip(column_names(frame), frame.items())
        if series.dtype == "category"
    }


def unpack(frame: Any, wanted: Sequence[str] | None = None) -> Unpacked:
    """Columns of words become codes. An index of words names the scenarios.

    Args:
        wanted: the columns to take, or else new names for all that hold data.
    """
    if levels := [name for name in frame.index.names if str(name).casefold() in RESERVED_NAMES and name not in frame]:
        frame = frame.reset_index(levels)
    header = column_names(frame)
    if wanted is not None and set(wanted) <= set(header):
        others = [name for name in header if name.casefold() in RESERVED_NAMES and name not in wanted]
        frame = frame.iloc[:, [header.index(name) for name in (*wanted, *others)]]
    elif wanted is not None:
        data = [place for place, name in enumerate(header) if name.casefold() not in RESERVED_NAMES]
        places = range(len(header)) if len(wanted) == len(header) else data
        if len(wanted) != len(places):
            raise InputError(f"There are {len(wanted)} names for the columns {listing(header)}.")
        renamed = dict(zip(places, wanted))
        frame = frame.set_axis([renamed.get(place, name) for place, name in enumerate(header)], axis=1)
    categories = declared_categories(frame)
    rows = {}
    names = []
    columns = []
    for name, (_, series) in zip(column_names(frame), frame.infer_objects().items()):
        if series.isna().any():
            raise InputError(f"Row {series.isna().argmax() + 1} of the DataFrame has no value for {name!r}.")
        if name.casefold() in RESERVED_NAMES and name not in (wanted or ()):
            rows["probabilities" if name.casefold() in PROBABILITY_NAMES else "pseudotemperature"] = series
            continue
        if series.dtype.kind == "b":
            categories[name] = ("false", "true")
        elif name in categories or not _holds_numbers(series):
            words = series.astype(str)
            seen = tuple(words.unique())
            order = categories.setdefault(name, ("no", "yes") if seen == ("yes", "no") else seen)
            series = words.map({word: code for code, word in enumerate(order)})
        names.append(name)
        columns.append(series.to_numpy(float))
    if frame.index.inferred_type in ("string", "categorical"):
        rows |= {"titles": list(frame.index), "title_name": frame.index.name or "scenario"}
    return Unpacked(np.array(columns).T, names, categories, rows)


def _holds_numbers(series: Any) -> bool:
    """Numbers may be stored as text. Among words, they show a column that was read wrongly."""
    import pandas as pd

    if series.dtype.kind in "mM":
        raise InputError(f"The column {series.name!r} holds dates or times. Make it the index, or drop it.")
    if series.dtype.kind in "fiu":
        return True
    words = pd.to_numeric(series.astype(object), errors="coerce").isna()
    if words.any() and not words.all():
        raise InputError(f"The column {series.name!r} holds numbers, but also {listing(series[words].astype(str), 3)}.")
    return not words.any()


def aligned(table: Any, model: Any, what: str) -> Any:
    """If both are DataFrames, `table` with its rows in the order of `model`'s index."""
    if not (isinstance(table, Frame) and isinstance(model, Frame)):
        return table
    ours, theirs = table.index, model.index  # type: ignore[attr-defined]
    if ours.equals(theirs) or len(ours) != len(theirs):
        return table
    if ours.is_unique and theirs.is_unique and theirs.isin(ours).all():
        return table.iloc[ours.get_indexer(theirs)]
    if not (_only_counts(ours) or _only_counts(theirs)):
        raise InputError(f"{what} have different indexes. To pair their rows by position, use reset_index(drop=True).")
    return table


def _only_counts(index: Any) -> bool:
    return np.array_equal(index, np.arange(len(index)))
