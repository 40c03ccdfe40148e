"""A single linear or mixed-integer program, such as one scenario's or the extensive form."""

from typing import NamedTuple

import numpy as np

from infochain.arrays import Bools, Floats, Ints
from infochain.errors import SolveError
from infochain.solvers.linear.batch import Batch, Program

MAX_NUMBERS = 200_000_000
"""In an extensive form, which is built in memory."""


class Milp(NamedTuple):
    """Minimise cost·z subject to row_lower ≤ A·z ≤ row_upper and lower ≤ z ≤ upper.

    A is given by its entries, in the order of their columns.
    """

    row: Ints
    column: Ints
    value: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    integer: Bools

    def row_sums(self, terms: Floats) -> Floats:
        """For a number for each entry, their sum in each row."""
        return np.bincount(self.row, terms, len(self.row_lower)).astype(np.float64, copy=False)

    def relaxed(self) -> Milp:
        return self._replace(integer=np.zeros_like(self.integer))

    def with_fixed(self, columns: Ints, values: Floats) -> Milp:
        """These columns at these values. Integer ones move into the rows' limits, where no tolerance can bend them."""
        fixed = np.zeros(len(self.cost), dtype=bool)
        fixed[columns] = True
        point = np.zeros(len(self.cost))
        point[columns] = values
        kept = ~(fixed & self.integer)[self.column]
        activity = self.row_sums(self.value * point[self.column] * ~kept)
        return Milp(
            row=self.row[kept],
            column=self.column[kept],
            value=self.value[kept],
            cost=self.cost,
            lower=np.where(fixed, point, self.lower),
            upper=np.where(fixed, point, self.upper),
            row_lower=self.row_lower - activity,
            row_upper=self.row_upper - activity,
            integer=self.integer & ~fixed,
        )

    def violation(self, point: Floats) -> float:
        """By how much the point breaks a bound or a row at most, as a share of 1 + the continuous terms' size."""
        terms = self.value * point[self.column]
        integer = self.integer[self.column]
        # The integer terms go to the limits first, where a big M cancels exactly.
        integer_part = self.row_sums(terms * integer)
        rest = self.row_sums(terms * ~integer)
        of_rows = np.maximum((self.row_lower - integer_part) - rest, rest - (self.row_upper - integer_part))
        of_rows = of_rows / (1 + self.row_sums(np.abs(terms) * ~integer))
        of_bounds = np.maximum(self.lower - point, point - self.upper) / (1 + np.abs(point))
        return float(max(of_rows.max(initial=0), of_bounds.max(initial=0)))


class MilpSolution(NamedTuple):
    """What a solver knows of a program. An infeasible one has no point, and the bound +∞."""

    point: Floats | None
    cost: float
    bound: float
    cut_off: bool = False
    """Whether the time ran out first."""


def one_scenario(batch: Batch, values: Floats, integer: Bools | None = None) -> Milp:
    """The program with these random values."""
    fields = batch.fields(batch.filled(values[None])[0])
    columns = batch.columns
    entries = batch.start[columns]
    return Milp(
        row=batch.row_of[:entries],
        column=batch.column_of()[:entries],
        value=fields.matrix[:entries],
        cost=fields.cost[:columns],
        lower=fields.lower[:columns],
        upper=fields.upper[:columns],
        row_lower=fields.lower[columns:],
        row_upper=fields.upper[columns:],
        integer=np.zeros(columns, dtype=bool) if integer is None else integer,
    )


def stacked(program: Program, values: Floats, weights: Floats) -> Milp:
    """The extensive form: one copy of the recourse for each row of random `values`, sharing the first stage."""
    batch = program.joint
    first = program.first
    columns = batch.columns
    if len(values) * len(batch.data) > MAX_NUMBERS:
        raise SolveError(
            f"The extensive form of {len(values):,} scenarios is too large to build. Use fewer scenarios, "
            "or problem.samples."
        )
    fields = batch.fields(batch.filled(values))
    row, column, value = _stacked_entries(program, fields.matrix)

    def shared_then_copied(field: Floats, shared: int) -> Floats:
        return np.append(field[0, :shared], field[:, shared:])

    return Milp(
        row=row,
        column=column,
        value=value,
        cost=np.append(weights @ fields.cost[:, :first], weights[:, None] * fields.cost[:, first:columns]),
        lower=shared_then_copied(fields.lower[:, :columns], first),
        upper=shared_then_copied(fields.upper[:, :columns], first),
        row_lower=shared_then_copied(fields.lower[:, columns:], program.first_rows),
        row_upper=shared_then_copied(fields.upper[:, columns:], program.first_rows),
        integer=np.append(program.integer[:first], np.tile(program.integer[first:], len(values))),
    )


def _stacked_entries(program: Program, matrices: Floats) -> tuple[Ints, Ints, Floats]:
    batch = program.joint
    entries = batch.start[batch.columns]
    row = batch.row_of[:entries]
    column = batch.column_of()[:entries]
    value = matrices[:, :entries]
    copy = np.arange(len(matrices))[:, None]
    second_stage = row >= program.first_rows
    kept = (second_stage | (copy == 0)) & (value != 0)
    rows = (row + second_stage * copy * program.recourse.rows)[kept]
    columns = (column + (column >= program.first) * copy * (batch.columns - program.first))[kept]
    order = np.argsort(columns, kind="stable")
    return rows[order], columns[order], value[kept][order]
