"""The cells that the relaxation is made of, and what is known about an interval of α."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.bounds.lagrangian.lagrangian import AlphaInterval, Multipliers
from infochain.search.matrix import RegretMatrix


class Offers(NamedTuple):
    """Cells with a decision each, at an end of the interval."""

    costs: Floats
    """Reduced, for each unit of mass."""
    ends: Ints
    decisions: Ints
    members: Floats
    """(cells, scenarios): how much of each scenario is in the cell, from 0 to 1."""

    @staticmethod
    def of(matrix: RegretMatrix, members: Floats, alpha: float) -> Offers:
        """These cells, with their best decisions at this α."""
        losses = (1 - alpha) * members @ matrix.shares + alpha * np.outer(members @ matrix.masses, matrix.means)
        return Offers(np.zeros(len(members)), np.zeros(len(members), np.int64), losses.argmin(axis=1), members)

    @staticmethod
    def joined(parts: list[Offers]) -> Offers:
        return Offers(*map(np.concatenate, zip(*parts)))

    def take(self, chosen: np.ndarray) -> Offers:
        return Offers(self.costs[chosen], self.ends[chosen], self.decisions[chosen], self.members[chosen])


@dataclass(frozen=True, eq=False)
class Relaxation:
    """What is known about the questions whose α lies in an interval."""

    interval: AlphaInterval
    bound: float
    """None of them loses less, in units of the EVPI."""
    prices: Multipliers
    cells: Offers
    """Those that the relaxed solution uses, or nearly does."""
    weights: Floats
    """How much it uses each. In a question, each cell has weight 1."""


def scenario_costs(matrix: RegretMatrix, alpha: Floats, decisions: Ints) -> Floats:
    """(decisions, scenarios): (1 − α)·r(i, x) + α·R(x), the loss for each unit of a scenario's mass."""
    return matrix.shares.T[decisions] * ((1 - alpha) / matrix.masses) + alpha * matrix.means[decisions, None]
