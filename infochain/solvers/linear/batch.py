"""The solvers' form of a two-stage program: one pattern, and each scenario's numbers in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from infochain.arrays import Bools, Floats, Ints

BIG_M = 2.0**14
"""A larger scaled coefficient lets an integer variable do real work within its tolerance."""


class Fields(NamedTuple):
    """The parts of a program's numbers. The bounds cover the columns, and then the rows' activities."""

    matrix: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Batch(NamedTuple):
    """One program for each scenario: minimise cost·z subject to [A | −I]·z = 0 and lower ≤ z ≤ upper.

    The first-stage columns come first, and the last `rows` variables are the rows' activities.
    """

    rows: int
    start: Ints
    row_of: Ints
    """With `start`, the matrix's pattern by compressed columns."""
    data: Floats
    """The `Fields`, end to end. It holds 0 where a number is random."""
    positions: Ints
    values: Floats
    """Scenario i has values[i] at these positions of `data`."""

    @property
    def width(self) -> int:
        """The number of variables, activities included."""
        return len(self.start) - 1

    @property
    def columns(self) -> int:
        return self.width - self.rows

    def column_of(self) -> Ints:
        """The column of each matrix entry."""
        return np.repeat(np.arange(self.width), np.diff(self.start))

    def fields(self, data: np.ndarray) -> Fields:
        """Views of an array that is laid out like `data`, or of a stack of them."""
        cost = len(self.row_of)
        lower = cost + self.width
        upper = lower + self.width
        return Fields(data[..., :cost], data[..., cost:lower], data[..., lower:upper], data[..., upper:])

    def filled(self, values: Floats) -> Floats:
        """`data` once for each row of random values."""
        data = np.tile(self.data, (len(values), 1))
        data[:, self.positions] = values
        return data

    def sources(self) -> Fields:
        """For each number, its column of `values`, or −1 if it is fixed."""
        sources = np.full(len(self.data), -1)
        sources[self.positions] = np.arange(len(self.positions))
        return self.fields(sources)

    def without_first_rows(self, count: int) -> Batch:
        """The same programs less these rows, which must hold nothing random."""
        entries = self.row_of >= count
        variables = np.ones(self.width, dtype=bool)
        variables[self.columns : self.columns + count] = False
        kept = np.concatenate([entries, variables, variables, variables])
        lengths = np.bincount(self.column_of()[entries], minlength=self.width)[variables]
        return Batch(
            rows=self.rows - count,
            start=np.append(0, lengths.cumsum()),
            row_of=self.row_of[entries] - count,
            data=self.data[kept],
            positions=kept.cumsum()[self.positions] - 1,
            values=self.values,
        )


@dataclass(frozen=True, eq=False)
class Program:
    """A two-stage program in the solvers' units. The scales are powers of 2, so they round nothing.

    The model's decision is origin + decision_scale·x, and its cost is constants[i] + cost_scale·cost.
    """

    joint: Batch
    """All rows, those of the first stage first."""
    recourse: Batch
    """The rows of the second stage alone."""
    integer: Bools
    origin: Floats
    decision_scale: Floats
    cost_scale: float
    constants: Floats

    @property
    def first(self) -> int:
        """The number of first-stage variables."""
        return len(self.decision_scale)

    @property
    def first_rows(self) -> int:
        return self.joint.rows - self.recourse.rows

    @cached_property
    def has_integers(self) -> bool:
        return bool(self.integer.any())

    @cached_property
    def has_integer_recourse(self) -> bool:
        return bool(self.integer[self.first :].any())

    @cached_property
    def has_big_m(self) -> bool:
        if not self.has_integers:
            return False
        joint = self.joint
        largest = np.abs(joint.values).max(axis=0, keepdims=True)
        sizes = np.abs(joint.fields(joint.filled(largest)[0]).matrix)
        return bool((sizes[np.isin(joint.column_of(), np.flatnonzero(self.integer))] > BIG_M).any())

    @cached_property
    def first_stage(self) -> tuple[Floats, Floats, Floats]:
        """(A, lower, upper) with lower ≤ A·x ≤ upper: the bounds on x, then the first stage's rows."""
        rows, lower, upper = self._first_stage
        return np.vstack([np.eye(self.first), rows.toarray()]), lower, upper

    def admits(self, decision: Floats) -> bool:
        """Whether the decision meets the first stage's own constraints."""
        matrix, limits = self._inequalities
        excess = (matrix @ decision - limits).max(initial=0)
        fraction = np.abs(decision - decision.round())[self.integer[: self.first]].max(initial=0)
        # Looser than any solver's tolerance, so that a decision that a solver found is never called infeasible.
        return bool(fraction <= 1e-6 and excess <= 1e-6 * np.abs(decision).max(initial=1))

    @cached_property
    def _inequalities(self) -> tuple[Floats | scipy.sparse.csr_array, Floats]:
        """The first stage as A·x ≤ b. With few variables, a dense product is the quicker one."""
        rows, lower, upper = self._first_stage
        matrix = scipy.sparse.vstack([scipy.sparse.identity(self.first), rows])
        limits = np.append(upper, -lower)
        matrix = scipy.sparse.csr_array(scipy.sparse.vstack([matrix, -matrix]))[np.flatnonzero(np.isfinite(limits))]
        return matrix.toarray() if self.first <= 100 else matrix, limits[np.isfinite(limits)]

    @cached_property
    def _first_stage(self) -> tuple[scipy.sparse.csr_array, Floats, Floats]:
        joint = self.joint
        fields = joint.fields(joint.data)
        matrix = scipy.sparse.csc_array((fields.matrix, joint.row_of, joint.start), shape=(joint.rows, joint.width))
        places = np.r_[: self.first, joint.columns : joint.columns + self.first_rows]
        return matrix[: self.first_rows, : self.first].tocsr(), fields.lower[places], fields.upper[places]
