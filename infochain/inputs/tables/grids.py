"""A CSV, TSV or xlsx file as rows of text, before anything is known about their meaning."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple

from infochain.errors import InputError
from infochain.inputs.files import PathLike, as_path, decode, peek
from infochain.inputs.tables.blocks import Block, take_blocks
from infochain.inputs.tables.delimited import BLANKS, check_extent, split_text
from infochain.inputs.tables.workbooks import read_sheet


class TextGrid(NamedTuple):
    rows: list[list[str]]
    """Without the empty ones. Cells are trimmed."""
    lines: list[int]
    delimiter: str
    """"" for a workbook."""
    blocks: Sequence[Block] = ()
    """A large file's other rows, which are all data."""
    hidden: Collection[int] = ()
    """The places of a sheet's hidden columns."""

    def without(self, places: Collection[int]) -> TextGrid:
        """The grid less some of its rows."""
        kept = [place for place in range(len(self.rows)) if place not in places]
        return self._replace(rows=[self.rows[place] for place in kept], lines=[self.lines[place] for place in kept])


def filled(row: list[str]) -> int:
    """How many of the cells hold something."""
    return len(row) - row.count("")


def read_grid(stream: BinaryIO, file: Path, sheet: str | None, max_columns: int) -> TextGrid:
    if peek(stream, 4) == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{file}: an old .xls or a password-protected workbook. Save it as .xlsx or CSV.")
    if peek(stream, 4) == b"PK\x03\x04":
        rows, hidden = read_sheet(stream.read(), file, sheet, max_columns)
        numbered = list(enumerate(rows, start=1))
        grid = TextGrid([], [], "", hidden=hidden)
    else:
        content, blocks = take_blocks(stream, file, max_columns)
        numbered, delimiter = split_text(decode(content, file), file, max_columns)
        grid = TextGrid([], [], delimiter, blocks)
    for line, row in numbered:
        cells = [cell.strip(BLANKS) for cell in row]
        if any(cells) and not cells[0].startswith("```"):  # A fence comes along with a table copied from Markdown.
            grid.rows.append(cells)
            grid.lines.append(line)
    if not grid.rows:
        raise InputError(f"{file}: the file is empty.")
    check_extent(file, len(grid.rows) + sum(len(block.lines) for block in grid.blocks), 0)
    return grid


def file_and_sheet(path: PathLike) -> tuple[Path, str | None]:
    """`book.xlsx:Costs` names a sheet."""
    file = as_path(path)
    named = re.fullmatch(r"(.+\.xls[xm]):(.+)", str(file), re.IGNORECASE)
    if named and not file.exists():
        return as_path(named[1]), named[2]
    return file, None
