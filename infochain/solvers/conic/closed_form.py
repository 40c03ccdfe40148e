"""Programs that need no solver, because no row, cone or quadratic term joins two variables.

That is what remains of most models without recourse once the decision is fixed: each variable is one of
cvxpy's stand-ins for a square, a logarithm or a maximum. Each row or cone then confines its variable to
an interval, and a quadratic in one variable has its minimum there at the clipped vertex.
"""

import numpy as np

from infochain.arrays import Floats
from infochain.solvers.conic.cones import Cone, Kind, rows_of_kind, with_rows
from infochain.solvers.conic.program import ConeProgram
from infochain.solvers.conic.solutions import FAILED, INFEASIBLE, ConicSolutions

type Ends = tuple[Floats | float, Floats | float]


def has_closed_form(program: ConeProgram) -> bool:
    entries = np.bincount(program.matrix.row, minlength=program.height)
    if (entries > 1).any() or (program.quadratic.row != program.quadratic.column).any():
        return False
    return all(_invertible(cone, entries[rows]) for cone, rows in with_rows(program.cones) if not cone.linear)


def solve_in_closed_form(program: ConeProgram, slack: float) -> ConicSolutions:
    """The cost is FAILED wherever a solver must decide."""
    if not has_closed_form(program):
        return ConicSolutions.blank(program.count, program.width)
    with np.errstate(all="ignore"):
        low, high = _slack_intervals(program, slack)
        exact = _column_intervals(program, low, high)
        lower, upper = _column_intervals(program, low - slack, high + slack)
        points = np.clip(np.clip(_vertices(program), *exact), lower, upper)
        costs = program.objective(points)
    constant = program.matrix.largest_in_rows() == 0
    broken = constant & ((program.rhs < low - slack) | (program.rhs > high + slack))
    empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    decided = np.isfinite(costs) & ~np.isnan(low).any(axis=1) & ~np.isnan(high).any(axis=1)
    costs = np.where(broken.any(axis=1) | empty.any(axis=1), INFEASIBLE, np.where(decided, costs, FAILED))
    solved = np.isfinite(costs)
    return ConicSolutions(np.where(solved[:, None], points, 0), costs, np.where(solved, 0, np.inf))


def _invertible(cone: Cone, entries: np.ndarray) -> bool:
    """Whether the cone's one variable, if any, is confined to an interval that has a formula."""
    if cone.kind is Kind.SEMIDEFINITE:
        return not entries.any()
    return entries.sum() <= 1 and not (cone.kind is Kind.EXPONENTIAL and entries[1])


def _vertices(program: ConeProgram) -> Floats:
    """Each variable's best value if it were free."""
    curvature = program.quadratic.times(np.ones((1, program.width)))
    return np.where(program.cost == 0, 0, -program.cost / np.abs(curvature))


def _slack_intervals(program: ConeProgram, slack: float) -> tuple[Floats, Floats]:
    """The range of each row's slack, given the constant slacks of its cone's other rows."""
    low = np.where(rows_of_kind(program.cones, Kind.ZERO, Kind.NONNEGATIVE), 0, np.full(program.rhs.shape, -np.inf))
    high = np.where(rows_of_kind(program.cones, Kind.ZERO), 0, np.full(program.rhs.shape, np.inf))
    entries = np.bincount(program.matrix.row, minlength=program.height)
    for cone, rows in with_rows(program.cones):
        if not cone.linear:
            signed = rows[_signed_rows(cone)]
            low[:, signed] = 0
            slacks = np.where(np.isin(rows, signed), np.maximum(program.rhs[:, rows], 0), program.rhs[:, rows])
            free = int(entries[rows].argmax())
            if not entries[rows].any():
                slacks += slack * cone.inward()  # A constraint on the decision alone, which may be tight.
            low[:, rows[free]], high[:, rows[free]] = _INTERVALS[cone.kind](cone, slacks, free)
    return low, high


def _column_intervals(program: ConeProgram, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The range of each variable z in which low ≤ rhs − a·z ≤ high."""
    matrix = program.matrix
    at_low = (program.rhs - low)[:, matrix.row] / matrix.values
    at_high = (program.rhs - high)[:, matrix.row] / matrix.values
    rising = matrix.values > 0
    falling = matrix.values < 0
    lower = np.full((program.width, program.count), -np.inf)
    upper = np.full((program.width, program.count), np.inf)
    np.maximum.at(lower, matrix.column, np.select([rising, falling], [at_high, at_low], -np.inf).T)
    np.minimum.at(upper, matrix.column, np.select([rising, falling], [at_low, at_high], np.inf).T)
    return lower.T, upper.T


def _signed_rows(cone: Cone) -> slice:
    """The rows that cannot be negative."""
    signed = {
        Kind.SECOND_ORDER: slice(1),
        Kind.ROTATED: slice(2),
        Kind.EXPONENTIAL: slice(1, None),
        Kind.POWER: slice(-1),
    }
    return signed.get(cone.kind, slice(0))


def _squares(slacks: Floats, *left_out: int) -> Floats:
    return (np.delete(slacks, left_out, axis=1) ** 2).sum(axis=1)


def _second_order(cone: Cone, slacks: Floats, free: int) -> Ends:
    if free == 0:
        return np.sqrt(_squares(slacks, 0)), np.inf
    radius = np.sqrt(slacks[:, 0] ** 2 - _squares(slacks, 0, free))
    return -radius, radius


def _rotated(cone: Cone, slacks: Floats, free: int) -> Ends:
    if free < 2:
        return _squares(slacks, 0, 1) / slacks[:, 1 - free], np.inf
    radius = np.sqrt(slacks[:, 0] * slacks[:, 1] - _squares(slacks, 0, 1, free))
    return -radius, radius


def _exponential(cone: Cone, slacks: Floats, free: int) -> Ends:
    x, y, z = slacks.T
    return (-np.inf, y * np.log(z / y)) if free == 0 else (y * np.exp(x / y), np.inf)


def _power(cone: Cone, slacks: Floats, free: int) -> Ends:
    factors = slacks[:, :-1] ** np.array(cone.exponents)
    if free == cone.size - 1:
        return -factors.prod(axis=1), factors.prod(axis=1)
    others = np.delete(factors, free, axis=1).prod(axis=1)
    return (np.abs(slacks[:, -1]) / others) ** (1 / cone.exponents[free]), np.inf


def _semidefinite(cone: Cone, slacks: Floats, free: int) -> Ends:
    """A constant matrix: everything or nothing."""
    i, j = np.tril_indices(cone.order)
    matrices = np.zeros((len(slacks), cone.order, cone.order))
    matrices[:, i, j] = slacks / np.where(i == j, 1, np.sqrt(2))
    return np.where(np.linalg.eigvalsh(matrices)[:, 0] >= 0, -np.inf, np.inf), np.inf


_INTERVALS = {
    Kind.SECOND_ORDER: _second_order,
    Kind.ROTATED: _rotated,
    Kind.EXPONENTIAL: _exponential,
    Kind.POWER: _power,
    Kind.SEMIDEFINITE: _semidefinite,
}
