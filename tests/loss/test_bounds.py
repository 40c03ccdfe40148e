import itertools

import numpy as np
import pytest
from pytest import approx
from support.problems import random_program, random_table

import infochain
from infochain import Cost, Scenarios, TableProblem, reduce
from infochain.loss import Bound, lipschitz_constant, reduction_bounds, zolotarev_distance
from infochain.reduction import fortet_mourier


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(12))
def test_every_bound_holds_on_random_problems(seed, order):
    rng, cost = np.random.default_rng(seed), Cost(order=order)
    problem = random_table(rng, 12)[0] if seed % 2 else random_program(rng, 12, random=["rhs", "T", "q"])[0]
    reduced = reduce(problem.scenarios.values, problem.scenarios.probabilities, 2 + seed % 5, cost=cost)
    bounds = reduction_bounds(problem, reduced, cost, rng.integers(0, 2, len(reduced.indices)))
    assert set(bounds) == {"stability", "zolotarev", "proposition 3", "corollary 1", "proposition 4"}
    assert all(0 <= each.value + 1e-9 <= each.bound + 2e-9 < np.inf for each in bounds.values())
    assert bounds["stability"].value <= bounds["zolotarev"].value + 1e-9


def test_the_bounds_hold_for_the_inventory_with_order_l_plus_1():
    problem, cost = infochain.inventory(), Cost(order=4)
    reduced = reduce(problem.scenarios.values, problem.scenarios.probabilities, 5, cost=cost)
    assert all(each.tightness <= 1 for each in reduction_bounds(problem, reduced, cost).values())


def test_the_stability_bound_is_attained_by_a_linear_cost():
    problem = TableProblem([[0], [3], [30]], sense="min", scenarios=Scenarios([0, 1, 10], None, [0.6, 0.2, 0.2]))
    reduced = reduce(problem.scenarios.values, problem.scenarios.probabilities, 2)
    assert reduction_bounds(problem, reduced)["stability"].tightness == approx(1)


@pytest.mark.parametrize("seed", range(5))
def test_k_and_zolotarevs_distance_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    problem, costs = random_table(rng, 8)
    points, p, q = problem.scenarios.values, problem.scenarios.probabilities, rng.dirichlet(np.ones(8))
    pairs = itertools.combinations(range(8), 2)
    expected = max(np.abs(costs[i] - costs[k]).max() / np.linalg.norm(points[i] - points[k]) for i, k in pairs)
    assert lipschitz_constant(problem, problem.all_decisions()) == approx(expected)
    assert zolotarev_distance(problem, p, q, problem.all_decisions()) == approx(np.abs((p - q) @ costs).max())
    assert np.abs((p - q) @ costs).max() <= expected * fortet_mourier(problem.scenarios, Scenarios(points, None, q))


def test_an_empty_or_broken_bound_is_not_called_tight():
    assert [Bound(*pair).tightness for pair in [(np.inf, np.inf), (5, 0), (0, 0), (1, 4)]] == [0, np.inf, 1, 0.25]
