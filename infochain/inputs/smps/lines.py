"""The layout that the three files share: sections of lines, and fields on each line."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

from infochain.errors import InputError
from infochain.inputs.files import decode, read_bytes

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
"""Where each field starts and ends in the fixed format."""
_TITLES = ("NAME", "TIME", "STOCH")
_NEVER_DATA = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
"""Alone on a line, these head a section even if they are indented."""
_HEADERS = frozenset({
    *_TITLES, "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS",
    "PERIODS", "INDEP", "BLOCKS", "SCENARIOS", "ENDATA",
    "SOS", "SETS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "INDICATORS", "LAZYCONS", "USERCUTS",
    "GENCONS", "PWLOBJ", "SIMPLE", "ROBUST", "PLINQUAD", "CHANCE", "ICC", "NODES", "DISTRIB", "ARCS", "SUPPLY",
    "DEMAND",
})  # fmt: skip


class Line(NamedTuple):
    path: Path
    number: int
    text: str
    words: list[str]

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.number}: {cause}")

    def parse[T](self, parser: Callable[..., T], *arguments: object) -> T:
        """Apply a parser, which has no effects, to the blank-separated fields. If it refuses them, try
        the fields at their fixed columns, where names may hold blanks."""
        try:
            return parser(self, *arguments)
        except InputError as error:
            fixed = [name for start, end in _FIXED_FIELDS if (name := self.text[start:end].strip())]
            if "\t" in self.text or "".join(fixed).replace(" ", "") != "".join(self.words):
                raise
            try:
                return parser(self._replace(words=fixed), *arguments)
            except InputError:
                raise error from None

    def value(self, word: str) -> float:
        """A number, in Fortran's spelling too."""
        number = to_number(word)
        return self.fail(f"expected a number, but found {word!r}.") if number is None else number


def to_number(word: str) -> float | None:
    """The number that `word` spells, if any."""
    try:
        number = float(word.replace("D", "E").replace("d", "e"))
    except ValueError:
        return None
    return None if math.isnan(number) or "_" in word else number


class Section(NamedTuple):
    name: str
    options: list[str]
    header: Line
    lines: list[Line]


def read_lines(path: Path) -> list[Line]:
    """The file's lines that are not blank, comments included."""
    texts = decode(read_bytes(path), path, quiet=True).split("\n")
    return [Line(path, k, text.rstrip(), words) for k, text in enumerate(texts, start=1) if (words := text.split())]


def split_sections(
    path: Path, lines: list[Line], supported: Collection[str], names: Collection[str] = ()
) -> list[Section]:
    """The file's sections, without comments. One that is not `supported` is refused by name and line.

    Args:
        names: the core's rows and columns. One that starts with $ does not begin a comment.
    """
    statements = list(_without_comments(lines, names))
    margin = min((len(line.text) - len(line.text.lstrip()) for line in statements), default=0)
    sections: list[Section] = []
    for line in statements:
        if sections and sections[-1].name == "ENDATA":
            line.fail("there is more after ENDATA. Remove it, or the early ENDATA.")
        if sections and not _is_header(line, margin, sections[-1]):
            sections[-1].lines.append(line)
            continue
        name, *options = line.words
        if name.upper() not in (*supported, "ENDATA"):
            line.fail(f"the section {name.upper()} is not supported. This file may have: {', '.join(supported)}.")
        sections.append(Section(name.upper(), options, line, []))
    if not sections or sections[-1].name != "ENDATA":
        raise InputError(f"{path}: the file does not end with ENDATA. It may have been cut short.")
    for section in sections:
        if section.name in _TITLES and section.lines:
            section.lines[0].fail(f"{section.lines[0].text.strip()!r} is in no section that is supported.")
    return [section for section in sections if section.name not in (*_TITLES, "ENDATA")]


def _is_header(line: Line, margin: int, current: Section) -> bool:
    """Free-format files may start data lines at the margin too, so a header is also known by its word."""
    if line.text[margin].isspace():
        return line.text.strip() in _NEVER_DATA
    name, *options = line.words
    if not options:
        awaits_value = current.name.startswith("OBJ") and not current.lines and not current.options
        return not awaits_value
    is_title = name.upper() in _TITLES and current.name.startswith("OBJ")
    return name.upper() in _HEADERS and (is_title or all(to_number(word) is None for word in options[1:]))


def _without_comments(lines: list[Line], names: Collection[str]) -> Iterator[Line]:
    """A line that starts with * is a comment. So is the rest of a line from a field that starts with $."""
    dollar_names = {name for name in names if name.startswith("$")}
    for line in lines:
        if line.text.startswith("*") or not line.words[0].strip("*"):
            continue
        if "$" not in line.text:
            yield line
            continue
        dollar_names.update(_defined_name(line.words))
        starts = (field.start() for field in re.finditer(r"(?<!\S)\$\S*", line.text) if field[0] not in dollar_names)
        if text := line.text[: next(starts, None)].rstrip():
            yield line._replace(text=text, words=text.split())


def _defined_name(words: list[str]) -> list[str]:
    """The name of a row that this line defines, or of the column or the set that it begins with."""
    if len(words) > 1 and words[0].upper() in ("N", "L", "G", "E"):
        return [words[1]]
    if len(words) > 2 and len(words[0]) > 1 and to_number(words[2]) is not None:
        return [words[0]]
    return []
