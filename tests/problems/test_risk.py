"""Exponential utility, against the textbook, brute force in exact arithmetic, and cvxpy's extensive form."""

import itertools
from decimal import Decimal, localcontext

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from support.problems import PERFECT, party, quick

import infochain
from infochain import AccuracySource, Given, LinearModel, LinearProblem, Question, Scenarios, TableProblem


def equivalent(costs, weights, tolerance):
    with localcontext(prec=80, Emax=10**15, Emin=-(10**15)):
        rho = Decimal(tolerance)
        total = sum(Decimal(w) * (Decimal(c) / rho).exp() for c, w in zip(costs, weights) if w)
        return float(rho * (total / sum(map(Decimal, weights))).ln())


def best_policy(costs, joint, tolerance):
    """The least certainty equivalent of (scenarios, decisions) costs, with (answers, scenarios) probabilities."""
    policies = itertools.product(range(costs.shape[1]), repeat=len(joint))
    return min(equivalent(costs.T[list(policy)].ravel(), joint.ravel(), tolerance) for policy in policies)


def test_howards_risk_averse_party():
    result = quick(party(), AccuracySource(accuracy=0.8), risk_tolerance=50 / np.log(2))
    assert (result.objective, result.evpi, result.ask.saving) == approx((45.83, 20.26, 8.82), abs=0.005)
    assert result.decision == {"decision": "indoors"}


@pytest.mark.parametrize("tolerance", [1e-6, 0.01, 1, 100, 1e15])
@pytest.mark.parametrize(("unit", "constant"), [(1, 0), (1e9, 1e12), (1e-9, 0)])
@pytest.mark.parametrize("accuracy", [0.85, 1.0])
def test_a_table_at_any_scale_matches_exact_arithmetic(tolerance, unit, constant, accuracy):
    rng = np.random.default_rng(3)
    costs, p, cells = unit * rng.normal(size=(6, 4)) + constant, rng.dirichlet(np.ones(6)), np.arange(6) % 2
    rho = tolerance * unit
    problem = TableProblem(costs, sense="min", scenarios=Scenarios(np.arange(6), None, p))
    result = quick(
        problem, AccuracySource(accuracy=accuracy), heuristic=Given(cells=Question(cells)), risk_tolerance=rho
    )
    alone = best_policy(costs, p[None], rho)
    told = best_policy(costs, p * np.where(cells == np.arange(2)[:, None], accuracy, 1 - accuracy), rho)
    expected = alone, alone - equivalent(costs.min(axis=1), p, rho), alone - told
    assert (result.objective, result.evpi, result.ask.saving) == approx(expected, rel=1e-9, abs=1e-9 * unit)


def farmers_equivalent(weights, tolerance):
    yields = infochain.farmer().scenarios.values[weights > 0]
    hundreds = cp.Variable(3, nonneg=True)
    wheat, corn, beets = (yields[:, k] * 100 * hundreds[k] for k in range(3))
    feed = cp.maximum(170 * (200 - wheat), 238 * (200 - wheat)) + cp.maximum(150 * (240 - corn), 210 * (240 - corn))
    costs = feed + cp.maximum(-36 * beets, -36 * 6000 - 10 * (beets - 6000)) + [15000, 23000, 26000] @ hundreds
    objective = cp.log_sum_exp(costs / tolerance + np.log(weights[weights > 0]))
    return tolerance * cp.Problem(cp.Minimize(objective), [cp.sum(hundreds) <= 5]).solve(cp.CLARABEL)


@pytest.mark.parametrize("tolerance", [2e3, 3e4, 1e6])
def test_a_linear_program_matches_its_exponential_cone_form(tolerance):
    grid = infochain.farmer().scenarios
    p, high = grid.probabilities, grid.column("beets") > 20
    source, given = AccuracySource(accuracy=0.9), Given(question="beets > 20")
    result = quick(infochain.farmer(), source, heuristic=given, risk_tolerance=tolerance)
    joints = [p * np.where(high == said, 0.9, 0.1) for said in (True, False)]
    each = [farmers_equivalent(joint / joint.sum(), tolerance) for joint in joints]
    alone = farmers_equivalent(p, tolerance)
    assert result.objective == approx(alone, abs=0.2)
    assert result.ask.saving == approx(alone - equivalent(each, [j.sum() for j in joints], tolerance), abs=0.2)
    assert result.gap == 0


def test_as_the_tolerance_grows_the_results_approach_the_risk_neutral_ones():
    result = quick(infochain.farmer(), heuristic=infochain.Paper(), risk_tolerance=1e14)
    assert (result.objective, result.evpi, result.vss) == approx((-107400, 8452.81, 2060), abs=0.01)
    assert (result.best.loss, result.ask.loss) == approx((7256.27, 7080.72), abs=0.01)


@pytest.mark.parametrize("most", [30, 100_000])
@pytest.mark.parametrize("tolerance", [3, 40])
def test_an_integer_order_whether_or_not_its_values_can_be_listed(most, tolerance):
    demand, p = np.array([4.0, 11, 17, 26]), np.array([0.2, 0.3, 0.3, 0.2])
    model = LinearModel(
        cost=[1, -3], matrix=[[-1, 1]], row_upper=0, upper=[most, np.inf], integer=[0], first_stage={"order": 0}
    )
    problem = LinearProblem(model, Scenarios(demand, ["demand"], p), {("upper", 1): "demand"})
    costs = np.arange(31.0) - 3 * np.minimum(np.arange(31), demand[:, None])
    result = quick(problem, PERFECT, heuristic=Given(question="demand > 12"), risk_tolerance=tolerance)
    alone = best_policy(costs, p[None], tolerance)
    assert result.objective == approx(alone)
    assert result.ask.saving == approx(alone - best_policy(costs, p * [demand > 12, demand <= 12], tolerance))
    assert result.gap == 0
