"""What a solve is asked for, and what it returns. All costs here are in a scaled program's units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from infochain.arrays import Bools, Floats, Ints

INFEASIBLE = np.inf
UNBOUNDED = -np.inf
FAILED = np.nan
"""What stands for the cost where there is no solution."""

RELATIVE_ERROR = 1e-9
"""The error allowed in proportion to a cost, for solutions far from the origin."""


@dataclass(frozen=True)
class Precision:
    tolerance: float
    """What Clarabel is asked for."""
    accepted: float
    """A solution with a larger error is tried again under other settings."""
    usable: float
    """If none of those does better than this, the solve has failed."""
    slack: float
    """How far a row may be broken. A decision on the edge of feasibility would otherwise fall off it."""

    def accepts(self, error: Floats | float, cost: Floats | float) -> Bools:
        return np.isfinite(cost) & (error <= self.accepted + RELATIVE_ERROR * np.abs(cost))

    def can_use(self, error: Floats | float, cost: Floats | float) -> Bools:
        return np.isfinite(cost) & (error / (1 + np.abs(np.nan_to_num(cost))) <= self.usable)


class ConicSolution(NamedTuple):
    """One program's solution. The optimum is within `error` of the cost."""

    point: Floats
    cost: float
    error: float

    @staticmethod
    def without_solution(cost: float) -> ConicSolution:
        return ConicSolution(np.zeros(0), cost, np.inf)


@dataclass(frozen=True, eq=False)
class ConicSolutions:
    """The same for each of several scenarios."""

    points: Floats
    costs: Floats
    errors: Floats

    @staticmethod
    def blank(count: int, width: int, cost: float = FAILED) -> ConicSolutions:
        return ConicSolutions(np.zeros((count, width)), np.full(count, cost), np.full(count, np.inf))

    @staticmethod
    def joined(parts: list[ConicSolutions]) -> ConicSolutions:
        points = np.concatenate([part.points for part in parts])
        costs = np.concatenate([part.costs for part in parts])
        return ConicSolutions(points, costs, np.concatenate([part.errors for part in parts]))

    @property
    def solved(self) -> Bools:
        return np.isfinite(self.costs)

    def take(self, scenarios: Ints | Bools) -> ConicSolutions:
        return ConicSolutions(self.points[scenarios], self.costs[scenarios], self.errors[scenarios])

    def put(self, scenarios: Ints | Bools, found: ConicSolutions) -> None:
        self.points[scenarios] = found.points
        self.costs[scenarios] = found.costs
        self.errors[scenarios] = found.errors

    def put_one(self, scenario: Ints | int, found: ConicSolution) -> None:
        self.points[scenario] = found.point if found.point.size else 0
        self.costs[scenario] = found.cost
        self.errors[scenario] = found.error

    def widened(self, fixed: Bools, values: Floats) -> ConicSolutions:
        """With the columns that were fixed back in their places."""
        points = np.empty((len(self.costs), len(fixed)))
        points[:, fixed] = values
        points[:, ~fixed] = self.points
        return ConicSolutions(points, self.costs, self.errors)
