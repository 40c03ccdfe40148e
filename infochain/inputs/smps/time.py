"""The time file: which period each column and row of the core belongs to."""

from pathlib import Path
from typing import NamedTuple

from infochain.errors import InputError, listing
from infochain.inputs.named import Place
from infochain.inputs.smps.core import Core
from infochain.inputs.smps.lines import Line, Section, read_lines, split_sections
from infochain.runtime.notices import notice

_SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")
_ORDER = "If the columns are in another order, as PuLP 3 sorts them, give each its period with PERIODS EXPLICIT."


class Periods(NamedTuple):
    """The periods' names, and the period of each column and row, counted from 0."""

    names: list[str]
    columns: dict[str, int]
    rows: dict[str, int]
    """Of the constraints only."""

    @property
    def last(self) -> int:
        return len(self.names) - 1

    def of(self, place: Place) -> int:
        """The period in which a number is first needed. The objective's constant never is."""
        periods = [self.columns.get(place.column, -1), self.rows.get(place.row, -1)]
        return max(periods) if max(periods) >= 0 else self.last


def read_time(path: Path, core: Core) -> Periods:
    """Read an implicit or an explicit time file."""
    sections = split_sections(path, read_lines(path), _SECTIONS, core.names())
    if not sections or sections[0].name != "PERIODS":
        raise InputError(f"{path}: a time file must start with a PERIODS section.")
    for section in sections[1:]:
        if section.name == "PERIODS":
            section.header.fail("a second PERIODS section.")
    periods = _explicit(core, sections) if len(sections) > 1 else _implicit(core, sections[0])
    if len(periods.names) < 2:
        sections[0].header.fail(f"a stochastic program needs two periods, but there are {len(periods.names)}.")
    return _with_linking_rows(path, core, periods)


def _with_linking_rows(path: Path, core: Core, stated: Periods) -> Periods:
    """The periods of the constraints. One that the file leaves out has the period of its latest column."""
    latest: dict[str, str] = {}
    for (kind, row, column), value in core.numbers.items():
        if kind == "matrix" and value and core.rows[row] != "N":
            latest[row] = max(latest.get(row, column), column, key=stated.columns.__getitem__)
    rows = {row: stated.columns[column] for row, column in latest.items()}
    rows |= {row: period for row, period in stated.rows.items() if core.rows[row] != "N"}
    if linking := [f"{row} holds {column}" for row, column in latest.items() if stated.columns[column] > rows[row]]:
        notice(
            f"{path}: a row holds a column of a later period ({listing(linking, 3)}). Such a row must hold in every "
            "scenario, and not just on average. If that is not meant, check the periods."
        )
    return Periods(stated.names, stated.columns, rows)


def _implicit(core: Core, section: Section) -> Periods:
    """Each line gives a period's first column and first row."""
    columns = list(core.columns)
    rows = list(core.rows)
    periods = Periods([], {}, {})
    start = -1
    for number, line in enumerate(section.lines):
        column, row, name = line.parse(_period_start, core)
        if number == 0 and column != columns[0]:
            line.fail(
                f"the first period must start at the core's first column, {columns[0]}, not at {column}. {_ORDER}"
            )
        if columns.index(column) <= start:
            line.fail(f"the period {name} must start at a later column than the one before. {_ORDER}")
        start = columns.index(column)
        periods.names.append(name)
        periods.columns.update(dict.fromkeys(columns[start:], number))
        periods.rows.update(dict.fromkeys(rows[rows.index(row) if number else 0 :], number))
    return periods


def _period_start(line: Line, core: Core) -> tuple[str, str, str]:
    if len(line.words) <= 2:
        line.fail("expected a period's first column, its first row and its name.")
    column, row, *name = line.words
    return _known(line, core, "column", column), _known(line, core, "row", row), " ".join(name)


def _known(line: Line, core: Core, kind: str, name: str) -> str:
    if name not in (core.rows if kind == "row" else core.columns):
        line.fail(f"the core file has no {kind} {name!r}.")
    return name


def _explicit(core: Core, sections: list[Section]) -> Periods:
    """PERIODS lists the names, and ROWS and COLUMNS give each row's and column's period."""
    periods = Periods([" ".join(line.words) for line in sections[0].lines], {}, {})

    def member(line: Line, kind: str) -> tuple[str, int]:
        name, period = _known(line, core, kind, line.words[0]), " ".join(line.words[1:])
        if period not in periods.names:
            line.fail(f"{period!r} is not one of the periods, {listing(periods.names)}.")
        return name, periods.names.index(period)

    for section in sections[1:]:
        kind, assigned = ("row", periods.rows) if section.name == "ROWS" else ("column", periods.columns)
        for line in section.lines:
            name, period = line.parse(member, kind)
            if assigned.setdefault(name, period) != period and core.rows.get(name) != "N":
                line.fail(f"the {kind} {name} is in two periods.")
    if missing := [column for column in core.columns if column not in periods.columns]:
        sections[-1].header.fail(f"no period is given for the columns {listing(missing)}.")
    return periods
