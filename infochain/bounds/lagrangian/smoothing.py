"""A smooth stand-in for the bound as a function of the prices, over a few patterns of cells.

A pattern is a decision and a mass. It stands for all cells of that kind, of which the best takes the scenarios whose
costs lie below a threshold. The bound is the least mean cost of any pattern, at either end of the interval. Here
the threshold is a ramp, and the least is a soft minimum.
"""

from typing import NamedTuple

import numpy as np

from infochain.arrays import Floats
from infochain.bounds.lagrangian.cells import Offers, scenario_costs
from infochain.bounds.lagrangian.envelope import Envelope
from infochain.bounds.lagrangian.lagrangian import ENDS, AlphaInterval, Multipliers
from infochain.runtime.compiled import lean_kernel
from infochain.runtime.tolerances import ROUNDING, TIE
from infochain.search.matrix import LEAST_MASS, RegretMatrix

_RAMP = 2.0
_SOFTNESS = 0.3
"""In tolerances: the width of the ramp, and of the soft minimum. Wider ones are climbed sooner, and mislead more."""


class Height(NamedTuple):
    """The stand-in at some prices. The arrays are by end and pattern."""

    value: float
    gradient: Multipliers
    costs: Floats
    weights: Floats
    """How often the relaxed solution uses each pattern."""
    inside: Floats
    """The mass that each takes from each scenario."""


class SmoothBound:
    def __init__(
        self, matrix: RegretMatrix, envelope: Envelope, interval: AlphaInterval, cells: Offers, tolerance: float
    ) -> None:
        masses = np.minimum(cells.members @ matrix.masses, 1)
        # Patterns of one decision whose odds m / (1 − m) are within 2% are one.
        kinds = np.column_stack([cells.decisions, np.round(np.log(masses / (1 + ROUNDING - masses)) / 0.02)])
        distinct = np.unique(kinds, axis=0, return_index=True)[1]
        self.decisions = cells.decisions[distinct]
        self.masses = masses[distinct]
        self._matrix = matrix
        self._corners = envelope.coarse()
        self._ramp = _RAMP * tolerance
        self._softness = _SOFTNESS * tolerance
        self._temperatures = matrix.heats / matrix.masses
        self._eligible = matrix.masses * (matrix.masses <= self.masses[:, None] * (1 + TIE))
        self._targets = np.minimum(self.masses, (1 - ROUNDING) * self._eligible.sum(axis=1))
        self._depths = np.array([interval.depth(end, self.masses) for end in ENDS])
        self._costs = np.array([scenario_costs(matrix, interval.alpha(end), self.decisions) for end in ENDS])
        self._thresholds = np.zeros(self._depths.shape)

    def at(self, prices: Multipliers) -> Height:
        """For values whose mean is 0."""
        keys = self._keys(prices)
        costs = np.empty(keys.shape[:2])
        inside = np.empty(keys.shape)
        for end in ENDS:
            _fill_ramps(
                keys[end], self._eligible, self._targets, self._ramp, self._thresholds[end], costs[end], inside[end]
            )
        least, chances = self._soft_minimum(costs)
        weights = chances / self._targets
        corners = self._corners
        negated_surplus, at_corner = self._soft_minimum(
            prices.difficulty * corners.difficulties - prices.depth * corners.depths
        )
        heats = weights * (inside @ self._temperatures)
        covered = np.einsum("ek,eki->ei", weights, inside)
        gradient = Multipliers(
            values=covered.sum(axis=1, keepdims=True) * self._matrix.masses - covered,
            depth=(heats * self._depths).sum() - at_corner @ corners.depths,
            difficulty=float((heats * np.log2(self.masses)).sum() + at_corner @ corners.difficulties),
        )
        return Height(least + negated_surplus, gradient, costs, weights, inside)

    def drift(self, height: Height) -> Floats:
        """(2, ends, scenarios): how much more each scenario is charged in its cells as λ, and as μ, rises by 1."""
        shares = (height.weights.sum(axis=0)[:, None] + TIE) * height.inside
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), LEAST_MASS)
        by_depth = np.einsum("ek,eki->ei", self._depths, shares)
        return np.array([by_depth, np.log2(self.masses) @ shares]) * self._temperatures

    def least_costs(self, prices: Multipliers) -> Floats:
        """At each end, the least mean cost of a pattern, without smoothing."""
        keys = self._keys(prices)
        order = np.argsort(keys, axis=-1)
        filled = np.take_along_axis(self._eligible[None], order, axis=-1).cumsum(axis=-1)
        last = np.take_along_axis(order, (filled < self._targets[:, None]).sum(axis=-1, keepdims=True), axis=-1)
        thresholds = np.take_along_axis(keys, last, axis=-1)
        below = (np.maximum(thresholds - keys, 0) * self._eligible).sum(axis=-1)
        return (thresholds[..., 0] - below / self._targets).min(axis=1)

    def _keys(self, prices: Multipliers) -> Floats:
        """(ends, patterns, scenarios): reduced costs for each unit of mass."""
        charges = prices.depth * self._depths + prices.difficulty * np.log2(self.masses)
        keys = charges[..., None] * self._temperatures
        keys += self._costs
        keys -= prices.values[:, None]
        return keys

    def _soft_minimum(self, values: Floats) -> tuple[float, Floats]:
        """With its derivatives, which sum to 1."""
        chances = np.exp((values.min() - values) / self._softness)
        return values.min() - self._softness * np.log(chances.sum()), chances / chances.sum()


@lean_kernel
def _fill_ramps(
    keys: Floats, eligible: Floats, targets: Floats, ramp: float, thresholds: Floats, costs: Floats, inside: Floats
) -> None:
    """For each pattern, move its threshold until the ramp takes in its mass, and give its mean cost and `inside`.

    That is Newton's method, with steps that double until the root is bracketed, and bisection after that.
    """
    for k in range(len(targets)):
        threshold = thresholds[k]
        too_low = -np.inf
        too_high = np.inf
        longest = ramp
        for _ in range(60):
            mass = on_ramp = below = 0.0
            for i in range(keys.shape[1]):
                gap = threshold - keys[k, i]
                level = min(max(gap / ramp + 0.5, 0.0), 1.0)
                inside[k, i] = level * eligible[k, i]
                mass += inside[k, i]
                on_ramp += eligible[k, i] * ((level > 0) & (level < 1))
                below += inside[k, i] * (gap + ramp * (1 - level) / 2)
            thresholds[k] = threshold
            costs[k] = threshold - below / targets[k]
            missing = targets[k] - mass
            # Relative to what the pattern holds or leaves out. The cost is off by about the square of that.
            if abs(missing) <= targets[k] * (1e-4 * (1 - targets[k]) + 2 * ROUNDING):
                break
            if missing > 0:
                too_low = threshold
            else:
                too_high = threshold
            threshold += min(max(ramp * missing / max(on_ramp, LEAST_MASS), -longest), longest)
            longest *= 2
            if not too_low < threshold < too_high:
                threshold = (too_low + too_high) / 2
