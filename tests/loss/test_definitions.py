import itertools

import numpy as np
import pytest
from pytest import approx
from support import oracles
from support.problems import random_program, random_table

import infochain
from infochain import Question
from infochain.loss import answer_loss, gain, loss, relative_loss, suboptimality, subset_optimal_map
from infochain.theory import Answer

QUESTION = Question([0, 0, 1, 1, 1, 2, 2])


@pytest.fixture(params=range(8))
def case(request):
    rng = np.random.default_rng(request.param)
    problem, costs = random_table(rng, 7, 3)
    return rng, problem, costs, problem.scenarios.probabilities


def random_answer(rng, p):
    joint = rng.dirichlet(np.ones(4), 3).T * QUESTION.totals(p)
    return Answer(QUESTION, p, joint / joint.sum(axis=1, keepdims=True), joint.sum(axis=1))


def as_map(columns):
    return list(np.array(columns, dtype=float)[:, None])


def test_the_farmers_reference_values():
    farmer = infochain.farmer()
    grid = farmer.scenarios
    answers = [Answer.quasi_perfect(Question(grid.column("beets") == 20), grid.probabilities, a / 4) for a in range(4)]
    assert [answer_loss(farmer, each) for each in answers] == approx([5677.81, 6526.06, 7374.31, 8222.56], abs=1e-3)
    for crop, worth in (("wheat", 1429.41), ("beets", 5253.77)):
        question = Question(np.unique(grid.column(crop), return_inverse=True)[1])
        assert gain(farmer, subset_optimal_map(farmer, question)) == approx(worth, abs=0.005)


def test_under_a_measure_they_are_plain_expectations(case):
    rng, problem, costs, _ = case
    q, columns = rng.dirichlet(np.ones(7)), rng.integers(0, 3, 7)
    paid = q @ costs[np.arange(7), columns]
    assert suboptimality(problem, np.array([1.0]), q) == approx(q @ costs[:, 1] - (q @ costs).min())
    assert loss(problem, as_map(columns), q) == approx(paid - q @ costs.min(axis=1))
    assert gain(problem, as_map(columns), q) == approx((q @ costs).min() - paid)


def test_a_maps_loss_is_the_same_under_p_a_question_and_an_answer(case):
    rng, problem, _, p = case
    decisions = as_map(rng.integers(0, 3, 7))
    for under in (QUESTION, random_answer(rng, p)):
        assert loss(problem, decisions, under) == approx(loss(problem, decisions))


def test_the_subset_optimal_map_is_the_best_that_is_constant_on_cells(case):
    _, problem, _, _ = case
    maps = [as_map(np.array(columns)[QUESTION.labels]) for columns in itertools.product(range(3), repeat=3)]
    assert loss(problem, subset_optimal_map(problem, QUESTION)) == approx(min(loss(problem, each) for each in maps))


def test_propositions_1_and_2(case):
    """What a question or an answer saves is the suboptimality of the prior's decision under it."""
    rng, problem, costs, p = case
    prior, answer, evpi = problem.solve(p).decision, random_answer(rng, p), oracles.table_loss(costs, [0] * 7, p, 0)
    best = subset_optimal_map(problem, QUESTION)
    assert suboptimality(problem, prior, QUESTION) == approx(gain(problem, best))
    assert suboptimality(problem, prior, QUESTION) == approx(evpi - oracles.table_loss(costs, QUESTION.labels, p, 0))
    assert suboptimality(problem, prior, answer) == approx(evpi - answer_loss(problem, answer))


def test_a_general_answers_loss_by_bayes_rule(case):
    rng, problem, costs, p = case
    answer = random_answer(rng, p)
    said = answer.beliefs * answer.probabilities[:, None] / QUESTION.totals(p)
    expected = ((said[:, QUESTION.labels] * p) @ costs).min(axis=1).sum() - p @ costs.min(axis=1)
    assert answer_loss(problem, answer) == approx(expected)


def test_relative_loss_decides_under_q_and_pays_under_p(case):
    rng, problem, costs, p = case
    q, regret = rng.dirichlet(np.ones(7)), costs - costs.min(axis=1, keepdims=True)
    expected = sum(p[cell] @ regret[cell, (q[cell] @ costs[cell]).argmin()] for cell in QUESTION.cells())
    assert relative_loss(problem, QUESTION, q) == approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_loss_is_concave_in_alpha_and_falls_as_a_question_is_refined(seed):
    rng = np.random.default_rng(seed)
    problem, _ = random_program(rng, 7)
    p, finer = problem.scenarios.probabilities, QUESTION.meet(Question(rng.integers(0, 2, 7)))
    losses = [answer_loss(problem, Answer.quasi_perfect(QUESTION, p, alpha)) for alpha in np.linspace(0.01, 1, 8)]
    assert np.diff(losses).min() > -1e-9
    assert np.diff(losses, 2).max() < 1e-9
    assert relative_loss(problem, finer) <= relative_loss(problem, QUESTION) + 1e-9
