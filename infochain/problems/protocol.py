"""What the search needs of a problem: solve it under weights, and evaluate a decision."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.runtime.notices import collecting
from infochain.runtime.progress import tracked
from infochain.runtime.tolerances import ROUNDING
from infochain.theory.scenarios import Scenarios

_CALL_SECONDS = 1e-4
"""What is assumed of a solve that is only a few sums in NumPy."""


class Solution(NamedTuple):
    """An optimal decision, as a vector that only its problem need understand, and its expected cost."""

    decision: Floats
    cost: float


class BoundedSolution(Solution):
    """A feasible decision at its true cost, from a solve that stopped at a gap or was cut off."""

    bound: float
    """No decision costs less. It is −∞ if the solver had no bound yet."""

    def __new__(cls, decision: Floats, cost: float, bound: float = -np.inf) -> BoundedSolution:
        solution = super().__new__(cls, decision, cost)
        solution.bound = min(bound, cost)
        return solution


def bound_of(solution: Solution) -> float:
    """The least that the optimum can be: the solution's own cost, if it is exact."""
    return solution.bound if isinstance(solution, BoundedSolution) else solution.cost


class Problem(ABC):
    """A decision x, taken before the scenario is known, that costs f(ω_i, x).

    A subclass sets `scenarios` and writes `solve`, `evaluate` and `describe`. The other methods are
    there to be made faster. Costs are always minimised: a problem that maximises returns negated
    values and sets `maximize`, so that reports can turn them back.
    """

    scenarios: Scenarios
    maximize: bool = False
    convex: bool = False
    """Whether a weighted mean of decisions is a decision, and costs at most the mean of their costs."""
    people: float | None = None
    """The discounted number of people for whom the decision is taken, if the costs are one person's."""
    evpi_error: float | None = None
    """Half the width of the EVPI's 95% interval, if the scenarios were drawn for this run."""
    _neutral = True
    """False for the problems that stand in for another under an attitude to risk."""
    reading: Sequence[str] = ()
    """What its reader took as the decisions, the parameters and the sense, and what it left out: a line each."""
    notices: Sequence[str] = ()
    """What its reader had to say. A result repeats them."""

    @abstractmethod
    def solve(self, weights: Floats) -> Solution:
        """Minimise Σ_i weights_i·f(ω_i, x). The weights sum to 1; a scenario of weight 0 is absent."""

    @abstractmethod
    def evaluate(self, decision: Floats, indices: Ints) -> Floats:
        """f(ω_i, x) for these scenarios: +∞ where the decision is infeasible."""

    @abstractmethod
    def describe(self, decision: Floats) -> dict[str, float | str]:
        """The decision by variable name."""

    def solve_many(self, measures: Sequence[Floats]) -> list[Solution]:
        """`solve` for each weight vector."""
        return [self.solve(weights) for weights in measures]

    def wait_and_see(self, indices: Ints) -> tuple[Floats, Floats]:
        """For each of these scenarios on its own, the best decision (a row each) and its cost."""
        count = len(self.scenarios)
        optima = [self.solve(np.eye(1, count, index)[0]) for index in tracked("Solving each scenario", indices)]
        return np.array([best.decision for best in optima]), np.array([best.cost for best in optima])

    def wait_and_see_bounds(self, indices: Ints) -> Floats | None:
        """Lower bounds on the costs that `wait_and_see` gave, if any of its solves stopped at a gap."""
        return None

    def mean_value_decision(self) -> Floats | None:
        """The best decision if the parameters were sure to take their means, where that is defined."""
        return None

    def all_decisions(self) -> Sequence[Floats] | None:
        """Every decision, if there are few enough to list. The information floor is then a proof."""
        return None

    def centred(self) -> tuple[Problem, Floats]:
        """The same problem less a constant in each scenario, and those constants.

        Regrets are differences of costs, so a large constant would use up their digits. Both problems
        share their decisions.
        """
        return self, np.zeros(len(self.scenarios))

    def forget(self) -> None:  # noqa: B027
        """Drop what earlier solves left behind. A warm start can decide a tie, and so change a search."""

    def noise(self, magnitude: float) -> float:
        """How far apart two costs of this magnitude can be through the solver's rounding optima."""
        return ROUNDING * magnitude

    def solve_seconds(self) -> float:
        """A rough cost of one solve over all scenarios, from which searches set their budgets.

        It must come from sizes or counts, never from a clock, so that results can be repeated.
        """
        return _CALL_SECONDS + 1e-6 * len(self.scenarios)

    def evaluate_seconds(self) -> float:
        """The same for evaluating one decision in all scenarios."""
        return self.solve_seconds() / 10


def keeping_notices[**Arguments, Read: Problem](reader: Callable[Arguments, Read]) -> Callable[Arguments, Read]:
    """Let a reader leave its notices with the problem that it returns."""

    @functools.wraps(reader)
    def read(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Read:
        with collecting() as notices:
            problem = reader(*args, **kwargs)
        problem.notices = tuple(notices)
        return problem

    return read


class Part(Problem):
    """A problem on some of another's scenarios, under probabilities of its own."""

    def __init__(self, whole: Problem, indices: Ints, weights: Floats | None = None) -> None:
        self._whole = whole
        self._indices = indices
        self._share = len(indices) / len(whole.scenarios)
        self.scenarios = whole.scenarios.take(indices, weights)
        self.maximize = whole.maximize
        self.convex = whole.convex

    def _spread(self, weights: Floats) -> Floats:
        spread = np.zeros(len(self._whole.scenarios))
        spread[self._indices] = weights
        return spread

    def solve(self, weights: Floats) -> Solution:
        return self._whole.solve(self._spread(weights))

    def solve_many(self, measures: Sequence[Floats]) -> list[Solution]:
        return self._whole.solve_many([self._spread(weights) for weights in measures])

    def evaluate(self, decision: Floats, indices: Ints) -> Floats:
        return self._whole.evaluate(decision, self._indices[indices])

    def describe(self, decision: Floats) -> dict[str, float | str]:
        return self._whole.describe(decision)

    def wait_and_see(self, indices: Ints) -> tuple[Floats, Floats]:
        return self._whole.wait_and_see(self._indices[indices])

    def wait_and_see_bounds(self, indices: Ints) -> Floats | None:
        return self._whole.wait_and_see_bounds(self._indices[indices])

    def all_decisions(self) -> Sequence[Floats] | None:
        return self._whole.all_decisions()

    def noise(self, magnitude: float) -> float:
        return self._whole.noise(magnitude)

    def solve_seconds(self) -> float:
        return max(_CALL_SECONDS, self._whole.solve_seconds() * self._share)

    def evaluate_seconds(self) -> float:
        return max(_CALL_SECONDS / 10, self._whole.evaluate_seconds() * self._share)
