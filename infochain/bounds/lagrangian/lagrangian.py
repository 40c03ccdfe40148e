"""The Lagrangian of the best question, for α in an interval.

A question meets Y(α) ≤ h(G). So for any prices λ, μ ≥ 0 its loss is at least

    loss(α) + λ·Y(α) − μ·G − max_G [λ·h(G) − μ·G].

Loss is concave in α. Y is convex, so its tangent at the interval's middle may take its place. The sum is then
concave, and least at one of the interval's two ends. That costs only the square of the interval's width.

At an end, all three terms split by cell. A cell S of mass m with decision x adds

    Σ_{i ∈ S} p_i·[(1 − α)·r(i, x) + α·R(x) + u_i·charge(m)],   charge(m) = λ·y(m) − μ·g(m).

With a value v_i for each scenario, that is Σ_{i ∈ S} p_i·v_i plus the cell's reduced cost. The cells' masses sum
to 1, so no question gets below Σ p_i·v_i plus the least reduced cost for each unit of mass.
"""

from dataclasses import dataclass

import numpy as np

from infochain.arrays import Floats, Ints

ENDS = (0, 1)


@dataclass(frozen=True)
class AlphaInterval:
    """Of α."""

    low: float
    high: float

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low

    def alpha(self, end: Ints | int) -> Floats:
        """α at these ends: 0 is the low one, and 1 the high one."""
        return self.low + np.asarray(end) * self.width

    def halves(self) -> tuple[AlphaInterval, AlphaInterval]:
        return AlphaInterval(self.low, self.middle), AlphaInterval(self.middle, self.high)

    def depth(self, end: Ints | int, masses: Floats) -> Floats:
        """y(m): the tangent to a cell's depth, for each unit of its heat."""
        alpha = self.alpha(end)
        right = 1 - alpha * (1 - masses)
        right_in_the_middle = 1 - self.middle * (1 - masses)
        return right * np.log2(right_in_the_middle / masses) + alpha * (1 - masses) * np.log2(self.middle)


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Lagrange multipliers. Any give a bound, and good ones a tight one."""

    values: Floats
    """(ends, scenarios): v_i."""
    depth: float
    """λ"""
    difficulty: float
    """μ"""

    def charge(self, interval: AlphaInterval, end: Ints | int, masses: Floats) -> Floats:
        """What cells of these masses pay for each unit of their heat."""
        return self.depth * interval.depth(end, masses) + self.difficulty * np.log2(masses)

    def sag(self, interval: AlphaInterval, end: int, lightest: Floats, heaviest: Floats) -> Floats:
        """The most by which the charge can lie below its chord between these masses.

        That is an eighth of the width squared, times a bound on the second derivative:
        m²·ln 2·charge″(m) ≤ λ·(1 − α + α·m) − μ.
        """
        curvature = np.maximum(self.depth * (1 - interval.alpha(end) * (1 - heaviest)) - self.difficulty, 0)
        return curvature / np.log(2) * ((heaviest - lightest) / lightest / 2) ** 2 / 2

    def towards(self, other: Multipliers, share: float) -> Multipliers:
        return Multipliers(
            self.values + share * (other.values - self.values),
            self.depth + share * (other.depth - self.depth),
            self.difficulty + share * (other.difficulty - self.difficulty),
        )
