"""Neither the units of a linear model nor a constant in its cost may change a regret."""

from unittest import mock

import numpy as np
import pytest
from pytest import approx
from support import oracles
from support.problems import random_program
from support.programs import in_units, problem_of

from infochain.loss.belief import Belief
from infochain.solvers.linear.methods import small

COUNT = 5
ROUTES = {
    "small": ({}, "auto"),
    "L-shaped": ({}, "compiled"),
    "incomplete recourse": ({"complete": False}, "compiled"),
    "extensive form": ({}, "extensive"),
    "enumerated": ({"random": ["rhs", "T"], "integer": [0, 1, 2]}, "auto"),
    "enumerated, integer recourse": ({"random": ["rhs", "q"], "integer": [0, 1, 2, 3]}, "auto"),
    "mixed integers": ({"integer": [0, 3, 4], "complete": False}, "auto"),
}


def belief_of(parts, method):
    """The method "compiled" is "auto" as if the program were too large to stay in HiGHS."""
    with mock.patch.object(small, "MAX_ENTRIES", 0 if method == "compiled" else small.MAX_ENTRIES):
        problem = problem_of(parts, 3, method="auto" if method == "compiled" else method)
        return problem, Belief(problem)


def reference(parts):
    """The optimum and the EVPI, from SciPy in the original units."""
    best = oracles.extensive_cost(parts, np.full(len(parts), 1 / len(parts)), 3)
    return best, best - np.mean([oracles.extensive_cost([part], np.ones(1), 3) for part in parts])


def cost_of(parts, decision):
    fixed = [part | {side: np.append(decision, part[side][3:]) for side in ("lower", "upper")} for part in parts]
    return np.mean([oracles.extensive_cost([part], np.ones(1), 3) for part in fixed])


def with_column(part, cost, lower, upper, row=None):
    """One more recourse variable, with `row` as the limits of a row of its own."""
    grown = part | {
        key: np.append(part[key], value) for key, value in dict(cost=cost, lower=lower, upper=upper).items()
    }
    grown["matrix"] = np.pad(part["matrix"], ((0, row is not None), (0, 1)))
    if row is not None:
        grown["matrix"][-1, -1] = 1
        grown["row_lower"], grown["row_upper"] = map(
            np.append, (part["row_lower"], part["row_upper"]), row, strict=False
        )
    return grown


def moved(part, column, by):
    """The program in z + by for this column. Its cost rises by a constant."""
    shift = by * (np.arange(len(part["cost"])) == column)
    rows = part["matrix"] @ shift
    limits = {"row_lower": part["row_lower"] + rows, "row_upper": part["row_upper"] + rows}
    return part | limits | {"lower": part["lower"] + shift, "upper": part["upper"] + shift}


CONSTANTS = {
    "offset": lambda part, size, k: part | {"offset": size},
    "random offset": lambda part, size, k: part | {"offset": size * (1 + k)},
    "fixed by bounds": lambda part, size, k: with_column(part, size, 1, 1),
    "fixed at a random value": lambda part, size, k: with_column(part, 1, size * (1 + k), size * (1 + k)),
    "fixed by an equation": lambda part, size, k: with_column(part, size, -np.inf, np.inf, (1 + k, 1 + k)),
    "held at a bound": lambda part, size, k: with_column(part, size, 1, np.inf),
    "held by a row": lambda part, size, k: with_column(part, 1, 0, np.inf, (size, np.inf)),
}


def check_units(seed, route):
    rng = np.random.default_rng(seed)
    kind, method = ROUTES[route]
    parts = random_program(rng, COUNT, **kind)[1]
    best, evpi = reference(parts)
    rows, columns, money = (10 ** rng.uniform(-9, 9, size) for size in (*parts[0]["matrix"].shape, ()))
    columns[parts[0]["integer"]] = 1
    belief = belief_of([in_units(part, columns, rows, money) for part in parts], method)[1]
    assert (belief.objective / money, belief.evpi / money) == approx((best, evpi), rel=1e-7, abs=1e-8)
    assert cost_of(parts, belief.cache.decisions[belief.here_and_now.number] / columns[:3]) == approx(best, rel=1e-7)
    assert belief.cache.regrets([belief.here_and_now.number]).mean() / money == approx(evpi, rel=1e-7, abs=1e-8)


def check_constant(seed, route, how):
    rng = np.random.default_rng(seed)
    kind, method = ROUTES[route]
    parts = random_program(rng, COUNT, **kind)[1]
    best, evpi = reference(parts)
    size = 10 ** rng.uniform(9, 12)
    problem, belief = belief_of([CONSTANTS[how](part, size, k) for k, part in enumerate(parts)], method)
    assert belief.evpi == approx(evpi, rel=1e-6, abs=1e-8)
    assert cost_of(parts, belief.cache.decisions[belief.here_and_now.number]) == approx(best, rel=1e-7)
    assert belief.objective >= size
    assert problem.solve(belief.probabilities).cost == approx(belief.objective, rel=1e-13)
    assert problem.evaluate(belief.cache.decisions[belief.here_and_now.number], np.arange(COUNT)).mean() == approx(
        belief.objective, rel=1e-13
    )


def check_outliers(seed, route):
    """Stand-ins for no bound, a penalty that is never paid, and what rounding leaves of a zero."""
    rng = np.random.default_rng(seed)
    kind, method = ROUTES[route]
    parts = random_program(rng, COUNT, **kind)[1]
    best, evpi = reference(parts)
    huge, penalty = 10 ** rng.uniform(6, 12, 2)
    odd = []
    for part in parts:
        part = part | {"matrix": np.hstack([part["matrix"], np.tile(np.eye(5)[:, 2:], 5)])}
        part |= {
            key: np.append(part[key], [value] * 15) for key, value in dict(cost=penalty, lower=0, upper=huge).items()
        }
        part |= {"upper": np.minimum(part["upper"], huge), "row_upper": np.minimum(part["row_upper"], huge)}
        part["matrix"][1, 9] = 1e-17
        odd.append(part)
    belief = belief_of(odd, method)[1]
    assert (belief.objective, belief.evpi) == approx((best, evpi), rel=1e-6, abs=1e-8)


def check_huge_random_cost(seed, route):
    kind, method = ROUTES[route]
    parts = random_program(np.random.default_rng(seed), COUNT, **kind)[1]
    dear = [with_column(part, 1, 0, np.inf, (1e11 * (1 + k), np.inf)) for k, part in enumerate(parts)]
    assert belief_of(dear, method)[1].evpi == approx(reference(parts)[1], abs=5e-3)


def check_far_from_zero(seed, route):
    rng = np.random.default_rng(seed)
    kind, method = ROUTES[route]
    parts = random_program(rng, COUNT, **kind | {"random": ["rhs"]})[1]
    evpi = reference(parts)[1]
    column = rng.choice([1, 5])
    by = np.round(10 ** rng.uniform(6, 9))
    belief = belief_of([moved(part, column, by) for part in parts], method)[1]
    assert (belief.evpi, belief.cache.regrets([belief.here_and_now.number]).mean()) == approx((evpi, evpi), abs=1e-5)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", range(3))
def test_any_units_give_the_same_decision_and_evpi(seed, route):
    check_units(seed, route)


@pytest.mark.parametrize("how", CONSTANTS)
@pytest.mark.parametrize("route", ["small", "L-shaped", "enumerated", "mixed integers"])
def test_a_constant_changes_only_the_objective(route, how):
    check_constant(len(how), route, how)


@pytest.mark.parametrize("route", ROUTES)
def test_a_huge_random_cost_that_no_decision_changes_leaves_the_digits_that_it_can(route):
    check_huge_random_cost(0, route)


@pytest.mark.parametrize("route", ROUTES)
def test_numbers_that_play_no_part_do_not_set_the_units(route):
    check_outliers(0, route)


@pytest.mark.parametrize("route", ROUTES)
def test_a_variable_far_from_zero_keeps_its_digits(route):
    check_far_from_zero(0, route)
