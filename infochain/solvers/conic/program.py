"""A two-stage cone program, with its numbers for every scenario."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from infochain.arrays import Bools, Floats, Ints
from infochain.solvers.conic.cones import Cone, Kind, cones_of_rows, rows_of_kind, whole_cones
from infochain.solvers.conic.stack import Stack


@dataclass(frozen=True, eq=False)
class ConeProgram:
    """In each scenario, minimise ½·z·quadratic·z + cost·z + offset subject to rhs − matrix·z ∈ cones.

    The arrays have a row for each scenario.
    """

    matrix: Stack
    rhs: Floats
    residue: Floats
    """What rounding has left out of `rhs`. It matters when a big M is taken off again."""
    cones: tuple[Cone, ...]
    quadratic: Stack
    cost: Floats
    offset: Floats
    first: int
    """The first so many columns are chosen before the scenario is known."""
    step: Floats
    """An integer column takes the multiples of its step. A continuous one has a step of 0."""

    @property
    def count(self) -> int:
        return len(self.offset)

    @property
    def height(self) -> int:
        return self.matrix.shape[0]

    @property
    def width(self) -> int:
        return self.matrix.shape[1]

    @property
    def integer(self) -> Bools:
        return self.step > 0

    @cached_property
    def shared_rows(self) -> Bools:
        """The rows that say the same about the first stage in every scenario."""
        varying = (self.rhs != self.rhs[0]).any(axis=0)
        random = (self.matrix.values != self.matrix.values[0]).any(axis=0)
        varying[self.matrix.row[random | (self.matrix.column >= self.first)]] = True
        return ~whole_cones(self.cones, varying)

    @cached_property
    def scenario_entries(self) -> int:
        """How many entries each scenario adds to the extensive form."""
        in_square = (self.quadratic.row >= self.first) | (self.quadratic.column >= self.first)
        return int((~self.shared_rows[self.matrix.row]).sum() + in_square.sum())

    def take(self, scenarios: Ints | slice) -> ConeProgram:
        return replace(
            self,
            matrix=self.matrix.take(scenarios),
            rhs=self.rhs[scenarios],
            residue=self.residue[scenarios],
            quadratic=self.quadratic.take(scenarios),
            cost=self.cost[scenarios],
            offset=self.offset[scenarios],
        )

    def mean(self, probabilities: Floats) -> ConeProgram:
        """One scenario, in which every number takes its mean."""

        def averaged(values: Floats) -> Floats:
            return values[:1] + probabilities[None] @ (values - values[:1]) if len(values) > 1 else values

        return replace(
            self,
            matrix=replace(self.matrix, values=averaged(self.matrix.values)),
            rhs=averaged(self.rhs),
            residue=averaged(self.residue),
            quadratic=replace(self.quadratic, values=averaged(self.quadratic.values)),
            cost=averaged(self.cost),
            offset=averaged(self.offset),
        )

    def relaxed(self) -> ConeProgram:
        """With every column continuous."""
        return replace(self, step=np.zeros(self.width))

    def objective(self, points: Floats) -> Floats:
        """The cost in each scenario of its own point."""
        return self.offset + (points * (self.cost + self.quadratic.times(points) / 2)).sum(axis=1)

    def moved(self, origin: Floats) -> ConeProgram:
        """In the variables z − origin. Each scenario may have an origin of its own."""
        rhs = self.rhs
        residue = self.residue
        if self.integer.any():
            rhs, residue = subtracted(rhs, residue, self.matrix.times(origin * self.integer))
        rhs, residue = subtracted(rhs, residue, self.matrix.times(origin * ~self.integer))
        return replace(
            self,
            rhs=rhs,
            residue=residue,
            cost=self.cost + self.quadratic.times(origin),
            offset=self.objective(origin),
        )

    def fixed(self, chosen: Bools, values: Floats) -> ConeProgram:
        """Without the chosen columns, which take these values."""
        origin = np.zeros((self.count, self.width))
        origin[:, chosen] = values
        moved = self.moved(origin)
        free = np.flatnonzero(~chosen)
        return replace(
            moved,
            matrix=self.matrix.part(np.arange(self.height), free),
            quadratic=self.quadratic.part(free, free),
            cost=moved.cost[:, free],
            first=int((free < self.first).sum()),
            step=self.step[free],
        )

    def recourse(self, decision: Floats) -> ConeProgram:
        """What is left to choose once the first stage is fixed."""
        return self.fixed(np.arange(self.width) < self.first, decision)

    def with_only(self, kept: Bools) -> ConeProgram:
        """With only these rows."""
        matrix = self.matrix.part(np.flatnonzero(kept), np.arange(self.width))
        cones = cones_of_rows(self.cones, kept)
        return replace(self, matrix=matrix, rhs=self.rhs[:, kept], residue=self.residue[:, kept], cones=cones)

    def with_rows_mixed(self, mixer: Stack, cones: tuple[Cone, ...]) -> ConeProgram:
        """With the slacks mixer·s, which lie in these cones."""
        matrix = mixer @ self.matrix
        return replace(self, matrix=matrix, rhs=mixer.times(self.rhs), residue=mixer.times(self.residue), cones=cones)

    def bounds(self) -> tuple[Floats, Floats]:
        """The widest range of each column that any scenario's inequalities of one entry allow."""
        single = np.bincount(self.matrix.row, minlength=self.height) == 1
        entries = self.matrix.entries((single & rows_of_kind(self.cones, Kind.NONNEGATIVE))[self.matrix.row])
        limits = self.rhs[:, entries.row] / np.where(entries.values == 0, 1, entries.values)
        lower = np.full(self.width, -np.inf)
        upper = np.full(self.width, np.inf)
        np.maximum.at(lower, entries.column, np.where(entries.values < 0, limits, -np.inf).min(axis=0))
        np.minimum.at(upper, entries.column, np.where(entries.values > 0, limits, np.inf).max(axis=0))
        return lower, upper


def subtracted(value: Floats, residue: Floats, amount: Floats) -> tuple[Floats, Floats]:
    """value + residue − amount, as a rounded value and its residue (Knuth's two-sum)."""
    rounded = value - amount
    taken = value - rounded
    lost = residue + (value - (rounded + taken)) + (taken - amount)
    total = rounded + lost
    return total, lost - (total - rounded)
