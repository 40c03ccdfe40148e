"""infochain beside the usual tools, which must agree with it. The `tools` suite needs the `bench` extra.

Each side runs in a process of its own, and its best time counts, so compiling is left out for both.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import infochain
from benchmarks.problems import load
from benchmarks.suite import Options, Row, Suite, isolated, timed
from infochain.arrays import Floats, Ints
from infochain.loss.belief import Belief
from infochain.search.search import Search
from infochain.solvers.linear.methods.highs import extensive_form

type Timed = tuple[float, Any]
"""Seconds, and the values that the other side must match."""

POINTS = 5000
DIMENSIONS = 10
KEPT = 100
WARM_UP_POINTS = 20


def _new_search(problem: infochain.Problem) -> Search:
    belief = Belief(problem, np.ones(len(problem.scenarios)))
    return Search(belief, infochain.LinearSource(), np.random.default_rng(0))


def our_paper(name: str, data: Path) -> Timed:
    """The EVPI and the paper's recipe alone: no other stage has warmed the solvers."""
    problem = load(name, data)
    with threadpool_limits(1):
        start = time.perf_counter()
        search = _new_search(problem)
        infochain.Paper().run(search)
    return time.perf_counter() - start, [loss for *_, loss in search.tried]


def fresh_extensive_forms(name: str, data: Path) -> Timed:
    """HiGHS's time alone, for each scenario and each distinct cell of the paper's questions."""
    problem = load(name, data)
    program = problem._program
    p = problem.scenarios.probabilities
    costs: dict[bytes, float] = {}
    times: list[float] = []

    def cost(cell: Ints) -> float:
        if cell.tobytes() not in costs:
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False)
            highs.passModel(extensive_form(program, program.joint.values[cell], p[cell] / p[cell].mean()))
            times.append(timed(highs.run)[0])
            costs[cell.tobytes()] = highs.getObjectiveValue() * p[cell].mean() * program.cost_scale
        return costs[cell.tobytes()]

    known = sum(cost(np.array([i])) for i in range(len(p)))
    candidates = infochain.Paper().candidates(_new_search(problem))
    questions = dict.fromkeys((each.question, each.origin) for each in candidates)
    losses = [sum(map(cost, question.cells())) - known for question, _ in questions]
    return sum(times), losses


def our_evpi(data: Path) -> Timed:
    scenarios = load("farmer_1000", data).scenarios
    return timed(lambda: Belief(infochain.farmer(scenarios)).evpi)


def mpisppy_evpi(data: Path) -> Timed:
    import pyomo.environ as pyo
    from mpisppy.opt.ef import ExtensiveForm
    from mpisppy.utils.sputils import attach_root_node

    yields = load("farmer_1000", data).scenarios.values

    def scenario(name: str) -> Any:
        wheat, corn, beets = yields[int(name)].tolist()
        model = pyo.ConcreteModel()
        x = model.acres = pyo.Var(range(3), within=pyo.NonNegativeReals)
        y = model.trade = pyo.Var(range(6), within=pyo.NonNegativeReals)
        model.rows = pyo.ConstraintList()
        model.rows.add(x[0] + x[1] + x[2] <= 500)
        model.rows.add(wheat * x[0] + y[0] - y[2] >= 200)
        model.rows.add(corn * x[1] + y[1] - y[3] >= 240)
        model.rows.add(y[4] + y[5] <= beets * x[2])
        y[4].setub(6000)
        planting = 150 * x[0] + 230 * x[1] + 260 * x[2]
        trade = sum(price * y[k] for k, price in enumerate([238, 210, -170, -150, -36, -10]))
        model.cost = pyo.Objective(expr=planting + trade)
        attach_root_node(model, planting, [x])
        model._mpisppy_probability = 1 / len(yields)
        return model

    names = list(map(str, range(len(yields))))
    start = time.perf_counter()
    whole = ExtensiveForm({"solver": "appsi_highs"}, names, scenario)
    whole.solve_extensive_form()
    solver = pyo.SolverFactory("appsi_highs")
    known = 0.0
    for model in map(scenario, names):
        solver.solve(model)
        known += pyo.value(model.cost) / len(names)
    return time.perf_counter() - start, whole.get_objective_value() - known


def cloud() -> Floats:
    return np.random.default_rng(0).normal(size=(POINTS, DIMENSIONS))


def our_reduction(method: str, _: Path) -> Timed:
    points = cloud()
    seconds, reduced = timed(lambda: infochain.reduce(points, size=KEPT, method=method))
    return seconds, points[reduced.indices] if method == "forward" else reduced.distance


def scenario_reducer(_: Path) -> Timed:
    from ScenarioReducer import Fast_forward

    def select(points: Floats, size: int) -> Floats:
        reducer = Fast_forward(np.ascontiguousarray(points.T), np.full(len(points), 1 / len(points)))
        return reducer.reduce(2, size)[0].T

    points = cloud()
    select(points[:WARM_UP_POINTS], 2)  # Compiles it.
    return timed(lambda: select(points, KEPT))


def faster_pam(_: Path) -> Timed:
    import kmedoids

    points = cloud()
    return timed(lambda: kmedoids.fasterpam(cdist(points, points), KEPT, random_state=0).loss / POINTS)


def _best_of(side: Callable[[Path], Timed], options: Options) -> Timed:
    return min((side(options.data) for _ in range(options.repeats)), key=lambda each: each[0])


@dataclass(frozen=True)
class Pair:
    ours: Callable[[Path], Timed]
    theirs: Callable[[Path], Timed]
    against: str
    target: float
    tolerance: float = 1e-6

    def __call__(self, options: Options) -> Row:
        ours = isolated(partial(_best_of, self.ours, options))
        theirs = isolated(partial(_best_of, self.theirs, options))
        our_seconds, our_values = ours.value
        their_seconds, their_values = theirs.value
        difference = np.abs(np.subtract(our_values, their_values)).max() / np.abs(their_values).max()
        ratio = their_seconds / our_seconds
        speed = [f"{our_seconds:.3g}", f"{their_seconds:.3g}", f"{ratio:,.1f}×", f"{self.target}×"]
        cells = [self.against, *speed, f"{ours.megabytes:.0f}", f"{theirs.megabytes:.0f}", f"{difference:.1e}"]
        return Row(cells, met=difference <= self.tolerance and ratio >= self.target)


_COLUMNS = ["Against", "Ours, s", "Theirs, s", "Ratio", "Target", "Our MiB", "Their MiB", "Difference"]
PAPER = Suite(
    _COLUMNS,
    {
        name: Pair(partial(our_paper, name), partial(fresh_extensive_forms, name), "fresh extensive forms", target)
        for name, target in {"farmer_1000": 20, "pgp2": 5, "stormg2-27": 2}.items()
    },
)
TOOLS = Suite(
    _COLUMNS,
    {
        "evpi": Pair(our_evpi, mpisppy_evpi, "mpi-sppy and Pyomo", target=50),
        "forward": Pair(partial(our_reduction, "forward"), scenario_reducer, "ScenarioReducer", target=15, tolerance=0),
        "swap": Pair(partial(our_reduction, "swap"), faster_pam, "FasterPAM", target=1, tolerance=2e-3),
    },
)
