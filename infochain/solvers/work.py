"""The cost model: what each solver's work takes, in seconds of one ordinary core.

Searches set their budgets from it. It rests on counts and never on a clock, so that a seed fixes the result. The
coefficients are fitted to timings, and `experiments/benchmark.py estimates` checks the conic ones.
"""

from collections.abc import Callable, Sequence

from infochain.runtime.threads import in_workers
from infochain.solvers.conic.cones import Cone, Kind

STEP = 5e-10
"""A multiplication in a compiled loop."""
SOLVE_CALL = 1e-4
EVALUATION_CALL = 2e-5
"""The Python around any solve, and around any evaluation."""
LIBRARY_CALL = 6e-4
"""Building a program's arrays, handing them to HiGHS or Clarabel, and reading the solution."""
WORTH_THREADS = 5e-3
"""Less work is done sooner than a second thread can help."""
UNWATCHED = 0.05
"""Compiled code hears no signal and reads no clock, so it returns after about this much work."""
_PER_CONE = {Kind.SECOND_ORDER: 5e-7, Kind.EXPONENTIAL: 2e-6, Kind.POWER: 3e-6, Kind.SEMIDEFINITE: 5e-5}


def each[T, R](title: str, work: Callable[[int, T], R], jobs: Sequence[T], seconds: float) -> list[R]:
    """`work(worker, job)` for every job: side by side, if they are expected to take long enough in all."""
    if seconds < WORTH_THREADS or len(jobs) < 2:
        return [work(0, job) for job in jobs]
    return in_workers(title, work, jobs)


def simplex_pivot(rows: int, entries: int) -> float:
    """One pivot of the compiled simplex method, or its check of a basis."""
    return STEP * (60 + 4 * entries + 20 * rows)


def simplex(rows: int, entries: int) -> float:
    """One scenario's recourse at a new decision. That takes a few pivots, and more in a large program."""
    return min(1.5 + rows / 15, 8) * simplex_pivot(rows, entries)


def master_pivot(variables: int, rows: int) -> float:
    """One pivot of the L-shaped method's master. Its rows are dense, so their products vectorise."""
    return STEP * variables * rows / 4


def highs(rows: int, entries: int, pivots: int, *, integer: bool) -> float:
    """A solve on HiGHS. In an integer program, a pivot carries its share of cuts, heuristics and branching."""
    if integer:
        return 3e-3 + 4e-6 * entries + 3e-5 * rows**0.3 * pivots
    return LIBRARY_CALL + 5e-7 * entries + 1e-5 * (1 + entries / 20_000) * pivots


def highs_guess(entries: int, *, integer: bool) -> float:
    """One scenario's program on HiGHS, before any has been solved."""
    return LIBRARY_CALL + entries * (2e-5 if integer else 5e-7)


def extensive_form(seconds: float, growth: float, *, integer: bool) -> float:
    """An extensive form with `growth` times the scenarios of one that took these seconds."""
    return 2 * LIBRARY_CALL + max(seconds - LIBRARY_CALL, 0.0) * growth ** (1.5 if integer else 1.3)


def clarabel(iterations: int, cones: Sequence[Cone], shape: tuple[int, int], factor_entries: int) -> float:
    """One call of Clarabel, whose Cholesky factor has so many entries."""
    rows, columns = shape
    in_cones = sum(_PER_CONE.get(cone.kind, 0) for cone in cones)
    flops = factor_entries**2 / (rows + columns)
    return LIBRARY_CALL + (iterations + 1) * (2.5e-7 * rows + in_cones + 2e-8 * factor_entries + 1e-9 * flops)


def closed_form(numbers: int, cones: int) -> float:
    return LIBRARY_CALL + 5e-8 * numbers + 6e-5 * cones


def decomposed_step(scenarios: int, entries: int, columns: int) -> float:
    """One iteration of the interior-point method that splits by scenario."""
    return 2e-5 + scenarios * (1e-8 * entries + 7e-10 * columns**2)


def scip(pivots: int, rows: int) -> float:
    return 0.05 + rows * (2e-3 + 2e-7 * pivots)
