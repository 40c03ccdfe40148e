"""Every decision that a small linear program can ever need.

Each scenario's cost is convex and piecewise linear in the first stage x. Where their sum F is linear, so is each
of them. So under any positive weights, one of the vertices of F's graph is optimal.

The map (x, t) → (x, 1) / (1 + t), for a regret t ≥ F(x) − min F, turns the region above that graph into a
polytope, even if x is unbounded. Its furthest point in any direction is a linear program.
"""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np
import scipy

from infochain.arrays import Floats, Ints
from infochain.bounds.vertices.polytope import FLAT, explore_polytope
from infochain.problems.linear import LinearProblem
from infochain.solvers.linear.batch import Program
from infochain.solvers.linear.methods.highs import loaded
from infochain.solvers.linear.methods.milp import Milp, stacked
from infochain.solvers.linear.program import compile_program

MAX_FIRST_STAGE = 6
"""The facets of a hull multiply with its dimension."""


class Vertices(NamedTuple):
    decisions: Floats
    regrets: Floats
    """The mean regret of each."""
    walls: Floats
    """Rows w with w·(x, 1) ≤ 0 where x is feasible in every scenario, for x in the solvers' units."""


class _GiveUp(Exception):
    """The polytope is unbounded, a solve failed, or the allowance ran out."""


def is_enumerable(problem: LinearProblem) -> bool:
    """Whether the program is continuous, with few first-stage variables."""
    return problem.convex and len(problem.model.first_stage) <= MAX_FIRST_STAGE


def vertex_decisions(
    problem: LinearProblem, centre: Floats, spread: Floats, unit: float, may_solve: Callable[[int], bool]
) -> Vertices | None:
    """The vertices, or None if they are out of reach.

    Args:
        centre, spread, unit: a typical decision, how much each variable varies, and a typical regret.
        may_solve: asked before each solve, with the program's number of nonzeros.
    """
    program = compile_program(problem.model, problem.scenarios, problem.random)
    to_polytope = np.eye(len(centre) + 1)
    to_polytope[:-1] = np.column_stack([np.diag(program.decision_scale), program.origin - centre]) / spread[:, None]
    probabilities = problem.scenarios.probabilities
    try:
        cone = _Cone(program, np.flatnonzero(probabilities > 0), probabilities[probabilities > 0], may_solve)
        cone.cut_at_regret(unit / program.cost_scale)
        points, normals = explore_polytope(lambda way: to_polytope @ cone.furthest(way @ to_polytope), len(to_polytope))
    except _GiveUp, scipy.spatial.QhullError:
        return None
    points = points[points[:, -1] > 1e-11]  # The others are directions, and no decisions.
    decisions = centre + spread * points[:, :-1] / points[:, -1:]
    return Vertices(decisions, unit * (1 / points[:, -1] - 1), normals @ to_polytope)


def has_complete_recourse(problem: LinearProblem, walls: Floats, may_solve: Callable[[int], bool]) -> bool:
    """Whether it is proved that a decision which is feasible in one scenario is feasible in all."""
    program = compile_program(problem.model, problem.scenarios, problem.random)
    try:
        for scenario in np.flatnonzero(problem.scenarios.probabilities > 0):
            cone = _Cone(program, np.array([scenario]), np.ones(1), may_solve)
            if any(wall @ cone.furthest(wall) > FLAT for wall in walls):
                return False
    except _GiveUp:
        return False
    return True


class _Cone:
    """The feasible (s·x, s) of some scenarios, on HiGHS. At first s is 1."""

    def __init__(self, program: Program, indices: Ints, weights: Floats, may_solve: Callable[[int], bool]) -> None:
        self._may_solve = may_solve
        milp = _homogeneous(stacked(program, program.joint.values[indices], weights))
        self._cost = milp.cost
        self._nonzeros = len(milp.value)
        self._last = len(self._cost) - 1
        self._projected = np.append(np.arange(program.first), self._last).astype(np.int32)
        # Only the costs change between solves, which suits the primal simplex method.
        options = {"presolve": "off", "simplex_strategy": 4, "primal_feasibility_tolerance": 1e-9}
        self._highs = loaded(milp._replace(cost=np.zeros_like(milp.cost)), "The problem", options)

    def cut_at_regret(self, unit: float) -> None:
        """Free s, and require s·(1 + regret / unit) ≤ 1."""
        everything = np.arange(len(self._cost), dtype=np.int32)
        row = self._cost / unit
        row[self._last] = 1 - row @ self._minimise(everything, row)
        self._highs.changeColsCost(len(everything), everything, np.zeros(len(everything)))
        self._highs.changeColBounds(self._last, 0.0, np.inf)
        if self._highs.addRow(-np.inf, 1.0, len(row), everything, row) != highspy.HighsStatus.kOk:
            raise _GiveUp  # A warning means that entries were dropped as too small.

    def furthest(self, direction: Floats) -> Floats:
        """The (s·x, s) that goes furthest in this direction."""
        return self._minimise(self._projected, -direction)[self._projected]

    def _minimise(self, columns: np.ndarray, cost: Floats) -> Floats:
        if not self._may_solve(self._nonzeros):
            raise _GiveUp
        self._highs.changeColsCost(len(columns), columns, cost)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise _GiveUp
        return np.array(self._highs.getSolution().col_value)


def _homogeneous(milp: Milp) -> Milp:
    """The program in (s·z, s), with s held at 1. A limit l ≤ a·z ≤ u becomes a·z − l·s ≥ 0 and a·z − u·s ≤ 0."""
    sparse = scipy.sparse
    width = len(milp.cost)
    matrix = sparse.csr_array((milp.value, (milp.row, milp.column)), (len(milp.row_lower), width))
    matrix = sparse.vstack([matrix, sparse.eye_array(width)], format="csr")
    # A variable's sign stays a bound, which costs the solver far less than a row.
    nonnegative = milp.lower == 0
    lower = np.append(milp.row_lower, np.where(nonnegative, -np.inf, milp.lower))
    upper = np.append(milp.row_upper, milp.upper)
    above = np.flatnonzero(upper < np.inf)
    below = np.flatnonzero((lower > -np.inf) & (lower != upper))
    blocks = [[matrix[above], -upper[above, None]], [-matrix[below], lower[below, None]]]
    entries = sparse.block_array(blocks, format="csc").tocoo()
    row_lower = np.append(np.where(lower == upper, 0.0, -np.inf)[above], np.full(len(below), -np.inf))
    return Milp(
        row=entries.row,
        column=entries.col,
        value=entries.data,
        cost=np.append(milp.cost, 0.0),
        lower=np.append(np.where(nonnegative, 0.0, -np.inf), 1.0),
        upper=np.append(np.full(width, np.inf), 1.0),
        row_lower=row_lower,
        row_upper=np.zeros(len(row_lower)),
        integer=np.zeros(width + 1, dtype=bool),
    )
