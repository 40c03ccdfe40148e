"""Every number of a linear model, fixed or random, checked and put in one list."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from infochain.arrays import Bools, Floats, Ints, as_floats
from infochain.errors import InputError
from infochain.solvers.linear.model import INFINITE, Entry, LinearModel
from infochain.theory.scenarios import Scenarios, check_size

KINDS = ("matrix", "cost", "lower", "upper", "row_lower", "row_upper", "offset")
MATRIX, COST, LOWER, UPPER, ROW_LOWER, ROW_UPPER, OFFSET = range(len(KINDS))
NONE = -1
"""The row of an item that has none, and likewise its column and its source."""


@dataclass
class Items:
    kind: Ints
    row: Ints
    column: Ints
    value: Floats
    source: Ints
    """The column of the item's random values."""

    @classmethod
    def of(
        cls, kind: ArrayLike, row: ArrayLike, column: ArrayLike, value: ArrayLike, source: ArrayLike = NONE
    ) -> Items:
        """Items from arrays that broadcast together."""
        kind, row, column, value, source = np.broadcast_arrays(kind, row, column, np.atleast_1d(value), source)
        kind, row, column, source = (index.astype(np.int64) for index in (kind, row, column, source))
        return cls(kind, row, column, value.astype(float), source)

    def __getitem__(self, chosen: Bools | Ints) -> Items:
        return Items(*(array[chosen] for array in vars(self).values()))

    def __add__(self, other: Items) -> Items:
        return Items(*map(np.append, vars(self).values(), vars(other).values()))

    @property
    def is_bound(self) -> Bools:
        return (self.kind >= LOWER) & (self.kind < OFFSET)

    @property
    def is_random(self) -> Bools:
        return self.source != NONE


def fixed_items(model: LinearModel) -> tuple[Items, int, int]:
    """The model's own numbers, and how many rows and columns it has."""
    given = model.matrix if sparse.issparse(model.matrix) else np.atleast_2d(as_floats("matrix", model.matrix))
    matrix = sparse.coo_array(sparse.csr_array(given))
    rows, columns = matrix.shape
    items = Items.of(MATRIX, matrix.row, matrix.col, matrix.data)[matrix.data != 0]
    for kind in (COST, LOWER, UPPER):
        items += Items.of(kind, NONE, np.arange(columns), _vector(model, kind, columns, matrix.shape))
    for kind in (ROW_LOWER, ROW_UPPER):
        items += Items.of(kind, np.arange(rows), NONE, _vector(model, kind, rows, matrix.shape))
    return items + Items.of(OFFSET, NONE, NONE, model.offset), rows, columns


def _vector(model: LinearModel, kind: int, size: int, shape: tuple[int, int]) -> Floats:
    name = KINDS[kind]
    vector = as_floats(name, getattr(model, name))
    if vector.shape not in ((), (size,)):
        raise InputError(f"{name} has shape {vector.shape}, but the matrix has shape {shape}.")
    return vector


def with_random(
    items: Items, rows: int, columns: int, scenarios: Scenarios, random: Mapping[Entry, str | ArrayLike]
) -> tuple[Items, Floats]:
    """The items with the random entries in place, and those entries' values by scenario.

    An entry that never varies stays fixed.
    """
    check_size(len(scenarios), len(random), "The random entries")
    kind, row, column = np.reshape([_place(entry, rows, columns) for entry in random], (len(random), 3)).T
    series = np.empty((len(random), len(scenarios)))
    for k, (entry, given) in enumerate(random.items()):
        series[k] = _series(entry, given, scenarios)
    varies = (series != series[:, :1]).any(axis=1)
    source = np.where(varies, varies.cumsum() - 1, NONE)
    added = Items.of(kind, row, column, np.where(varies, 0.0, series[:, 0]), source)

    def key(some: Items) -> Ints:
        return (some.kind * (rows + 1) + some.row + 1) * (columns + 1) + some.column + 1

    items = items[~np.isin(key(items), key(added))] + added
    items.value = _with_infinite_bounds(items.value, items.is_bound)
    values = _with_infinite_bounds(np.ascontiguousarray(series[varies].T), added.is_bound[varies])
    wrong = np.flatnonzero(np.isnan(items.value) | (np.isinf(items.value) & ~items.is_bound))
    if wrong.size:
        raise InputError(f"The model's {KINDS[items.kind[wrong[0]]]} holds {items.value[wrong[0]]}.")
    return items, values


def _place(entry: Entry, rows: int, columns: int) -> tuple[int, int, int]:
    """The entry's kind, row and column."""
    match entry:
        case ("matrix", row, column) if 0 <= row < rows and 0 <= column < columns:
            return MATRIX, row, column
        case ("cost" | "lower" | "upper" as name, column) if 0 <= column < columns:
            return KINDS.index(name), NONE, column
        case ("row_lower" | "row_upper" as name, row) if 0 <= row < rows:
            return KINDS.index(name), row, NONE
        case ("offset",):
            return OFFSET, NONE, NONE
    raise InputError(f"The model, with {rows} rows and {columns} columns, has no entry {entry}.")


def _series(entry: Entry, given: str | ArrayLike, scenarios: Scenarios) -> Floats:
    """The entry's value in each scenario. Only a bound may be infinite, and only where that means no bound."""
    vector = scenarios.column(given) if isinstance(given, str) else as_floats(f"Entry {entry}", given)
    unlimited = {"lower": -np.inf, "upper": np.inf}.get(entry[0].removeprefix("row_"), np.nan)
    if vector.shape != (len(scenarios),) or not (np.isfinite(vector) | (vector == unlimited)).all():
        raise InputError(f"Entry {entry} needs a finite value for each of {len(scenarios)} scenarios.")
    return vector


def _with_infinite_bounds(values: Floats, is_bound: Bools) -> Floats:
    return np.where(is_bound & (np.abs(values) >= INFINITE), np.copysign(np.inf, values), values)
