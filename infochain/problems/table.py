"""A payoff table: a row for each scenario, a column for each decision."""

import copy
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from infochain.arrays import Floats, Ints, as_floats, expectation
from infochain.errors import InputError, SolveError, check_choice, check_number, listing
from infochain.problems.protocol import Problem, Solution
from infochain.runtime.tolerances import TINY
from infochain.theory.frames import Frame, aligned, as_frame, unpack
from infochain.theory.questions import Question
from infochain.theory.scenarios import Scenarios, as_probabilities, check_size, distinct_names

MAX_DECISIONS = 10_000
MAX_AMOUNT = 1e100
"""Settings stay below this, so that their products with payoffs stay finite."""


class TableProblem(Problem):
    """Choose one column of a table.

    Args:
        payoffs: (scenarios, decisions). An infinite cost, or a payoff of −∞, forbids the decision
            in that scenario. A DataFrame also gives the decisions' names, and what `Scenarios` takes from one.
        sense: "min" for costs, "max" for payoffs.
        scenarios: the parameters and probabilities behind the rows, perhaps as a DataFrame. If None, the rows
            serve as their own parameters.
        decisions: the columns' names.

    >>> problem = TableProblem([[3, 0], [1, 2]], sense="max", decisions=["sell", "hold"])
    >>> problem.describe(problem.solve(np.array([0.1, 0.9])).decision)
    {'decision': 'hold'}
    """

    _rounding = 0.0
    """What the entries lost by being stored with a constant that has since been taken out."""

    def __init__(
        self,
        payoffs: ArrayLike | Frame,
        *,
        sense: str,
        scenarios: Scenarios | Frame | None = None,
        decisions: Sequence[str] | None = None,
    ) -> None:
        self.maximize = check_choice("problem.sense", sense, ("min", "max")) == "max"
        frame = None if (given := as_frame(payoffs)) is None else unpack(given)
        if frame and frame.categories:
            raise InputError(
                f"The payoffs must be numbers, unlike {listing(frame.categories)}. Put names in the index."
            )
        table = as_floats("The payoffs", frame.values if frame else payoffs)  # type: ignore[arg-type]
        if table.ndim != 2 or table.size == 0:
            raise InputError(f"The payoffs must be a table of scenarios × decisions, not of shape {table.shape}.")
        count, width = table.shape
        check_size(count, width, "The payoffs")
        if width > MAX_DECISIONS:
            raise InputError(f"The payoffs have {width:,} decisions; the limit is {MAX_DECISIONS:,}.")
        if decisions is None:
            decisions = frame.names if frame else [f"decision{k + 1}" for k in range(width)]
        self._names = distinct_names(decisions, "decision names")
        if len(self._names) != width:
            raise InputError(f"There are {len(self._names)} names for {width} decisions.")
        self._costs = np.ascontiguousarray((-table if self.maximize else table).T)
        if not (self._costs > -np.inf).all():
            column, row = np.argwhere(~(self._costs > -np.inf))[0]
            raise InputError(
                f"Scenario {row + 1}, decision {self._names[column]}: the payoff is {table[row, column]}. "
                f"Only {'-inf' if self.maximize else 'inf'} may stand in for a number: it forbids the decision."
            )
        if scenarios is not None and len(scenarios) != count:
            raise InputError(f"There are {count:,} rows of payoffs but {len(scenarios):,} of parameters.")
        rows = frame.rows if frame else {}
        if scenarios is None:
            scenarios = Scenarios(finite_rows(table), self._names, are_payoffs=True, **rows)
        elif not isinstance(scenarios, Scenarios):
            if (inputs := as_frame(scenarios)) is None:
                raise InputError(f"scenarios must be Scenarios or a DataFrame, not a {type(scenarios).__name__}.")
            found = unpack(aligned(inputs, payoffs, "The payoffs and the scenarios"))
            scenarios = Scenarios(found.values, found.names, categories=found.categories, **(rows | found.rows))
        self.scenarios = scenarios
        stated = rows.get("probabilities")
        if stated is not None and not np.allclose(as_probabilities(stated, count), scenarios.probabilities):
            raise InputError("The payoffs and the scenarios give different probabilities.")

    def solve(self, weights: Floats) -> Solution:
        expected = expectation(weights, self._costs)
        best = int(expected.argmin())
        if expected[best] == np.inf:
            raise SolveError(
                "The problem is infeasible: every decision is forbidden in some scenario, "
                "so none can be taken before the scenario is known."
            )
        return Solution(np.array([float(best)]), float(expected[best]))

    def evaluate(self, decision: Floats, indices: Ints) -> Floats:
        return self._costs[int(decision[0]), indices]

    def describe(self, decision: Floats) -> dict[str, float | str]:
        return {"decision": self._names[int(decision[0])]}

    def wait_and_see(self, indices: Ints) -> tuple[Floats, Floats]:
        costs = self._costs[:, indices]
        least = costs.min(axis=0)
        if least.max() == np.inf:
            raise SolveError(f"Scenario {indices[least.argmax()] + 1} is infeasible: it forbids every decision.")
        return costs.argmin(axis=0)[:, None].astype(np.float64), least

    def centred(self) -> tuple[Problem, Floats]:
        least = self._costs.min(axis=0)
        constants = np.where(np.isfinite(least), least, 0.0)
        regrets = copy.copy(self)
        regrets._costs = self._costs - constants
        regrets._rounding = self._rounding + math.ulp(1.0) * float(self.scenarios.probabilities @ np.abs(constants))
        return regrets, constants

    def averaged(self, groups: Question, scenarios: Scenarios) -> TableProblem:
        """The table of mean costs with a row for each group, which `scenarios` describes."""
        p = self.scenarios.probabilities
        sums = [groups.totals(p * np.where(p > 0, costs, 0.0)) for costs in self._costs]
        means = np.array(sums) / np.maximum(groups.totals(p), TINY)
        return TableProblem(means.T, sense="min", scenarios=scenarios, decisions=self._names)

    def all_decisions(self) -> Sequence[Floats]:
        return list(np.arange(len(self._names), dtype=np.float64)[:, None])

    def noise(self, magnitude: float) -> float:
        return 1e-14 * magnitude + self._rounding  # The error of a weighted sum over the rows.

    def solve_seconds(self) -> float:
        return 5e-5 + 2e-8 * len(self.scenarios) + 2e-9 * self._costs.size  # The call, each weight and each entry.


def finite_rows(payoffs: Floats) -> Floats:
    """The payoffs as points. A forbidden entry lies beyond all others, by the table's range."""
    if np.isfinite(payoffs).all():
        return payoffs
    finite = payoffs[np.isfinite(payoffs)]
    low = finite.min() if finite.size else 0.0
    high = finite.max() if finite.size else 0.0
    reach = max(high - low, 1.0)
    return np.nan_to_num(payoffs, posinf=high + reach, neginf=low - reach)


def discounted_people(population: float | None, horizon: float | None, discount: float | None) -> float | None:
    """population · Σ (1 + discount)^−t over the years t = 0, …, horizon − 1, or None without a population."""
    if population is None:
        if horizon is not None or discount is not None:
            raise InputError("problem.horizon and problem.discount need problem.population, the people a year.")
        return None
    yearly = check_number("problem.population", population, 0, MAX_AMOUNT, above=True)
    years = 1.0 if horizon is None else check_number("problem.horizon", horizon, 0, MAX_AMOUNT, above=True)
    rate = 0.0 if discount is None else check_number("problem.discount", discount, 0)
    if rate >= 1:
        raise InputError(f"problem.discount is {rate:g}, but must be below 1. Write 3.5% a year as 0.035.")
    if rate == 0:
        return yearly * years
    decay = math.log1p(rate)
    return yearly * math.expm1(-decay * years) / math.expm1(-decay)
