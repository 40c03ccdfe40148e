"""The one reader of tables: scenarios, payoffs, parameters, cells and track records all come through it.

A file becomes a grid of text, loses its comments, and is split into header and rows. A DataFrame starts from there.
Then the columns that are not data are set aside. Cells stay text until a caller asks for numbers.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, NoReturn, SupportsIndex

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.errors import InputError, listing
from infochain.inputs.files import PathLike, opened, peek
from infochain.inputs.tables.cells import Cells, Numbers, TextColumn, plain_numbers, take
from infochain.inputs.tables.comments import without_comments
from infochain.inputs.tables.frames import frame_columns, read_parquet
from infochain.inputs.tables.grids import file_and_sheet, read_grid
from infochain.inputs.tables.layout import find_layout
from infochain.inputs.tables.numbers import decimal_evidence, parse_number
from infochain.inputs.tables.roles import refuse_transposed, set_aside
from infochain.inputs.tables.rows import by_name, columns_of, summary_row
from infochain.runtime.notices import notice
from infochain.theory.frames import PROBABILITY_NAMES, Frame, as_frame, declared_categories
from infochain.theory.scenarios import find_name

type TableLike = PathLike | Frame
"""The path of a CSV, TSV, xlsx or Parquet file, or a DataFrame."""


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of text, and the line that each row came from."""

    path: str
    """What messages call the table."""
    columns: dict[str, Cells]
    lines: Ints
    delimiter: str
    labels: Sequence[TextColumn] = ()
    """The columns that only name or number the rows."""
    units: dict[str, str] = field(default_factory=dict)
    """By column, if the file has a row of units."""
    whole: Table | None = None
    """The table from which these rows were taken. Its other cells may settle the decimal mark."""
    index: Collection[str] | None = None
    """Of a DataFrame, the columns that were its index. None for a file that has lines."""
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Those that a DataFrame declares."""
    left_out: Sequence[str] = ()
    """The columns that were set aside, but for `labels`."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def row_names(self) -> Cells | None:
        """The first column that names or numbers the rows."""
        return self.labels[0].cells if self.labels else None

    def find(self, *names: str) -> str | None:
        """The header's spelling of the first of these names that it has."""
        header = list(self.columns)
        return next((header[k] for name in names if (k := find_name(name, header)) is not None), None)

    def require(self, name: str) -> str:
        """The header's spelling of a column that must be there."""
        found = name if name in self.columns else self.find(name)
        if found is None:
            raise InputError(f"{self.path}: the column {name!r} is missing. The header has: {listing(self.columns)}.")
        return found

    def place(self, row: SupportsIndex) -> str:
        """Where a row is, for a message."""
        return f"{'line' if self.index is None else 'row'} {self.lines[row]}"

    def fail(self, row: SupportsIndex, name: str, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, {self.place(row)}, column {name!r}: {cause}")

    def texts(self, name: str) -> Cells:
        """A column with no empty cell."""
        name = self.require(name)
        if "" in self.columns[name]:
            is_sheet = not self.delimiter and self.index is None
            hint = " If it holds a formula, recalculate and save the workbook." if is_sheet else ""
            self.fail(self.columns[name].index(""), name, f"the cell is empty. Fill it in, or delete the row.{hint}")
        return self.columns[name]

    def numbers(self, name: str, *, infinite: bool = False, fractions: bool = False) -> Floats:
        """A column of numbers."""
        name = self.require(name)
        cells = self.texts(name)
        decimal = cells.decimal if isinstance(cells, Numbers) else (self.whole or self)._decimal
        values = plain_numbers(cells, decimal)
        if values is None:
            values = np.array([parse_number(cell, decimal, fraction=fractions) for cell in cells], dtype=float)
        for row in np.flatnonzero(np.isnan(values) if infinite else ~np.isfinite(values)).tolist():
            self.fail(row, name, f"expected a {'' if infinite else 'finite '}number, but found {cells[row]!r}.")
        return values

    def numbers_if_any(self, name: str, rows: Ints) -> Floats | None:
        """These rows of a column, if they hold finite numbers."""
        with suppress(InputError):
            return self.only([name]).take(rows).numbers(name)
        return None

    def matrix(self, names: Sequence[str], *, infinite: bool = False) -> Floats:
        """(rows, names)"""
        return np.array([self.numbers(name, infinite=infinite) for name in names]).T

    def take(self, rows: Sequence[int] | Ints) -> Table:
        """These rows, in this order."""
        rows = np.asarray(rows, dtype=np.int64)
        if np.array_equal(rows, np.arange(len(self))):
            return self
        return replace(
            self,
            columns={name: take(cells, rows) for name, cells in self.columns.items()},
            lines=self.lines[rows],
            labels=[TextColumn(name, take(cells, rows)) for name, cells in self.labels],
            whole=self.whole or self,
        )

    def only(self, names: Collection[str]) -> Table:
        """These columns."""
        return self.without(self.columns.keys() - names)

    def without(self, names: Collection[str]) -> Table:
        """The other columns."""
        names = set(names)
        others = {name: cells for name, cells in self.columns.items() if name not in names}
        return replace(self, columns=others, whole=self.whole or self)

    def leave_out(self, names: Collection[str], why: str) -> Table:
        """The other columns, with a notice."""
        names = [name for name in self.columns if name in names]
        if names:
            notice(f"{self.path}: left out the column(s) {listing(names)}, {why}.")
        return replace(self.without(names), left_out=[*self.left_out, *names])

    def data_only(self, keep: Collection[str], *, categories: bool = False) -> Table:
        """The table less its remarks, with the columns that only name rows among its `labels`.

        Args:
            keep: columns that are data, whatever they look like.
            categories: words may be data, as they may among parameters, but not among payoffs.
        """
        naming = set(self.index or ()) - {*keep, self.find(*PROBABILITY_NAMES)}
        index = [TextColumn(*item) for item in self.only(naming).columns.items()]
        if index and not categories:
            refuse_transposed(index[0].name, self.path)
        columns = [TextColumn(*item) for item in self.without(dict(index)).columns.items()]
        declared = self.categories if categories else ()
        data, labels = set_aside(columns, self.path, [*keep, *declared], categories=categories)
        left_out = [*self.left_out, *self.without(dict(index + data + labels)).columns]
        return replace(self, columns=dict(data), labels=[*self.labels, *index, *labels], left_out=left_out)

    @cached_property
    def _decimal(self) -> str:
        """The decimal mark. One cell such as 1,5 or 0.25 settles it for the whole table."""
        columns = [_with_marks(cells) for cells in self.columns.values()]
        if self.delimiter != ";" and not any("," in "".join(cells) for cells in columns):
            return "."
        found = decimal_evidence(chain(*map(dict.fromkeys, columns)))
        if "." in found and "," in found:
            self._fail_at(found[","], f"{found[',']!r} has a decimal comma, but {found['.']!r} a decimal point.")
        if list(found) == ["?"]:
            return self._usual_decimal(found["?"], list(filter(decimal_evidence, columns)))
        return "," if "," in found else "."

    def _usual_decimal(self, example: str, marked: list[Cells]) -> str:
        """The mark that goes with the delimiter, when every number reads two ways, as 1,200 does."""
        marks = {mark for cells in marked for mark in ".," if mark in "".join(cells)}
        if marks == {","} and self.delimiter == ";":
            notice(f"{self.path}: the comma in numbers such as {example} was read as a decimal comma.")
            return ","
        if marks == {"."} and (self.delimiter != ";" or all("." in cell for cells in marked for cell in cells)):
            return "."
        return self._fail_at(
            example,
            f"{example!r} may have a decimal mark or a thousands separator, and no other cell tells which. "
            "Save the numbers with decimal points and without separators, as a comma-separated or xlsx file.",
        )

    def _fail_at(self, cell: str, cause: str) -> NoReturn:
        name = next(name for name, cells in self.columns.items() if cell in cells)
        self.fail(self.columns[name].index(cell), name, cause)


def _with_marks(cells: Cells) -> Cells:
    """Enough of a column to show its decimal mark. Plain numbers all have the same."""
    return cells[np.flatnonzero(cells.values != cells.values.round())[:1000]] if isinstance(cells, Numbers) else cells


def read_table(
    source: TableLike,
    expected: Collection[str] = (),
    *,
    keep: Collection[str] = (),
    numeric_header: bool = False,
    max_columns: int = 100_000,
    what: str = "",
) -> Table:
    """Read a table. A caller that does not pick its columns by name goes on with `data_only`.

    Args:
        expected: names by which the header can be recognised.
        keep: other columns that the user has named. Like the expected ones, they are read even if hidden.
        numeric_header: accept a header of numbers.
        max_columns: a wider file is refused before it is parsed.
        what: a DataFrame's name in messages, such as "costs".
    """
    wanted = [*expected, *keep]
    if (frame := as_frame(source)) is not None:
        table = _from_frame(frame, f"the DataFrame of {what}" if what else "the DataFrame")
    else:
        table = _from_file(source, expected, wanted, numeric_header, max_columns)
    for name, cells in (*table.labels, *table.columns.items()):
        if find_name(name, wanted) is None and (row := summary_row(cells)) is not None:
            raise InputError(
                f"{table.path}, {table.place(row)}: the row {cells[row]!r} is a summary. Delete or rename it."
            )
    return table


def _from_file(
    path: Any, expected: Collection[str], wanted: list[str], numeric_header: bool, max_columns: int
) -> Table:
    where = str(path)
    file, sheet = file_and_sheet(path)
    with opened(file) as stream:
        if peek(stream, 5) == b"PAR1\x15":
            return _from_frame(read_parquet(stream.read(), file), where)
        grid = read_grid(stream, file, sheet, max_columns)
    grid = without_comments(grid, where, expected, numeric_header=numeric_header)
    header, units, body = find_layout(grid, where, expected, numeric_header=numeric_header)
    columns, lines, unit_of = columns_of(header, units, body, where, wanted)
    labels, named = by_name(columns, where)
    hidden = [name for place, name in enumerate(header) if place in grid.hidden and name not in ("", *named)]
    return Table(where, named, lines, grid.delimiter, labels, unit_of, left_out=hidden)


def _from_frame(frame: Any, where: str) -> Table:
    index, columns = frame_columns(frame, where)
    index = [level for level in index if not level.name or level.name not in dict(columns)]
    labels, named = by_name(sorted(index, key=lambda level: bool(level.name)) + columns, where)
    lines = np.arange(1, len(frame) + 1)
    return Table(where, named, lines, "", labels, index=list(dict(index)), categories=declared_categories(frame))
