import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance

from infochain import Cost, Scenarios, reduce
from infochain.reduction import fortet_mourier, monge_kantorovich


def measures(seed, width=2):
    rng = np.random.default_rng(seed)
    return [Scenarios(2 * rng.normal(size=(n, width)), None, rng.dirichlet(np.ones(n))) for n in (7, 5)]


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_the_metric_equals_its_kantorovich_rubinstein_dual(seed, order):
    """The dual maximises E_P f − E_Q f over f that change by at most the unreduced cost."""
    first, second = measures(seed)
    points = np.vstack([first.values, second.values])
    growth = np.maximum(1, np.linalg.norm(points, axis=1)) ** (order - 1)
    costs = cdist(points, points) * np.maximum.outer(growth, growth)
    changes = (np.eye(12)[:, None] - np.eye(12)).reshape(-1, 12)
    dual = linprog(np.append(-first.probabilities, second.probabilities), changes, costs.ravel(), bounds=(None, None))
    assert fortet_mourier(first, second, Cost(order=order, center="origin")) == approx(-dual.fun)


def test_on_a_line_it_is_the_wasserstein_distance():
    first, second = measures(0, 1)
    p, q = first.probabilities, second.probabilities
    expected = wasserstein_distance(first.values[:, 0], second.values[:, 0], p, q)
    assert monge_kantorovich(p, q, cdist(first.values, second.values)) == approx(expected)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_redistribution_is_the_nearest_measure_on_the_kept_points(seed, order):
    whole, cost = measures(seed)[0], Cost(order=order)
    found = reduce(whole.values, whole.probabilities, 3, cost=cost)
    kept = whole.values[found.indices]
    assert fortet_mourier(whole, Scenarios(kept, None, found.probabilities), cost) == approx(found.distance)
    assert fortet_mourier(whole, Scenarios(kept), cost) >= found.distance


@pytest.mark.parametrize("seed", range(10))
def test_lemma_1(seed):
    """The mean cost between two draws is at most twice the distance to the best single point."""
    whole, cost = measures(seed)[0], Cost(order=1 + seed % 3)
    p = whole.probabilities
    assert p @ cost.between(whole.values, p).matrix() @ p <= 2 * reduce(whole.values, p, 1, cost=cost).distance


@pytest.mark.parametrize("seed", range(10))
def test_lemma_2(seed):
    """The distance is at most the mean of the cells' distances, and equals it for a reduction's cells."""
    rng, whole, cost = np.random.default_rng(seed), measures(seed)[0], Cost(order=1 + seed % 3)
    p, found = whole.probabilities, reduce(whole.values, whole.probabilities, 3, cost=cost)
    costs, cells = cost.between(whole.values, p).matrix(), found.labels == np.arange(3)[:, None]

    def by_cell(q):
        return sum(w * monge_kantorovich(c * p / w, c * q / w, costs) for c, w in zip(cells, found.probabilities))

    other = cells * rng.random(7)
    other = found.probabilities @ (other / other.sum(axis=1, keepdims=True))
    assert monge_kantorovich(p, other, costs) <= by_cell(other) + 1e-12
    assert monge_kantorovich(p, found.measure(), costs) == approx(by_cell(found.measure()))
