"""The extensive form of a linear program over outcomes. Each answer has its own copy of the scenario tree."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from infochain.arrays import Bools, Floats, Ints
from infochain.problems.linear import LinearProblem
from infochain.problems.multistage import MultistageProblem
from infochain.problems.risk.gamble import Gamble, Joint, answers_of
from infochain.runtime.limits import OutOfTime, current_limits
from infochain.solvers.linear import items as kinds
from infochain.solvers.linear.methods.checking import solve_checked
from infochain.solvers.linear.methods.highs import Goal, Highs
from infochain.solvers.linear.methods.milp import one_scenario
from infochain.solvers.linear.model import LinearModel
from infochain.solvers.linear.program import compile_program
from infochain.theory.scenarios import Scenarios

Linear = LinearProblem | MultistageProblem

_HASTY = Goal(gap=0.2, patience=50)
"""Noisy answers can make an integer program a hundred times harder. Most questions get only so many nodes."""


@dataclass(frozen=True)
class Form:
    """row_lower ≤ matrix·z ≤ row_upper and lower ≤ z ≤ upper, in the model's own units."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def with_columns(self, count: int, lower: float, upper: float, *, integer: bool = False) -> Form:
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, sparse.csr_array((len(self.row_lower), count))], format="csr"),
            lower=np.append(self.lower, np.full(count, lower)),
            upper=np.append(self.upper, np.full(count, upper)),
            integer=np.append(self.integer, np.full(count, integer)),
        )

    def with_rows(self, blocks: list[sparse.csr_array | Floats], upper: ArrayLike) -> Form:
        """More rows, whose blocks stand side by side, and which have only an upper limit."""
        rows = sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(rows.shape[0], -np.inf)),
            row_upper=np.append(self.row_upper, upper),
        )

    def minimise(self, cost: Floats, gamble: Gamble) -> tuple[Floats | None, float]:
        """The best point, or None if there is none, and its absolute gap. Columns beyond `cost` cost nothing."""
        model = LinearModel(
            cost=np.append(cost, np.zeros(len(self.lower) - len(cost))),
            matrix=self.matrix,
            first_stage={str(column): column for column in range(len(self.lower))},
            row_lower=self.row_lower,
            row_upper=self.row_upper,
            lower=self.lower,
            upper=self.upper,
            integer=np.flatnonzero(self.integer).tolist(),
        )
        program = compile_program(model, Scenarios([0.0]), {})
        milp = one_scenario(program.joint, program.joint.values[0], program.integer)
        # The outcomes' weights differ widely, and beside the solver's tolerance the largest cost must not be huge.
        unit = max(1.0, float(np.abs(milp.cost).max()) / 2**12)
        milp = milp._replace(cost=milp.cost / unit)
        highs = Highs()
        goal = Goal(current_limits().gap)
        if goal.exact and not gamble.thorough:
            goal = _HASTY
        outcome = solve_checked(highs, milp, "The joint problem over the answers", goal)
        gamble.work += highs.seconds / 2 + 5e-3 + 2e-6 * self.matrix.nnz
        if outcome.point is None:
            if outcome.cut_off:
                raise OutOfTime("The time ran out before the solver had a feasible decision.")
            return None, 0.0
        gap = (outcome.cost - outcome.bound) * unit * program.cost_scale
        return outcome.point * program.decision_scale + program.origin, gap


class JointProgram:
    """A model's numbers in each outcome, and where each outcome's variables are in the extensive form.

    Args:
        shared: a first-stage column that has one value for all answers.
    """

    def __init__(self, problem: Linear, joint: Joint, shared: int | None = None) -> None:
        self._problem = problem
        self._joint = joint
        self._answers = answers_of(joint)
        items, self._height, width = kinds.fixed_items(problem.model)
        self._items, self._values = kinds.with_random(items, self._height, width, problem.scenarios, problem.random)
        self._stages, nodes = _stages_and_nodes(problem, width)
        self._nodes = self._answers[:, None] * (nodes.max() + 1) + nodes[joint.indices] + 1
        copies = self._nodes[:, self._stages]
        if shared is not None:
            copies[:, shared] = 0
        self.columns = np.unique(copies * width + np.arange(width), return_inverse=True)[1].reshape(copies.shape)
        """(outcomes, the model's columns)"""
        self.width = int(self.columns.max()) + 1
        sign = -1 if problem.model.maximize else 1
        outcomes = np.repeat(np.arange(joint.nnz), width)
        self.prices = sparse.csr_array((sign * self._numbers(kinds.COST).ravel(), (outcomes, self.columns.ravel())))
        self.prices.eliminate_zeros()
        self.constants = sign * self._numbers(kinds.OFFSET)[:, 0]
        """Each outcome costs prices @ point + constants."""

    def _picked(self, chosen: Ints) -> Floats:
        """(outcomes, chosen items)"""
        items = self._items[chosen]
        numbers = np.tile(items.value, (self._joint.nnz, 1))
        numbers[:, items.is_random] = self._values[np.ix_(self._joint.indices, items.source[items.is_random])]
        return numbers

    def _numbers(self, kind: int) -> Floats:
        """(outcomes, rows or columns), for any kind of item but the matrix's."""
        chosen = np.flatnonzero(self._items.kind == kind)
        return self._picked(chosen[np.argsort(np.maximum(self._items.row, self._items.column)[chosen])])

    def rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """Every row of the model for one outcome after another, and their limits."""
        entries = np.flatnonzero(self._items.kind == kinds.MATRIX)
        rows = np.arange(self._joint.nnz)[:, None] * self._height + self._items.row[entries]
        places = rows.ravel(), self.columns[:, self._items.column[entries]].ravel()
        shape = self._joint.nnz * self._height, self.width
        matrix = sparse.csr_array((self._picked(entries).ravel(), places), shape=shape)
        matrix.eliminate_zeros()
        return matrix, self._numbers(kinds.ROW_LOWER).ravel(), self._numbers(kinds.ROW_UPPER).ravel()

    def is_plain(self, row: int) -> bool:
        """Whether the row has only first-stage variables, with coefficients that are not random."""
        entries = self._items[(self._items.kind == kinds.MATRIX) & (self._items.row == row)]
        return not entries.is_random.any() and not self._stages[entries.column].any()

    def form(self, without: Collection[int] = ()) -> Form:
        """The constraints, but for these rows of the model. A row that is not random has one copy for each node."""
        items = self._items[self._items.row >= 0]
        stages = np.zeros(self._height, dtype=np.int64)
        own = np.where(items.column >= 0, self._stages[items.column], 0)
        np.maximum.at(stages, items.row, np.where(items.is_random, self._nodes.shape[1] - 1, own))
        kept = np.unique(self._nodes[:, stages] * self._height + np.arange(self._height), return_index=True)[1]
        kept = kept[~np.isin(kept % max(self._height, 1), list(without))]
        lower = np.full(self.width, -np.inf)
        upper = np.full(self.width, np.inf)
        integer = np.zeros(self.width, dtype=bool)
        np.maximum.at(lower, self.columns, self._numbers(kinds.LOWER))
        np.minimum.at(upper, self.columns, self._numbers(kinds.UPPER))
        integer[self.columns[:, list(self._problem.model.integer)]] = True
        matrix, row_lower, row_upper = self.rows()
        return Form(matrix[kept], row_lower[kept], row_upper[kept], lower, upper, integer)

    def decisions(self, point: Floats) -> list[Floats]:
        """Each answer's decision, as the problem writes it. That of an answer which is never given is NaN."""
        problem = self._problem
        last = self._nodes.shape[1] - 1
        chosen = [*problem.model.first_stage.values(), *np.flatnonzero((self._stages > 0) & (self._stages < last))]
        places = np.arange(len(chosen))[None]
        if isinstance(problem, MultistageProblem):
            places = problem.form.columns[:, : len(chosen)]
        decisions = np.full((self._joint.shape[0], places.max() + 1), math.nan)
        own = places[self._joint.indices % len(places)]
        decisions[self._answers[:, None], own] = point[self.columns[:, chosen]]
        return list(decisions)


def _stages_and_nodes(problem: Linear, width: int) -> tuple[Ints, Ints]:
    """The stage of each column, and (scenarios, stages) nodes."""
    if isinstance(problem, MultistageProblem):
        return np.append(problem.stages, [problem.tree.stages - 1] * width)[:width], problem.tree.nodes
    leaves = np.arange(len(problem.scenarios)) + 1
    stages = np.ones(width, dtype=np.int64)
    stages[list(problem.model.first_stage.values())] = 0
    return stages, np.column_stack([0 * leaves, leaves])
