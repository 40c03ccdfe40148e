"""Default runs on nonlinear cvxpy models, against one solve of the extensive form through cvxpy.

Both sides include reading the model.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import infochain
from benchmarks.conic_models import HOURS, MODELS, production
from benchmarks.hard import LATENESS, OBJECTIVE_TOLERANCE, TIME_LIMIT
from benchmarks.suite import Options, Row, Suite, isolated, timed

AGREEMENT = 1e-5
"""Relative, between the two sides' optima when there is no time limit."""
REPEATS = 3
"""Solves and evaluations over which a measured cost is averaged."""


def _compared(name: str, time_limit: float | None) -> Row:
    model = MODELS[name]()
    infochain.acquire(production(count=HOURS).problem())  # Compiles or loads the kernels.
    seconds, result = timed(lambda: infochain.acquire(model.problem(), time_limit=time_limit))
    extensive_seconds, optimum = timed(model.extensive_optimum)
    error = abs(result.objective / optimum - 1)
    if time_limit is None:
        met = error <= AGREEMENT
    else:
        met = error <= OBJECTIVE_TOLERANCE and seconds <= LATENESS * time_limit and result.best.saving > 0
    times = [f"{seconds:.1f}", f"{extensive_seconds:.1f}", f"{seconds / extensive_seconds:.1f}"]
    return Row([*times, f"{error:.0e}", f"{result.best.saving:.5g}"], met)


def _estimated(name: str) -> Row:
    """The costs from which searches set their budgets, beside measured ones."""
    problem = MODELS[name]().problem()
    everything = np.arange(len(problem.scenarios))
    first, *measures = np.random.default_rng(0).dirichlet(np.ones(len(everything)), 1 + REPEATS)
    problem.evaluate(problem.solve(first).decision, everything)  # Compiles or loads the kernels.
    solving, found = timed(lambda: problem.solve_many(measures))
    evaluating, _ = timed(lambda: [problem.evaluate(each.decision, everything) for each in found])
    seconds = problem.solve_seconds(), solving / REPEATS, problem.evaluate_seconds(), evaluating / REPEATS
    return Row([f"{each:.2g}" for each in seconds])


def _row(work: Callable[[], Row], _: Options) -> Row:
    found = isolated(work)
    return Row([*found.value.cells, f"{found.megabytes:.0f}"], found.value.met)


SUITE = Suite(
    ["Seconds", "Extensive form, s", "Such solves", "Objective's error", "Saving", "MiB"],
    {name: partial(_row, partial(_compared, name, None)) for name in MODELS}
    | {"production/limited": partial(_row, partial(_compared, "production", TIME_LIMIT))},
)
ESTIMATES = Suite(
    ["Solve, estimated s", "Measured", "Evaluation, estimated s", "Measured", "MiB"],
    {name: partial(_row, partial(_estimated, name)) for name in MODELS},
)
