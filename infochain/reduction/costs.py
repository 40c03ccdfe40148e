"""The cost of moving probability from one scenario to another.

c_p(ω, ω′) = max(1, ‖ω − ω_0‖, ‖ω′ − ω_0‖)^(p−1) · ‖ω − ω′‖. For p > 1 this is no metric, and the
reduced cost ĉ, the cheapest path through the scenarios, takes its place.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from infochain.arrays import Floats, Ints, as_floats
from infochain.errors import InputError, check_choice, check_flag, check_number
from infochain.runtime.compiled import lean_kernel

MAX_PATH_POINTS = 4000
"""Shortest paths take N³ steps and N² numbers."""
MAX_ORDER = 50
"""Distances are raised to this power, and would overflow not far beyond it."""

MODIFIERS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "product": np.multiply,
    "mean": lambda u, v: (u + v) / 2,
    "geometric": lambda u, v: np.sqrt(u * v),
    "max": np.maximum,
    "min": np.minimum,
}


@dataclass(frozen=True, kw_only=True)
class Cost:
    """A Fortet–Mourier cost. The default, of order 1, is the Euclidean distance.

    Args:
        order: p. Appendix B suggests l + 1 for a linear problem with l periods of recourse.
        center: ω_0, as a point or as "mean" or "origin".
        standardize: divide each parameter by its standard deviation first.
        f_c: divide ĉ by this function of the two pseudotemperatures: "product", "mean",
            "geometric", "max" or "min". Cells then grow where the source is weak.
    """

    order: float = 1
    center: str | Sequence[float] = "mean"
    standardize: bool = False
    f_c: str | None = None

    def __post_init__(self) -> None:
        check_number("cost.order", self.order, 1, MAX_ORDER)
        check_flag("cost.standardize", self.standardize)
        if isinstance(self.center, str):
            check_choice("cost.center", self.center, ("mean", "origin"))
        if self.f_c is not None:
            check_choice("cost.f_c", self.f_c, MODIFIERS)

    def between(self, points: Floats, probabilities: Floats, pseudotemperature: Floats | None = None) -> Distances:
        """The reduced costs between `points`, of shape (scenarios, parameters)."""
        if self.order > 1 and len(points) > MAX_PATH_POINTS:
            raise InputError(
                f"A cost of order {self.order:g} needs shortest paths between all {len(points):,} scenarios, "
                f"and {MAX_PATH_POINTS:,} is the most that fits. Use cost=euclidean or cost=standardized."
            )
        mean = probabilities @ points
        shifted = points - self._origin(mean)
        if self.standardize:
            spread = np.sqrt(probabilities @ (points - mean) ** 2)
            shifted /= np.where(np.ptp(points[probabilities > 0], axis=0) > 0, spread, 1.0)
        if pseudotemperature is None:
            pseudotemperature = np.ones(len(points))
        return Distances(self, shifted, pseudotemperature, probabilities > 0)

    def _origin(self, mean: Floats) -> Floats:
        if isinstance(self.center, str):
            return mean if self.center == "mean" else np.zeros_like(mean)
        center = as_floats("cost.center", self.center)
        if center.shape != mean.shape or not np.isfinite(center).all():
            raise InputError(f"cost.center must be mean, origin or a list of {len(mean)} numbers.")
        return center


@dataclass(frozen=True, eq=False)
class Distances:
    """ĉ between given points, computed when asked for."""

    cost: Cost
    points: Floats
    """Measured from ω_0, in the cost's units."""
    pseudotemperature: Floats
    present: np.ndarray
    """Paths lead only through these: a scenario of probability 0 is absent."""

    @property
    def euclidean(self) -> bool:
        return self.cost.order == 1 and self.cost.f_c is None

    def block(self, rows: Ints, columns: Ints) -> Floats:
        """ĉ(i, k) for i in `rows` and k in `columns`."""
        if self.cost.order > 1:
            block = self._paths[np.ix_(rows, columns)]
        else:
            block = _euclidean(self.points[rows], self.points[columns])
        if self.cost.f_c is not None:
            block /= MODIFIERS[self.cost.f_c](self.pseudotemperature[rows, None], self.pseudotemperature[columns])
        return block

    def matrix(self) -> Floats:
        """ĉ between all points."""
        everything = np.arange(len(self.points))
        return self.block(everything, everything)

    @cached_property
    def _paths(self) -> Floats:
        growth = np.maximum(1, np.linalg.norm(self.points, axis=1)) ** (self.cost.order - 1)
        costs = _euclidean(self.points, self.points) * np.maximum.outer(growth, growth)
        _shorten(costs, np.flatnonzero(self.present))
        return costs


@lean_kernel
def _shorten(costs: Floats, stops: Ints) -> None:
    """Floyd–Warshall. SciPy's reads a zero, between two copies of a scenario, as no edge."""
    for stop in stops:
        onward = costs[stop]
        for start in range(len(costs)):
            row = costs[start]
            first_leg = row[stop]
            for end in range(len(costs)):
                row[end] = min(row[end], first_leg + onward[end])


def _euclidean(first: Floats, second: Floats) -> Floats:
    """Between each pair of rows. A few are computed sooner than SciPy's routine is imported."""
    if len(first) * second.size > 10_000:
        return scipy.spatial.distance.cdist(first, second)
    return np.sqrt(((first[:, None] - second) ** 2).sum(axis=-1))
