"""The check on what Clarabel returns, whose status is not taken on trust.

With slacks s and multipliers y, the cost of its point z is wrong by at most about

    s·y  +  |y|·|A·z + s − b|  +  |z|·|P·z + Aᵀ·y + c|

that is, the duality gap and each residual at its price.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from infochain.arrays import Bools, Floats
from infochain.solvers.conic.cones import RowRole
from infochain.solvers.conic.extensive import Conic
from infochain.solvers.conic.solutions import FAILED, INFEASIBLE, UNBOUNDED

_VERDICTS = {
    "PrimalInfeasible": INFEASIBLE,
    "AlmostPrimalInfeasible": INFEASIBLE,
    "DualInfeasible": UNBOUNDED,
    "AlmostDualInfeasible": FAILED,
}


@dataclass(frozen=True, eq=False)
class CheckedPoint:
    """Where Clarabel ended. If the program is infeasible, the multipliers prove it."""

    verdict: float | None
    """INFEASIBLE, UNBOUNDED or FAILED, or None if there is a point."""
    point: Floats
    multipliers: Floats
    row_errors: Floats
    column_errors: Floats
    violations: Floats
    """Each row's residual, relative to its size."""
    savings: Floats
    """What each row's loosening took off the cost."""

    @staticmethod
    def failed() -> CheckedPoint:
        nothing = np.zeros(0)
        return CheckedPoint(FAILED, nothing, nothing, nothing, nothing, nothing, nothing)


def proven_infeasible(conic: Conic, found: CheckedPoint, slack: float, blocks: int) -> Bools:
    """For each of so many equal blocks, whether its part of Farkas's certificate holds even with the slack."""
    multipliers = found.multipliers.reshape(blocks, -1)
    rhs = conic.rhs.reshape(blocks, -1)
    shortfall = -(rhs * multipliers).sum(axis=1) - slack * np.abs(multipliers).sum(axis=1)
    residual = np.abs(conic.matrix.T @ found.multipliers).reshape(blocks, -1).sum(axis=1)
    return shortfall > 1e6 * residual  # It must rule out every point within a million units of the origin.


def checked(conic: Conic, solution: Any, sizes: Floats, loosening: Floats) -> CheckedPoint:
    """`conic` is as it was posed: its rows loosened by so much, and then divided by these sizes."""
    point = np.array(solution.x)
    slacks = np.array(solution.s)
    multipliers = np.array(solution.z)
    verdict = _VERDICTS.get(str(solution.status))
    if not all(np.isfinite(each).all() for each in (point, slacks, multipliers)):
        verdict = FAILED
    with np.errstate(all="ignore"):
        actual = conic.rhs - conic.matrix @ point
        slacks = _nearby_in_cones(conic, actual, slacks)
        primal = np.abs(slacks - actual)
        dual = np.abs(conic.quadratic @ point + conic.matrix.T @ multipliers + conic.cost)
        savings = multipliers / sizes * loosening
        return CheckedPoint(
            verdict=verdict,
            point=point,
            multipliers=multipliers / sizes,
            row_errors=slacks * multipliers + np.abs(multipliers) * primal,
            column_errors=dual * (1 + np.abs(point)),
            violations=primal / (1 + np.abs(slacks) + np.abs(conic.rhs)),
            savings=savings,
        )


def _nearby_in_cones(conic: Conic, actual: Floats, reported: Floats) -> Floats:
    """Slacks in the cones, near the actual ones. In its last steps, Clarabel's own often drift from a good point."""
    radius = conic.roles == RowRole.RADIUS
    coordinate = conic.roles == RowRole.COORDINATE
    slacks = np.select([coordinate, conic.inequality], [actual, np.maximum(actual, 0)], reported)
    squares = np.bincount(radius.cumsum()[coordinate] - 1, actual[coordinate] ** 2, radius.sum())
    slacks[radius] = np.maximum(actual[radius], np.sqrt(squares))
    return slacks
