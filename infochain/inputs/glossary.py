"""Reads a glossary: labels and units for parameters and decisions, and formulas for further quantities."""

import copy
from collections.abc import Iterator

import numpy as np

from infochain.errors import InputError, listing
from infochain.inputs.tables.table import Table, TableLike, read_table
from infochain.language.families import families
from infochain.language.quantities import defined_values, parse_formula
from infochain.problems.protocol import Problem, keeping_notices
from infochain.runtime.notices import notice
from infochain.theory.glossary import Term, decision_key
from infochain.theory.scenarios import find_name

_COLUMNS = {
    "name": ("name", "variable", "parameter"),
    "label": ("label",),
    "unit": ("unit", "units"),
    "formula": ("formula",),
    "kind": ("kind",),
}


def with_glossary[Known: Problem](problem: Known, table: TableLike) -> Known:
    """A copy of the problem whose questions and decisions are put in the user's words.

    Args:
        table: a file or a DataFrame, with the column name and any of label, unit and formula. A name is that of a
            parameter, a family or a decision; with a formula, it is a new quantity that can be asked about. Where a
            parameter and a decision share a name, a column kind that says "decision" marks the decision's row.
    """
    described = _with_glossary(problem, table)
    described.notices = (*problem.notices, *described.notices)
    return described


@keeping_notices
def _with_glossary[Known: Problem](problem: Known, source: TableLike) -> Known:
    scenarios = copy.copy(problem.scenarios)
    glossary = dict(scenarios.glossary)
    stated = set()
    unknown = []
    decisions: list[str] = []
    table = read_table(source, [header for headers in _COLUMNS.values() for header in headers], what="the glossary")
    where = table.path
    for index, row in enumerate(_rows(table)):
        place = f"{where}, {table.place(index)} ({row['name']})"
        key = _quantity_key(row, problem, place)
        if key is None:
            decisions = decisions or _decisions(problem)
            found = find_name(row["name"], decisions)
            if found is None:
                unknown.append(row["name"])
                continue
            key = decision_key(decisions[found])
        if key in stated:
            raise InputError(
                f"{place}: an earlier row has the same name. If one of them is about a decision, "
                "add a column kind, and write decision there."
            )
        stated.add(key)
        before = glossary.get(key, Term())
        glossary[key] = Term(row["label"] or before.label, row["unit"] or before.unit, row["formula"] or before.formula)
    if unknown:
        notice(
            f"{where}: left out {listing(unknown)}, as neither a parameter ({listing(scenarios.names)}) "
            f"nor a decision ({listing(decisions)}) has that name, and no formula is given."
        )
    vars(scenarios).update(glossary=glossary)
    try:
        defined_values(scenarios)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    described = copy.copy(problem)
    described.scenarios = scenarios
    return described


def _rows(table: Table) -> Iterator[dict[str, str]]:
    """Each row's cells, by the columns of a glossary."""
    headers = {column: found for column, names in _COLUMNS.items() if (found := table.find(*names))}
    columns = {column: table.columns[header] for column, header in headers.items()}
    if "name" not in columns and table.row_names:
        columns["name"] = table.row_names
    if "name" not in columns or not columns.keys() & {"label", "unit", "formula"}:
        raise InputError(
            f"{table.path}: a glossary needs the column name, and one of label, unit and formula. "
            f"The header has: {listing(table.columns)}."
        )
    if others := [name for name in table.columns if name not in headers.values()]:
        notice(f"{table.path}: left out the column(s) {listing(others)}.")
    for index in range(len(table)):
        cells = {column: " ".join(cells[index].split()) for column, cells in columns.items()}
        row = dict.fromkeys(_COLUMNS, "") | {key: cell for key, cell in cells.items() if cell not in ("NA", "-")}
        row["name"] = cells["name"]
        if not row["name"]:
            raise InputError(f"{table.path}, {table.place(index)}: the name is empty.")
        yield row


def _quantity_key(row: dict[str, str], problem: Problem, place: str) -> str | None:
    """The problem's spelling of the parameter, family or quantity that a row is about, if it is about one."""
    scenarios = problem.scenarios
    kind = row["kind"].casefold()
    if kind not in ("", "parameter", "quantity", "decision"):
        raise InputError(f"{place}: the kind must be parameter, quantity or decision, but is {row['kind']!r}.")
    name = scenarios.aliases.get(row["name"], row["name"])
    if row["formula"]:
        if kind == "decision" or find_name(name, scenarios.names) is not None:
            raise InputError(f"{place}: a parameter or a decision takes no formula. Give the quantity another name.")
        try:
            parse_formula(row["formula"])
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        return name
    defined = [key for key, term in scenarios.glossary.items() if term.formula]
    for known in (scenarios.names, [*defined, *families(scenarios.names), scenarios.title_name]):
        if kind != "decision" and (found := find_name(name, known)) is not None:
            return known[found]
    return None


def _decisions(problem: Problem) -> list[str]:
    """The names of the options, or of the variables."""
    listed = problem.all_decisions()
    if listed is None:  # Any decision shows the names, and one scenario is quickly solved.
        listed = list(problem.wait_and_see(np.array([problem.scenarios.probabilities.argmax()]))[0])
        problem.forget()
    described = (item for decision in listed for item in problem.describe(decision).items())
    return list(dict.fromkeys(value if isinstance(value, str) else name for name, value in described))
