"""One scenario at a time: the compiled simplex method first, and HiGHS for the rest, on each worker."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from infochain.arrays import Floats, Ints
from infochain.runtime.limits import current_limits
from infochain.runtime.threads import WORKERS
from infochain.solvers import work
from infochain.solvers.failures import infeasible, out_of_time
from infochain.solvers.linear.batch import BIG_M, Program
from infochain.solvers.linear.lshaped.method import LShaped
from infochain.solvers.linear.methods.checking import solve_checked
from infochain.solvers.linear.methods.highs import EXACT, Goal, Highs
from infochain.solvers.linear.methods.milp import Milp, MilpSolution, one_scenario
from infochain.solvers.linear.simplex.solver import ScenarioSolver
from infochain.solvers.results import TOLERANCE, Costs, Incumbent, Relaxed

MAX_DENSE_ROWS = 1000
MAX_MASTER_VARIABLES = 300
"""Past these sizes, dense inverses lose to HiGHS's sparse factors."""
_AFFORDABLE_SECONDS = 20.0
"""While an exact pass over all scenarios takes less than this, their integer programs ignore a loose gap."""
_PATIENCE_NODES = 2000
"""Even so, one of them stops at that gap after this many nodes."""


class MeanWork:
    """The counted work of one kind of scenario program on HiGHS."""

    def __init__(self, guess: float, scenarios: int) -> None:
        self._guess = guess
        self._scenarios = scenarios
        self._seconds = 0.0
        self._count = 0

    def add(self, seconds: float, count: int = 1) -> None:
        self._seconds += seconds
        self._count += count

    def mean_seconds(self) -> float:
        return self._seconds / self._count if self._count else self._guess

    def goal(self) -> Goal:
        """Exact where that is affordable, since regrets are small differences of these programs' costs."""
        affordable = self.mean_seconds() * self._scenarios <= _AFFORDABLE_SECONDS
        return Goal(current_limits().gap, _PATIENCE_NODES if affordable else 0)


class ScenarioWorker:
    """Works in the solvers' units. With `plain`, everything goes to HiGHS."""

    def __init__(self, program: Program, *, plain: bool) -> None:
        self._program = program
        self._values = program.joint.values
        # The simplex method's tolerances are relative to a row's activity, which a big M would swamp.
        self.dense = not plain and program.recourse.rows <= MAX_DENSE_ROWS and not program.has_big_m
        self.decomposes = self.dense and not program.has_integers and program.first <= MAX_MASTER_VARIABLES
        self._integer_recourse = program.first + np.flatnonzero(program.integer[program.first :])
        self._highs = Highs()
        self._warm_recourse = Highs(warm=True)
        self._warm_joint = Highs(warm=True)
        count = len(self._values)
        entries = len(program.recourse.row_of)
        on_highs = work.highs_guess(entries, integer=False)
        self.relaxation_seconds = work.simplex(program.recourse.rows, entries) if self.dense else on_highs
        """For one scenario."""
        self.recourse_work = MeanWork(work.highs_guess(entries, integer=program.has_integer_recourse), count)
        self.joint_work = MeanWork(work.highs_guess(len(program.joint.row_of), integer=program.has_integers), count)

    @cached_property
    def _recourse(self) -> ScenarioSolver:
        return ScenarioSolver(self._program.recourse, self._program.first, len(self._values))

    @cached_property
    def lshaped(self) -> LShaped:
        return LShaped(self._program, self._recourse)

    def relax(self, decision: Floats, indices: Ints) -> Relaxed:
        """The decision's recourse programs without their integer conditions."""
        if self.dense:
            found = self._recourse.relax(decision, indices)
        else:
            count = len(indices)
            found = Relaxed(np.full(count, np.nan), np.zeros((count, len(decision))), np.zeros(count))
        for k in np.flatnonzero(np.isnan(found.costs)):
            found.costs[k], found.gradients[k] = self._relax_on_highs(decision, indices[k])
        return found

    def _relax_on_highs(self, decision: Floats, index: int) -> tuple[float, Floats]:
        milp = one_scenario(self._program.recourse, self._values[index], self._program.integer)
        first = len(decision)
        recourse = milp.with_fixed(np.arange(first), decision).relaxed()
        cost = _in_time(self._warm_recourse.solve(recourse, _recourse_of(index))).cost
        if cost == np.inf:
            return cost, np.zeros(first)
        prices = np.bincount(milp.column, milp.value * self._warm_recourse.duals[milp.row], first)
        return cost, milp.cost[:first] - prices[:first]

    def evaluate(self, decision: Floats, indices: Ints) -> tuple[Costs, Floats]:
        """The decision's cost in each of these scenarios, and the values of the recourse's integer variables."""
        program = self._program
        integer = self._integer_recourse
        if self.dense:
            (costs, _, _), points = self._recourse.solve(decision, indices, integer)
            integers = points.round()
            if integer.size:
                # The relaxation's solution stands if rounding it would move no row by more than the tolerance.
                costs[(np.abs(points - integers) > TOLERANCE / BIG_M).any(axis=1) & (costs < np.inf)] = np.nan
                self.recourse_work.add(len(indices) * self.relaxation_seconds, int((~np.isnan(costs)).sum()))
        else:
            costs = np.full(len(indices), np.nan)
            integers = np.zeros((len(indices), len(integer)))
        bounds = costs.copy()
        for k in np.isnan(costs).nonzero()[0]:
            milp = one_scenario(program.recourse, self._values[indices[k]], program.integer)
            milp = milp.with_fixed(np.arange(program.first), decision)
            outcome = self._solve(milp, _recourse_of(indices[k]), self._warm_recourse, self.recourse_work)
            costs[k] = outcome.cost
            bounds[k] = outcome.bound
            if outcome.point is not None:
                integers[k] = outcome.point[integer]
        return Costs(costs, bounds), integers

    def wait_and_see(self, indices: Ints) -> tuple[Floats, Costs]:
        """Each scenario's best decision, and its cost."""
        program = self._program
        if self.dense and not program.has_integers and program.joint.rows <= MAX_DENSE_ROWS:
            solver = ScenarioSolver(program.joint, 0, 1)
            (costs, _, _), decisions = solver.solve(np.zeros(0), indices, np.arange(program.first))
        else:
            costs = np.full(len(indices), np.nan)
            decisions = np.empty((len(indices), program.first))
        bounds = costs.copy()
        for k in np.flatnonzero(~np.isfinite(costs)):
            what = f"Scenario {indices[k] + 1}"
            decisions[k], costs[k], bounds[k] = self.solve_deterministic(self._values[indices[k]], what)
        return decisions, Costs(costs, bounds)

    def solve_deterministic(self, values: Floats, what: str) -> Incumbent:
        """The optimum if the random entries were sure to take these values."""
        program = self._program
        outcome = self._solve(
            one_scenario(program.joint, values, program.integer), what, self._warm_joint, self.joint_work
        )
        if outcome.point is None:
            raise infeasible(what, 1)
        return Incumbent(outcome.point[: program.first], outcome.cost, outcome.bound)

    def _solve(self, milp: Milp, what: str, warm: Highs, counted: MeanWork) -> MilpSolution:
        integer = milp.integer.any()
        highs = self._highs if integer else warm
        before = highs.seconds
        outcome = solve_checked(highs, milp, what, counted.goal() if integer else EXACT)
        counted.add(highs.seconds - before)
        return _in_time(outcome)


class ScenarioWorkers:
    """Deals the scenarios out among the workers."""

    def __init__(self, program: Program, *, plain: bool) -> None:
        self._program = program
        self.workers = [ScenarioWorker(program, plain=plain) for _ in range(WORKERS)]
        self.first = self.workers[0]
        """Only its counts steer anything, so that they do not depend on how the threads interleave."""

    def evaluation_seconds(self) -> float:
        """For one scenario, on one core."""
        if self.first.dense and not self._program.has_integer_recourse:
            return self.first.relaxation_seconds
        return self.first.recourse_work.mean_seconds()

    def evaluate(self, decision: Floats, indices: Ints) -> tuple[Costs, Floats]:
        costs, integers = zip(*self._split(ScenarioWorker.evaluate, decision, indices, self.evaluation_seconds()))
        return Costs(*map(np.concatenate, zip(*costs))), np.concatenate(integers)

    def relax(self, decision: Floats, indices: Ints) -> Relaxed:
        found = self._split(ScenarioWorker.relax, decision, indices, self.first.relaxation_seconds)
        return Relaxed(*map(np.concatenate, zip(*found)))

    def _split[T](
        self, method: Callable[[ScenarioWorker, Floats, Ints], T], decision: Floats, indices: Ints, each: float
    ) -> list[T]:
        seconds = each * len(indices)
        parts = np.array_split(indices, WORKERS) if seconds >= work.WORTH_THREADS else [indices]
        return work.each("Evaluating", lambda k, part: method(self.workers[k], decision, part), parts, seconds)

    def wait_and_see(self, indices: Ints, keep: Callable[[Ints, Floats, Costs], None]) -> None:
        """In parts of about 0.1 s. Each goes to `keep` when it is done, in case the time runs out."""
        joint = self.first.joint_work.mean_seconds() if self._program.has_integers else 0.0
        # A scenario's whole program, solved cold, takes some ten times as long as its recourse, solved warm.
        seconds = 10 * max(self.evaluation_seconds(), joint) * len(indices)
        parts = np.array_split(indices, int(np.clip(seconds / 0.1, 1, len(indices))))
        work.each(
            "Solving each scenario", lambda k, part: keep(part, *self.workers[k].wait_and_see(part)), parts, seconds
        )


def _recourse_of(index: int) -> str:
    return f"The recourse of scenario {index + 1}"


def _in_time(outcome: MilpSolution) -> MilpSolution:
    if outcome.cut_off:
        raise out_of_time()
    return outcome
