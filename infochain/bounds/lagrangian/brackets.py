"""Bounds on the reduced cost, for each unit of mass, of all cells with one decision and a mass in a bracket.

For one mass m, the best cell takes the scenarios in order of their costs c_i(m), the last one perhaps in part. Only
those with p_i ≤ m can be in it. For any threshold t, its mean cost is at least

    t − Σ_i p_i·(t − c_i(m))₊ / m.

With a line below the charge in c_i(m), that is least at one end of the bracket. So the bound holds although the
order changes with m, as it does if the pseudotemperature varies, and although the charge is not concave.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.bounds.lagrangian.cells import Offers, scenario_costs
from infochain.bounds.lagrangian.lagrangian import AlphaInterval, Multipliers
from infochain.runtime.tolerances import TIE
from infochain.search.matrix import RegretMatrix


class Brackets(NamedTuple):
    decisions: Ints
    lightest: Floats
    heaviest: Floats

    @property
    def middles(self) -> Floats:
        """On a log scale of the mass or, for a heavy cell, of the mass that it leaves out."""
        most_left = 1 - self.lightest
        # A cell of mass 1 leaves out 0, which has no logarithm.
        least_left = np.maximum(1 - self.heaviest, 1 / 16 * most_left)
        by_mass = np.sqrt(self.lightest) * np.sqrt(self.heaviest)
        return np.where(self.lightest < 0.5, by_mass, 1 - np.sqrt(most_left * least_left))

    def take(self, chosen: np.ndarray) -> Brackets:
        return Brackets(self.decisions[chosen], self.lightest[chosen], self.heaviest[chosen])

    def halves(self) -> Brackets:
        middles = self.middles
        return Brackets(
            np.tile(self.decisions, 2), np.append(self.lightest, middles), np.append(middles, self.heaviest)
        )


@dataclass(frozen=True, eq=False)
class ReducedCosts:
    """Under some prices, at one end of an interval."""

    matrix: RegretMatrix
    interval: AlphaInterval
    end: int
    prices: Multipliers

    def screen(self, decisions: Ints, grid: Floats) -> Floats:
        """(decisions, steps of the grid): quick bounds, from the cheapest scenarios and the least charge apart."""
        masses = self.matrix.masses
        charges = self._charge(grid)
        charges = np.minimum(charges[:-1], charges[1:]) - self._sag(grid[:-1], grid[1:])
        temperatures = self.matrix.heats / masses
        means = _mean_of_lowest(np.vstack([temperatures, -temperatures, self._costs(decisions)]), masses, grid[:-1])
        return means[2:] + np.minimum(charges * means[0], charges * -means[1])

    def examine(self, brackets: Brackets, offers: int) -> tuple[Floats, Offers]:
        """A bound for each bracket, and cells of negative reduced cost from the most promising ones."""
        temperatures = self.matrix.heats / self.matrix.masses
        middles = brackets.middles
        masses = self.matrix.masses * (self.matrix.masses <= brackets.heaviest[:, None] * (1 + TIE))
        costs = self._costs(brackets.decisions)
        keys = np.where(masses > 0, costs + self._charge(middles)[:, None] * temperatures, np.inf)
        order = np.argsort(keys, axis=1)
        rows = np.arange(len(order))
        filled = masses[rows[:, None], order].cumsum(axis=1)
        last = (filled < np.minimum(middles, filled[:, -1])[:, None]).sum(axis=1)
        thresholds = keys[rows, order[rows, last]]

        ends = np.stack([brackets.lightest, brackets.heaviest])
        charges = self._charge(ends) - self._sag(*ends)
        below = np.maximum(thresholds[:, None] - costs - charges[..., None] * temperatures, 0)
        bounds = thresholds - (np.einsum("ebi,bi->eb", below, masses) / ends).max(axis=0)
        bounds -= 1e-13 * np.abs(thresholds)  # The rounding of that difference.
        bounds[filled[:, -1] * (1 + TIE) < brackets.lightest] = np.inf

        best = np.argsort(bounds)[:offers]
        members = _prefixes(order[best], filled[best], middles[best], self.matrix.masses)
        return bounds, self._offers(members, brackets.decisions[best], costs[best])

    def _offers(self, members: Floats, decisions: Ints, costs: Floats) -> Offers:
        """Those of the brackets' cells whose reduced costs are negative."""
        masses = members @ self.matrix.masses
        masses = np.where(masses > 0, np.minimum(masses, 1), 1)
        totals = np.einsum("kbi,bi->kb", members, costs * self.matrix.masses)
        means = (totals + members @ self.matrix.heats * self._charge(masses)) / masses
        kinds, rows = np.nonzero(means < 0)
        return Offers(means[kinds, rows], np.full(len(rows), self.end), decisions[rows], members[kinds, rows])

    def _costs(self, decisions: Ints) -> Floats:
        return scenario_costs(self.matrix, self.interval.alpha(self.end), decisions) - self.prices.values[self.end]

    def _charge(self, masses: Floats) -> Floats:
        return self.prices.charge(self.interval, self.end, masses)

    def _sag(self, lightest: Floats, heaviest: Floats) -> Floats:
        return self.prices.sag(self.interval, self.end, lightest, heaviest)


def _prefixes(order: Ints, filled: Floats, targets: Floats, masses: Floats) -> Floats:
    """(3, brackets, scenarios): the whole prefixes on either side of the target mass, and the one that meets it."""
    before = np.column_stack([np.zeros(len(filled)), filled[:, :-1]])
    parts = np.clip((targets[:, None] - before) / masses[order], 0, 1) * (filled > before)
    exact = np.empty(order.shape)
    exact[np.arange(len(order))[:, None], order] = parts
    too_heavy = ((exact > 0) & (masses > targets[:, None])).any(axis=1, keepdims=True)
    return np.stack([np.floor(exact), np.ceil(exact), exact * ~too_heavy])


def _mean_of_lowest(costs: Floats, masses: Floats, grid: Floats) -> Floats:
    """(rows, grid): the mean of each row over the scenarios where it is lowest, up to each mass of the grid."""
    count, scenarios = costs.shape
    rows = np.arange(count)[:, None]
    order = np.argsort(costs, axis=1)
    ordered = costs[rows, order]
    filled = np.zeros(costs.shape)
    totals = np.zeros(costs.shape)
    filled[:, 1:] = masses[order[:, :-1]].cumsum(axis=1)
    totals[:, 1:] = (ordered * masses[order])[:, :-1].cumsum(axis=1)
    # The scenario that each mass of the grid ends in is found by counting those that start below it.
    places = np.searchsorted(grid, filled, "right") + (len(grid) + 1) * rows
    starts = np.bincount(places.ravel(), minlength=count * (len(grid) + 1)).reshape(count, -1)
    last = starts.cumsum(axis=1)[:, :-1] - 1 + scenarios * rows
    return (totals.take(last) + (grid - filled.take(last)) * ordered.take(last)) / grid
