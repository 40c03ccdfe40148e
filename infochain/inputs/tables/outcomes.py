"""A number for each scenario and decision, from a file of payoffs, of costs or of effects."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from infochain.arrays import Floats
from infochain.errors import InputError, listing
from infochain.inputs.tables.further import beside_payoffs
from infochain.inputs.tables.long import by_decision, decision_column
from infochain.inputs.tables.measures import COSTS, EFFECTS, MeasureName, decision_names, parse_measure, spoken
from infochain.inputs.tables.numbers import looks_missing
from infochain.inputs.tables.pairing import matching_rows
from infochain.inputs.tables.reserved import data_columns, further_columns
from infochain.inputs.tables.roles import DECISION_COLUMN
from infochain.inputs.tables.states import counted_states, decision_columns
from infochain.inputs.tables.table import Table, TableLike, read_table
from infochain.inputs.tables.units import is_money, split_unit
from infochain.problems.table import MAX_DECISIONS
from infochain.runtime.notices import notice
from infochain.theory.frames import PROBABILITY_NAMES
from infochain.theory.scenarios import find_name


class Stated(NamedTuple):
    """What the user has said about the columns."""

    options: list[str]
    keep: list[str]
    numeric_header: bool

    def read(self, source: TableLike, what: str, measures: int = 1) -> Table:
        """Beside its decisions, a file may have a few columns of ids, probabilities and remarks."""
        return read_table(
            source,
            PROBABILITY_NAMES,
            keep=[*self.options, *self.keep],
            numeric_header=self.numeric_header,
            max_columns=measures * MAX_DECISIONS + 10,
            what=what,
        )

    def places(self, where: str, *namings: Sequence[str]) -> list[int]:
        """Where each option is, under any of these names for the decisions."""
        places = []
        for option in self.options:
            found = [place for names in namings if (place := find_name(option, names)) is not None]
            if not found:
                raise InputError(f"problem.options names {option!r}, but {where} has only: {listing(namings[0])}.")
            places.append(found[0])
        if len(set(places)) < len(places):
            raise InputError(f"problem.options names a decision twice: {listing(self.options)}.")
        return places


@dataclass(frozen=True)
class Outcomes:
    table: Table
    """A row for each scenario, with its names, its probability, and the parameters if the file has any."""
    columns: list[str]
    """What the file calls each decision's numbers."""
    decisions: list[str]
    values: Floats
    """(scenarios, decisions)"""
    measure: str = ""
    """In a long table, the column that holds the values."""
    incremental: bool = False
    """Whether the names say that these are differences from a comparator."""

    def refuse(self, value: float, cause: str) -> None:
        """Fail at the first place that holds this value."""
        for row, column in np.argwhere(self.values == value):
            self.table.fail(row, self.columns[column], cause)

    def take(self, places: list[int]) -> Outcomes:
        """These decisions, in this order."""
        dropped = [self.decisions[place] for place in sorted(set(range(len(self.decisions))) - set(places))]
        return replace(
            self,
            table=replace(self.table, left_out=[*self.table.left_out, *dropped]),
            columns=[self.columns[place] for place in places],
            decisions=[self.decisions[place] for place in places],
            values=self.values[:, places],
        )


def read_outcomes(source: TableLike, what: str, measures: Sequence[str], stated: Stated) -> Outcomes:
    """Read a wide or a long table.

    Args:
        measures: the words for what it holds, such as `COSTS`; none for payoffs.
    """
    table = stated.read(source, what)
    decision = None if stated.options and all(map(table.find, stated.options)) else decision_column(table)
    if decision is not None and decision not in stated.keep:
        found = _from_long(table, decision, measures)
        return found.take(stated.places(table.path, found.decisions, found.columns)) if stated.options else found
    if stated.options:
        header = list(table.columns)
        own = [decision_names([name], measures)[0] for name in header]
        columns = [header[place] for place in stated.places(table.path, header, own)]
        table = table.data_only([*columns, *stated.keep], categories=not measures)
    else:
        table = table.data_only(stated.keep if measures else [*stated.keep, *counted_states(table)])
        columns = data_columns(table) if measures else decision_columns(table, stated.keep)
    if len(columns) > MAX_DECISIONS:
        raise InputError(f"{table.path}: {len(columns):,} decisions are more than the limit of {MAX_DECISIONS:,}.")
    check_units(table, columns)
    values = table.matrix(columns, infinite=True)
    table = table.without(columns)
    if measures:
        table = table.leave_out(further_columns(table), "which problem.options does not name")
    elif stated.options:
        table = beside_payoffs(table, columns, values, stated.keep)
    return Outcomes(table, columns, decision_names(columns, measures), values)


def _from_long(table: Table, decision: str, measures: Sequence[str]) -> Outcomes:
    long = by_decision(table, decision)
    others = [
        name for name in further_columns(table.without(long.sample_columns)) if not DECISION_COLUMN.fullmatch(name)
    ]
    varying = [name for name in long.varying() if name in others]
    named = measure_column(others, measures)
    name = named.column if named else next((each[0] for each in (others, varying) if len(each) == 1), None)
    if name is None:
        raise InputError(
            f"{table.path}: the column {decision!r} shows a row for each sample and decision, so one column should "
            f"hold the values, but the others are: {listing(others) or 'none'}. Keep one; or, for costs and effects "
            "in one file, use problem.results."
        )
    samples = long.samples([name])
    values = long.numbers(name, infinite=True)
    if measures:
        samples = samples.leave_out(further_columns(samples), f"since {name!r} holds the values")
    else:
        samples = beside_payoffs(samples, long.members, values, ()).data_only((), categories=True)
    return Outcomes(samples, long.members, list(map(spoken, long.members)), values, name)


def measure_column(columns: Collection[str], measures: Sequence[str]) -> MeasureName | None:
    """The column whose name is one of these measures alone, such as `Total cost`.

    heemod's own `.cost` goes before the user's `cost`, a total before an increment, and a discounted value first.
    """
    ranked = [
        (not column.startswith("."), found.incremental, rank, "disc" not in found.form[0], found)
        for (rank, words), column in product(enumerate(measures), columns)
        if (found := parse_measure(column, words)) and not found.decision
    ]
    return min(ranked)[-1] if ranked else None


def check_units(table: Table, columns: Sequence[str]) -> None:
    """Decisions are compared by their numbers, so these must be in one unit."""
    stated = {column: table.units.get(column) or split_unit(column)[1] for column in columns}
    units = {unit.casefold().strip("()[] "): column for column, unit in stated.items() if not looks_missing(unit)}
    if len(units) < 2:
        return
    first, second, *_ = units.values()
    difference = f"{table.path}: {first!r} is in {stated[first]}, but {second!r} is in {stated[second]}."
    if table.units:
        raise InputError(f"{difference} Give all decisions in one unit, or name the decisions in problem.options.")
    if all(map(is_money, units)):  # After a name, the brackets may also describe the decision.
        notice(f"{difference} Their numbers were compared as they are.")


def read_costs_and_effects(costs: TableLike, effects: TableLike, stated: Stated) -> tuple[Outcomes, Outcomes]:
    """Both files, with the effects' rows and columns in the order of the costs'."""
    spent = read_outcomes(costs, "costs", COSTS, stated)
    gained = read_outcomes(effects, "effects", EFFECTS, stated)
    rows = matching_rows(spent.table, gained.table)
    gained = replace(gained, table=gained.table.take(rows), values=gained.values[rows])
    gained = gained.take(_matching_columns(spent, gained))
    if all(name.removeprefix("option ").isdecimal() for name in spent.decisions):
        spent = replace(spent, decisions=gained.decisions)
    return spent, gained


def _matching_columns(costs: Outcomes, effects: Outcomes) -> list[int]:
    """Columns pair up by name where the names say how, and otherwise by position."""
    files = f"{costs.table.path} ({listing(costs.columns)}) and {effects.table.path} ({listing(effects.columns)})"
    if len(costs.columns) != len(effects.columns):
        raise InputError(
            f"{costs.table.path} has {len(costs.columns)} decisions, but {effects.table.path} has "
            f"{len(effects.columns)}."
        )
    by_name = [[name.casefold() for name in side.decisions] for side in (costs, effects)]
    by_difference = [_distinguishing(side.columns) for side in (costs, effects)]
    for ours, theirs in (by_name, by_difference):
        places = {key: place for place, key in enumerate(theirs)}
        if set(ours) == set(theirs) and len(places) == len(theirs):
            return [places[key] for key in ours]
    for ours, theirs in (by_name, by_difference):
        if any(key in theirs and theirs.index(key) != place for place, key in enumerate(ours)):
            raise InputError(f"{files} seem to list the decisions in different orders. Give them the same names.")
    notice(f"{files} name their columns differently, so these were paired by position.")
    return list(range(len(costs.columns)))


def _distinguishing(names: list[str]) -> list[str]:
    """The names without the start and the end that they all share: cost_a, cost_b become a, b."""
    keys = [name.casefold() for name in names]
    for _ in ("start", "end"):
        while len(keys) > 1 and all(keys) and len({key[0] for key in keys}) == 1:
            keys = [key[1:] for key in keys]
        keys = [key[::-1] for key in keys]
    return keys
