"""The reader of the core file, in fixed or free MPS.

HiGHS has a reader, but it drops the set names that the stoch file refers to, skips what it does not
know, and names no lines. This one gives the model that HiGHS gives. Where HiGHS would skip a line, or
where solvers read a line differently, it says so.
"""

import math
import re
from pathlib import Path

from infochain.errors import InputError, listing
from infochain.inputs.named import Place
from infochain.inputs.smps.core import VALUED_BOUNDS, Core, bounds_of
from infochain.inputs.smps.lines import Line, Section, read_lines, split_sections, to_number
from infochain.runtime.notices import notice
from infochain.solvers.linear.model import INFINITE

_SECTIONS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_PLAIN_BOUNDS = {
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}
_INTEGER_BOUNDS = ("UI", "LI", "SI", "BV")
_SENSE_COMMENT = re.compile(r"\s*\*+\s*(?:obj(?:ective)?[ _]?)?sense\s*[:=]?\s*(min|max)(?:imi[sz]e)?\s*", re.I)
_PULP_4_NUMBER = re.compile(r"-?\d\.\d{12}e(?:\d+|-\d)")
"""PuLP 4 writes 5 as 5.000000000000e0, and earlier versions as 5.000000000000e+00. Nothing else tells them apart."""


def read_core(path: Path) -> Core:
    """Read and check a core file."""
    lines = read_lines(path)
    sections = split_sections(path, lines, _SECTIONS)
    reader = _CoreReader(path)
    for section in sections:
        reader.read(section)
    reader.choose_objective()
    reader.read_sense_comment(lines, stated=any(section.name.startswith("OBJSENS") for section in sections))
    reader.fill_in_bounds()
    return reader.core


class _CoreReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.core = Core()
        self._givers: dict[Place, str] = {}
        """The set that gave each right-hand side, range and bound."""

    def read(self, section: Section) -> None:
        match section.name:
            case "OBJSENSE" | "OBJSENS":
                word = _only_word(section, "MIN or MAX").upper()
                if not word.startswith(("MIN", "MAX")):
                    section.header.fail(f"{section.name} needs MIN or MAX.")
                self.core.maximize = word.startswith("MAX")
            case "OBJNAME":
                self.core.objective = _only_word(section, "a row")
            case "ROWS":
                self._rows(section)
            case "COLUMNS":
                self._columns(section)
            case "RHS" | "RANGES":
                self._vector(section, "rhs" if section.name == "RHS" else "range")
            case "BOUNDS":
                self._bounds(section)
        if len(sets := self.core.sets[section.name]) > 1:
            notice(
                f"{self.path}: {section.name} has several sets ({listing(sets)}). All are applied, as HiGHS applies "
                "them. Where two give the same number, the first holds."
            )

    def choose_objective(self) -> None:
        core = self.core
        free = [row for row, kind in core.rows.items() if kind == "N"]
        core.objective = core.objective or next(iter(free), "")
        if core.objective not in free or not core.columns:
            raise InputError(f"{self.path}: a core file needs an objective row of type N, and columns.")
        if len(free) > 1:
            others = len(free) - 1
            notice(f"{self.path}: {core.objective} is the objective. The other {others} N row(s) constrain nothing.")

    def read_sense_comment(self, lines: list[Line], *, stated: bool) -> None:
        """PuLP writes `*SENSE:Maximize`, which solvers skip, in place of an OBJSENSE section.

        From version 4, it also negates the objective row under that comment.
        """
        for line in lines:
            found = _SENSE_COMMENT.fullmatch(line.text)
            if found is None or (found[1].lower() == "max") == self.core.maximize:
                continue
            comment = f"{self.path}, line {line.number}: the comment {line.text.strip()}"
            if stated:
                notice(f"{comment} contradicts the OBJSENSE section, which was followed.")
            elif any(_PULP_4_NUMBER.fullmatch(word) for data_line in lines for word in data_line.words):
                self.core.maximize = True
                self.core.objective_sign = -1.0
                notice(f"{comment} is PuLP 4's, which negates the objective row. The original objective is maximised.")
            else:
                self.core.maximize = True
                notice(f"{comment} was followed, so the objective is maximised. A solver would skip it, and minimise.")
            return

    def fill_in_bounds(self) -> None:
        numbers = self.core.numbers
        for column, integer in self.core.columns.items():
            lower, upper = bounds_of(column)
            if lower in numbers:
                continue
            if self.core.value(upper) < 0:
                numbers[lower] = -math.inf
                notice(
                    f"{self.path}: a column with a negative upper bound and no lower bound is taken as unbounded "
                    "below. HiGHS would keep the lower bound of 0, and find the model infeasible."
                )
            if integer and upper not in numbers:
                numbers[upper] = 1.0
                notice(
                    f"{self.path}: integer columns without bounds are taken as binary, as HiGHS and CPLEX take them."
                )

    def _rows(self, section: Section) -> None:
        for line in section.lines:
            kind, name = line.parse(_row)
            if name in self.core.rows:
                line.fail(f"the row {name} is defined twice.")
            self.core.rows[name] = kind.upper()

    def _columns(self, section: Section) -> None:
        columns = self.core.columns
        integer = False
        previous = ""
        for line in section.lines:
            if marker := _marker(line):
                integer = marker == "INTORG"
                continue
            column, pairs = line.parse(self._entries, False)
            if column != previous and column in columns:
                notice(f"{self.path}: a column's lines are not all together. They were read as one column.")
            columns.setdefault(column, integer)
            previous = column
            for row, value in pairs:
                self._store(line, Place("matrix", row, column), value)

    def _vector(self, section: Section, kind: str) -> None:
        for line in section.lines:
            name, pairs = line.parse(self._entries, True)
            for row, value in pairs:
                is_constant = self.core.rows[row] == "N"
                self._store_in_set(section, line, name, {Place(kind, row): value if is_constant else _limit(value)})

    def _entries(self, line: Line, is_set: bool) -> tuple[str, list[tuple[str, float]]]:
        """A name, and pairs of a row and a value. A set's name may be left out."""
        name, *rest = ["", *line.words] if is_set and len(line.words) % 2 == 0 else line.words
        return name, self.core.pairs(line, rest)

    def _bounds(self, section: Section) -> None:
        for line in section.lines:
            kind, name, column, value = line.parse(self._bound)
            sides = ("lower", "upper") if kind == "FX" else (VALUED_BOUNDS.get(kind),)
            given = _PLAIN_BOUNDS.get(kind, dict.fromkeys(sides, value))
            limits = {place: given[place.kind] for place in bounds_of(column) if place.kind in given}
            if self._store_in_set(section, line, name, limits):
                self.core.columns[column] |= kind in _INTEGER_BOUNDS
                if kind in ("SC", "SI") and column not in self.core.semicontinuous:
                    self.core.semicontinuous.append(column)

    def _bound(self, line: Line) -> tuple[str, str, str, float]:
        """A bound's type, set, column and value. The set may be left out, and so may a value that is not needed."""
        kind = line.words[0].upper()
        if kind not in VALUED_BOUNDS and kind not in _PLAIN_BOUNDS:
            line.fail(f"bounds of type {kind} are not supported.")
        names = line.words[1:]
        value = 0.0
        if names and (kind in VALUED_BOUNDS or len(names) > 2 or names[-1] not in self.core.columns):
            value = line.value(names.pop())
        if len(names) not in (1, 2) or names[-1] not in self.core.columns:
            line.fail(f"expected a bound on a column of the core file, but found {' '.join(names)!r}.")
        if kind in ("SC", "SI") and value == 0:
            line.fail(f"solvers disagree on whether an {kind} bound of 0 means none. Give {names[-1]} a real one.")
        return kind, "".join(names[:-1]), names[-1], _limit(value)

    def _store_in_set(self, section: Section, line: Line, name: str, numbers: dict[Place, float]) -> bool:
        """Store the numbers, unless an earlier set gave one of them. Return whether they were stored."""
        sets = self.core.sets[section.name]
        if name and name not in sets:
            sets.append(name)
        givers = {self._givers.get(place, name) for place in numbers}
        if name and givers - {name, ""}:
            return False
        for place, value in numbers.items():
            self._givers[place] = name
            self._store(line, place, value)
        return True

    def _store(self, line: Line, place: Place, value: float) -> None:
        earlier = self.core.numbers.setdefault(place, value)
        if earlier != value:
            line.fail(
                f"a second, different value for {' '.join(filter(None, place))}: {value:g} after {earlier:g}. "
                "Solvers disagree on which holds, so keep one."
            )


def _only_word(section: Section, wanted: str) -> str:
    words = section.options + [word for line in section.lines for word in line.words]
    return words[0] if len(words) == 1 else section.header.fail(f"{section.name} needs {wanted}.")


def _row(line: Line) -> list[str]:
    if len(line.words) != 2 or line.words[0].upper() not in ("N", "L", "G", "E"):
        line.fail("expected a row's type (N, L, G or E) and its name.")
    return line.words


def _marker(line: Line) -> str | None:
    """INTORG or INTEND, if the line opens or closes a run of integer columns."""
    marks = [word.strip("'\"").upper() for word in line.words[-2:]]
    if len(marks) < 2 or marks[0] != "MARKER" or to_number(marks[1]) is not None:
        return None
    return marks[1] if marks[1] in ("INTORG", "INTEND") else line.fail(f"the marker {marks[1]} is not supported.")


def _limit(value: float) -> float:
    """Writers spell infinity as 1e20, 1e30 or more."""
    return math.copysign(math.inf, value) if abs(value) >= INFINITE else value
