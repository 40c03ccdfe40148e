"""A copy of an xlsx workbook in IronCalc, which evaluates it. No macro is run and no link is followed."""

import io
import tempfile
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import ironcalc
import openpyxl
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

from infochain.errors import InputError, listing
from infochain.inputs.files import PathLike, check_unpacked_size, read_bytes
from infochain.inputs.simulation.formulas import Reference, lone_reference, references, replaced

_VOLATILE = ("RAND", "RANDBETWEEN", "RANDARRAY", "NOW", "TODAY")
_WHOLE_SHEET = Reference(None, "A:XFD", None, False)


class Cell(NamedTuple):
    sheet: int
    row: int
    column: int


class Workbook:
    def __init__(self, path: PathLike) -> None:
        self.path = str(path)
        content = read_bytes(path)
        try:
            self._load(content)
        except InputError, KeyboardInterrupt:
            raise
        except BaseException as error:  # A panic in IronCalc is no Exception.
            raise InputError(f"{path}: cannot be read as an xlsx workbook ({error}). Save it as .xlsx.") from None
        every = [Cell(*cell) for cell in self.engine.get_all_cells()]
        self.formulas = {cell: formula for cell in every if (formula := self.engine.get_cell_formula(*cell))}
        self._names = {(each["scope"], each["name"].casefold()): each["formula"] for each in self._name_list}

    def _load(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked_size(self.path, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            self._stored = openpyxl.load_workbook(io.BytesIO(content), data_only=True, keep_links=False)
            book = openpyxl.load_workbook(io.BytesIO(content), keep_links=False)
        kinds = ArrayFormula | DataTableFormula
        # `iter_rows` would make a cell of every gap.
        blocks = [(cell, cell.value) for sheet in book.worksheets for cell in sheet._cells.values()]
        blocks = [(cell, block) for cell, block in blocks if isinstance(block, kinds)]
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / "model.xlsx"
            copy.write_bytes(content)
            # IronCalc opens no workbook with a what-if table, though the payoffs seldom depend on one.
            if tables := [cell for cell, block in blocks if isinstance(block, DataTableFormula)]:
                for cell in tables:
                    cell.value = "=TABLE()"
                book.save(copy)
            self.engine = ironcalc.load_from_xlsx(str(copy))
        self._sheets = [sheet["name"] for sheet in self.engine.get_worksheets_properties()]
        self._name_list = self.engine.get_defined_name_list()
        self._anchors: dict[Cell, Cell] = {}
        """For each cell that an array formula fills, the cell that has the formula."""
        for cell, block in blocks:
            anchor = Cell(self._sheets.index(cell.parent.title), cell.row, cell.column)
            places = product(*Reference(None, block.ref, None, False).bounds())
            self._anchors |= {Cell(anchor.sheet, *place): anchor for place in places}

    def address(self, cell: Cell) -> str:
        return f"{self._sheets[cell.sheet]}!{get_column_letter(cell.column)}{cell.row}"

    def fail(self, cell: Cell, cause: str) -> NoReturn:
        formula = f" ({self.formulas[cell]})" if cell in self.formulas else ""
        raise InputError(f"{self.path}, cell {self.address(cell)}{formula}: {cause}.")

    def stored_value(self, cell: Cell) -> Any:
        """What the program that saved the workbook computed, or None."""
        return self._stored[self._sheets[cell.sheet]].cell(cell.row, cell.column).value

    def is_computed(self, cell: Cell) -> bool:
        return cell in self.formulas or cell in self._anchors

    def _sheet(self, title: str | None) -> int | None:
        return next((k for k, each in enumerate(self._sheets) if each.casefold() == (title or "").casefold()), None)

    def locate(self, text: str, asked_by: str) -> Cell:
        """The cell of a defined name or an address. The sheet may be left out if only one has formulas."""
        title, _, name = text.removeprefix("=").rpartition("!")
        sheet = self._sheet(title.strip("'").replace("''", "'"))
        name = name.replace(" ", "_").casefold()
        scopes = [scope for scope, each in self._names if each == name and (not title or scope in (sheet, None))]
        if scopes and (sheet in scopes or len(scopes) == 1):
            reference = lone_reference(self._names[sheet if sheet in scopes else scopes[0], name])
            sheet = self._sheet(reference.sheet) if reference else None
        elif (reference := lone_reference(name)) is None or reference.area is None:
            names = listing([each["name"] for each in self._name_list]) or "none"
            cause = "several sheets define the name" if scopes else "there is no defined name"
            raise InputError(
                f"{asked_by}: in {self.path}, {cause} {text!r}. Name the cell in the workbook, or give an address "
                f"such as {self._sheets[0]}!B2. The defined names are: {names}."
            )
        elif not title and len(used := {cell.sheet for cell in self.formulas}) == 1:
            sheet = used.pop()
        rows, columns = reference.bounds() if reference and reference.area else (range(0), range(0))
        if sheet is None or len(rows) * len(columns) != 1:
            raise InputError(
                f"{asked_by}: {text!r} is not one cell on a sheet of {self.path} ({listing(self._sheets)})."
            )
        return Cell(sheet, rows[0], columns[0])

    def precedents(self, outputs: Iterable[Cell], inputs: Collection[Cell]) -> dict[Cell, list[Cell]]:
        """The formulas and inputs that the outputs depend on, each with those that it refers to.

        A formula that IronCalc cannot evaluate is refused here, since IFERROR or IF could hide its error.
        """
        known = dict.fromkeys([*self.formulas, *self._anchors, *inputs])
        areas: dict[tuple[int, str | None], list[Cell]] = {}
        found: dict[Cell, list[Cell]] = {}
        waiting = list(outputs)
        while waiting:
            cell = waiting.pop()
            if cell in found:
                continue
            found[cell] = [] if cell in inputs or cell not in self._anchors else [self._anchors[cell]]
            for sheet, reference in () if cell in inputs else self._areas(cell):
                if (sheet, reference.area) not in areas:
                    areas[sheet, reference.area] = _cells_in(known, sheet, reference)
                    waiting += areas[sheet, reference.area]
                found[cell] += areas[sheet, reference.area]
            waiting += found[cell][:1]
        return found

    def _areas(self, cell: Cell) -> Iterator[tuple[int, Reference]]:
        formula = self.formulas.get(cell, "")
        if (readable := self._spelt_out(formula, cell, every_name=False)) != formula:
            if cell in self._anchors:
                self.fail(cell, "an array formula can use only the names of cells, and only one sheet in a reference")
            self.engine.update_cell_with_formula(*cell, readable)
        found = references(self._spelt_out(self.engine.get_cell_formula(*cell) or "", cell, every_name=True))
        variables = {each.name for each in found if not each.is_call}  # As LET defines them.
        calls = [each.name or "" for each in found if each.is_call]
        for name in calls:
            if name in _VOLATILE:
                self.fail(cell, f"{name} changes by itself. Put a number there, or make the cell an input")
            if name != name.upper() and name not in variables:  # IronCalc gives its own functions in capitals.
                self.fail(cell, f"the function {name.upper()} is not supported")
        for reference in found:
            sheet = cell.sheet if reference.sheet is None else self._sheet(reference.sheet)
            if sheet is None:
                self.fail(cell, f"{reference.sheet} is not one sheet of this workbook, and no link is followed")
            if reference.area:  # OFFSET and A1:INDEX(…) may reach any cell on the sheets that they name.
                yield sheet, _WHOLE_SHEET if {"OFFSET", ":"} & set(calls) else reference
        if "INDIRECT" in calls:
            yield from ((sheet, _WHOLE_SHEET) for sheet in range(len(self._sheets)))

    def _spelt_out(self, formula: str, cell: Cell, *, every_name: bool, within: Collection[str] = ()) -> str:
        """IronCalc reads a name only if it stands for cells and follows no sheet, and it reads no Jan:Dec!B2."""

        def replacement(reference: Reference) -> str | None:
            first, _, last = (reference.sheet or "").partition(":")
            sheet, end = self._sheet(first) if first else cell.sheet, self._sheet(last)
            if reference.area and sheet is not None and end is not None:
                titles = (title.replace("'", "''") for title in self._sheets[sheet : end + 1])
                return ",".join(f"'{title}'!{reference.area}" for title in titles)
            name = "" if reference.is_call or sheet is None else (reference.name or "").casefold()
            meaning = self._names.get((sheet, name), self._names.get((None, name)))
            if meaning is None:
                return None
            if name in within:
                self.fail(cell, f"the name {reference.name} is defined by itself")
            if (cells := lone_reference(meaning)) and cells.area and ":" not in (cells.sheet or ""):
                return meaning if every_name or first else None
            inner = self._spelt_out(meaning, cell, every_name=every_name, within=[*within, name])
            return inner if cells else f"({inner})"

        return replaced(formula, replacement)


def _cells_in(cells: Collection[Cell], sheet: int, area: Reference) -> list[Cell]:
    rows, columns = area.bounds()
    if len(rows) * len(columns) < len(cells):
        return [cell for place in product(rows, columns) if (cell := Cell(sheet, *place)) in cells]
    return [cell for cell in cells if cell.sheet == sheet and cell.row in rows and cell.column in columns]
