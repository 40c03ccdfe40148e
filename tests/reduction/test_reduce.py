import itertools
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from support import oracles
from support.problems import random_measure

import infochain
from infochain import Cost, InputError, reduce

METHODS = ["forward", "backward", "swap"]
MODIFIERS = {
    "product": lambda u, v: u * v,
    "mean": lambda u, v: (u + v) / 2,
    "geometric": lambda u, v: (u * v) ** 0.5,
    "max": max,
    "min": min,
}


@pytest.fixture(params=range(8))
def cloud(request):
    rng = np.random.default_rng(request.param)
    points = rng.normal(size=(40, [1, 2, 4, 40][request.param % 4])) * 2
    return points, *random_measure(rng, 40)


def reduced_cost(points, p, order):
    growth = np.maximum(1, np.linalg.norm(points - p @ points, axis=1)) ** (order - 1)
    return shortest_path(cdist(points, points) * np.maximum.outer(growth, growth))


def distance(matrix, p, kept):
    return p @ matrix[:, list(kept)].min(axis=1)


def test_the_farmers_reference_values():
    grid = infochain.farmer().scenarios
    found = [reduce(grid.values, grid.probabilities, size) for size in (1, 2, 3, 5, 10)]
    assert [each.distance for each in found] == approx([3.547543, 2.232335, 0.917126, 0.425, 0.215], abs=1e-6)
    assert grid.values[found[3].indices].tolist() == [[2.5, 3, beets] for beets in (20, 16, 24, 14, 26)]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_forward_picks_what_the_plain_method_picks(cloud, order):
    points, p, _ = cloud
    matrix, found = reduced_cost(points, p, order), reduce(points, p, 15, cost=Cost(order=order))
    assert found.indices.tolist() == oracles.plain_forward(matrix, p, 15)
    assert found.distance == approx(distance(matrix, p, found.indices))
    assert found.probabilities == approx(np.bincount(matrix[:, found.indices].argmin(axis=1), p))


@pytest.mark.parametrize("count", [900, 2500])
def test_forward_picks_the_same_among_many_points_with_ties(count):
    points, p = np.random.default_rng(0).integers(0, 7, (count, 4)), np.full(count, 1 / count)
    assert reduce(points, size=20).indices.tolist() == oracles.plain_forward(cdist(points, points), p, 20)


@pytest.mark.parametrize("f_c", MODIFIERS)
def test_the_modified_cost_divides_by_f_c(cloud, f_c):
    points, p, u = cloud
    matrix = reduced_cost(points, p, 2) / [[MODIFIERS[f_c](a, b) for a in u] for b in u]
    found = reduce(points, p, 6, cost=Cost(order=2, f_c=f_c), pseudotemperature=u)
    assert found.indices.tolist() == oracles.plain_forward(matrix, p, 6)


def test_backward_drops_the_cheapest_point_each_time(cloud):
    points, p, _ = cloud
    matrix, kept = cdist(points, points), set(range(40))
    while len(kept) > 5:
        kept.remove(min(sorted(kept), key=lambda point: distance(matrix, p, kept - {point})))
    assert set(reduce(points, p, 5, "backward").indices) == kept


def test_no_single_swap_improves_on_swap(cloud):
    points, p, _ = cloud
    matrix, found = cdist(points, points), reduce(points, p, 4, "swap")
    kept = set(found.indices)
    neighbours = [distance(matrix, p, kept - {out} | {new}) for out, new in itertools.product(kept, range(40))]
    assert found.distance == approx(min(neighbours))
    assert found.distance <= reduce(points, p, 4).distance


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [1, 2])
def test_copies_leave_no_empty_cell(method, order):
    found = reduce([1, 1, 1, 2], size=3, method=method, cost=Cost(order=order))
    assert len(set(found.indices)) == 3
    assert found.probabilities.min() > 0
    assert found.distance == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_point_of_probability_0_is_never_kept(method):
    assert sorted(reduce([0, 5, 10], [0.5, 0, 0.5], 3, method).indices) == [0, 2]


def test_the_standardised_cost_ignores_units(cloud):
    points, p, _ = cloud
    cost, units = Cost(standardize=True), np.geomspace(1e-3, 1e6, points.shape[1])
    assert (reduce(points * units, p, 6, cost=cost).labels == reduce(points, p, 6, cost=cost).labels).all()


def test_a_large_reduction_says_that_it_approximates_and_its_distance_is_exact(caplog):
    points = np.random.default_rng(0).normal(size=(30_000, 2))
    found = reduce(points, size=5)
    assert found.approximate
    assert "approximate" in caplog.text
    assert found.distance == approx(cdist(points, points[found.indices]).min(axis=1).mean())
    with pytest.raises(InputError, match="cost=euclidean"):
        reduce(points, size=5, cost=Cost(order=2))


@pytest.mark.parametrize("method", METHODS)
def test_keeping_every_point_keeps_each_once_however_light(method):
    rng = np.random.default_rng(0)
    for _ in range(100):
        count = rng.integers(3, 7)
        reduced = reduce(rng.permutation(10)[:count], rng.dirichlet(np.full(count, 0.3)), size=count, method=method)
        assert sorted(reduced.indices) == list(range(count))


@pytest.mark.parametrize("seed", range(20))
def test_compiled_forward_selection_picks_what_the_plain_one_does(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    count = rng.integers(3, 30)
    arguments = rng.integers(4, size=(count, 2)), rng.dirichlet(np.full(count, 0.3)) if seed % 2 else None, count
    plain = reduce(*arguments).indices
    monkeypatch.setattr(sys.modules["infochain.reduction.reduce"], "_FEW_POINTS", 0)
    assert reduce(*arguments).indices.tolist() == plain.tolist()
