"""A two-stage linear or mixed-integer program, with the method that suits its structure."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, Ints
from infochain.errors import SolveError, check_choice
from infochain.problems.protocol import BoundedSolution, Problem, Solution
from infochain.runtime.limits import OutOfTime
from infochain.solvers.linear.methods.routes import Routes, enumerated_decisions, rounding_error
from infochain.solvers.linear.model import Entry, LinearModel
from infochain.solvers.linear.program import compile_program
from infochain.solvers.results import Incumbent, Measure
from infochain.theory.scenarios import Scenarios

_MAX_OFFERED = 4096
_OFFERED_SECONDS = 60
"""`all_decisions` offers no more decisions than that, nor any that take longer than this to evaluate."""


class LinearProblem(Problem):
    """A linear model in which any costs, matrix entries, bounds and right-hand sides are random.

    Args:
        model: one scenario's program.
        scenarios: the parameters and probabilities.
        random: for each random entry, the parameter that it equals, or its value in every scenario.
        method: "auto" picks by the model's structure. "extensive" hands every solve to HiGHS as a
            fresh extensive form: slower, and a second opinion.

    A newsvendor buys at 1 and sells, up to the demand, at 3:

    >>> model = LinearModel(cost=[1, -3], matrix=[[-1, 1]], row_upper=0, first_stage={"order": 0})
    >>> problem = LinearProblem(model, Scenarios([10, 20], ["demand"]), {("upper", 1): "demand"})
    >>> problem.solve(np.array([0.5, 0.5]))
    Solution(decision=array([20.]), cost=-25.0)
    """

    def __init__(
        self, model: LinearModel, scenarios: Scenarios, random: Mapping[Entry, str | ArrayLike], *, method: str = "auto"
    ) -> None:
        self.model = model
        self.scenarios = scenarios
        self.random = random
        self.maximize = model.maximize
        self._plain = check_choice("problem.method", method, ("auto", "extensive")) == "extensive"
        self._program = compile_program(model, scenarios, random)
        self.convex = not self._program.has_integers
        self._constants = self._program.constants
        self._enumerated = None if self._plain else enumerated_decisions(self._program)
        self._solvers: list[Routes] = []
        """Empty until they are needed. The centred problem shares the list."""

    def rebuilt(self, model: LinearModel, random: Mapping[Entry, str | ArrayLike]) -> LinearProblem:
        """Another model on the same scenarios. If it only appends columns and rows, the two share their decisions."""
        return LinearProblem(model, self.scenarios, random, method="extensive" if self._plain else "auto")

    @property
    def _routes(self) -> Routes:
        if not self._solvers:
            self._solvers.append(Routes(self._program, self._enumerated, plain=self._plain))
        return self._solvers[0]

    def forget(self) -> None:
        self._solvers.clear()

    def centred(self) -> tuple[LinearProblem, Floats]:
        centred = copy.copy(self)
        centred._constants = np.zeros(len(self.scenarios))
        return centred, self._constants

    def solve(self, weights: Floats) -> Solution:
        return self.solve_many([weights])[0]

    def solve_many(self, measures: Sequence[Floats]) -> list[Solution]:
        supports = [np.flatnonzero(weights > 0) for weights in measures]
        present = [Measure(support, weights[support]) for support, weights in zip(supports, measures)]
        return list(map(self._solution, self._routes.solve_many(present), measures))

    def _solution(self, answer: Incumbent, weights: Floats) -> Solution:
        constant = float(weights @ self._constants)
        decision = self._in_own_units(answer.decision)
        cost = float(answer.cost * self._program.cost_scale + constant)
        if answer.bound >= answer.cost:
            return Solution(decision, cost)
        return BoundedSolution(decision, cost, float(answer.bound * self._program.cost_scale + constant))

    def _in_own_units(self, decisions: Floats) -> Floats:
        return decisions * self._program.decision_scale + self._program.origin

    def evaluate(self, decision: Floats, indices: Ints) -> Floats:
        program = self._program
        scaled = (decision - program.origin) / program.decision_scale
        if not program.admits(scaled):
            return np.full(len(indices), np.inf)
        if program.has_integers:
            scaled = np.where(program.integer[: program.first], scaled.round(), scaled)
        return self._routes.evaluate(scaled, indices) * program.cost_scale + self._constants[indices]

    def describe(self, decision: Floats) -> dict[str, float | str]:
        # What is this small in the solvers' units is their rounding.
        tidy = np.where(np.abs(decision) < 1e-10 * self._program.decision_scale, 0.0, decision)
        return {name: float(f"{value:.12g}") for name, value in zip(self.model.first_stage, tidy)}

    def wait_and_see(self, indices: Ints) -> tuple[Floats, Floats]:
        decisions, costs = self._routes.wait_and_see(indices)
        return self._in_own_units(decisions), costs * self._program.cost_scale + self._constants[indices]

    def wait_and_see_bounds(self, indices: Ints) -> Floats:
        """The least that each scenario's own optimum can be. It is below the cost where a solve stopped at a gap."""
        return self._routes.wait_and_see_bounds(indices) * self._program.cost_scale + self._constants[indices]

    def mean_value_decision(self) -> Floats | None:
        p = self.scenarios.probabilities
        means = p[p > 0] @ self._program.joint.values[p > 0]
        try:
            answer = self._routes.solve_deterministic(means, "The mean-value problem")
        except OutOfTime:
            raise
        except SolveError:
            return None
        return self._in_own_units(answer.decision)

    def all_decisions(self) -> Sequence[Floats] | None:
        if self._enumerated is None or len(self._enumerated) > min(
            _MAX_OFFERED, _OFFERED_SECONDS / self.evaluate_seconds()
        ):
            return None
        return list(self._in_own_units(self._enumerated))

    def noise(self, magnitude: float) -> float:
        return rounding_error(self._program, magnitude)

    def solve_seconds(self) -> float:
        return self._routes.solve_seconds()

    def evaluate_seconds(self) -> float:
        return self._routes.evaluate_seconds()
