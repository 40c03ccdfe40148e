"""A column's cells. They are text, but a long column of plain numbers is kept as an array and spelt on demand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from infochain.arrays import Floats, Ints

type Cells = Sequence[str]


class TextColumn(NamedTuple):
    name: str
    cells: Cells


@dataclass(frozen=True, eq=False)
class Numbers(Sequence[str]):
    """Cells that are known to be numbers. NaN is an empty cell.

    >>> list(Numbers(np.array([2, 0.5, np.nan]), ","))
    ['2', '0,5', '']
    """

    values: Floats
    decimal: str = "."

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Any:
        values = self.values[rows]
        return Numbers(values, self.decimal) if values.ndim else self._spelt(float(values))

    def __iter__(self) -> Iterator[str]:
        return map(self._spelt, map(float, self.values))

    def __contains__(self, cell: object) -> bool:
        return self.count(cell) > 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Numbers) and np.array_equal(self.values, other.values)

    def count(self, cell: object) -> int:
        return int(np.isnan(self.values).sum()) if cell == "" else super().count(cell)

    def _spelt(self, value: float) -> str:
        return "" if value != value else repr(value).removesuffix(".0").replace(".", self.decimal)


def take(cells: Cells, rows: Ints) -> Cells:
    """These cells, in this order."""
    return cells[rows] if isinstance(cells, Numbers) else [cells[row] for row in rows.tolist()]


def plain_numbers(cells: Cells, decimal: str = ".") -> Floats | None:
    """The values, if each cell is a number as programs write them: no currency, no grouped thousands."""
    if isinstance(cells, Numbers):
        return cells.values
    text = "".join(cells)
    if "_" in text or (decimal == "," and "." in text):
        return None
    try:
        return np.array(cells if decimal == "." else [cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        return None


def codes(*columns: Cells) -> Ints:
    """A number for each row, from 0 in order of appearance. Rows share one if they agree in all these columns."""
    joint = np.zeros(len(columns[0]), dtype=np.int64)
    for cells in columns:
        if isinstance(cells, Numbers):
            own = np.unique(cells.values, return_inverse=True)[1]
        else:
            places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
            own = np.array([places[cell] for cell in cells])
        _, first, joint = np.unique(joint * len(cells) + own, return_index=True, return_inverse=True)
    return first.argsort().argsort()[joint]


def count_distinct(cells: Cells) -> int:
    return len(np.unique(cells.values) if isinstance(cells, Numbers) else set(cells))


def is_constant(cells: Cells) -> bool:
    return count_distinct(cells[:100]) == 1 and count_distinct(cells) == 1
