import numpy as np
import pytest
from pytest import approx
from scipy.stats import entropy
from support import oracles
from support.problems import FARMER_U, random_measure

import infochain
from infochain import InputError, Question
from infochain.theory import Answer, depth, difficulty, quasi_perfect_depth, virtual_difficulty, virtual_pseudoenergy
from infochain.theory.pseudotemperature import scaled_pseudotemperature

GRID = infochain.farmer().scenarios


@pytest.fixture(params=range(15))
def case(request):
    rng = np.random.default_rng(request.param)
    return rng, Question(np.append(rng.integers(0, 4, 7), [0, 1])), *random_measure(rng, 9)


@pytest.mark.parametrize(
    ("u", "everything", "depths"),
    [
        ("constant", 4.541901, [0.881291, 0.411568, 0.174182, 0.043397]),
        ("paper", 4.532156, [0.890890, 0.416532, 0.176436, 0.043999]),
    ],
)
def test_the_farmers_reference_values(u, everything, depths):
    p, u = GRID.probabilities, scaled_pseudotemperature(FARMER_U[u], GRID)
    question = Question(GRID.column("beets") == 20)
    assert difficulty(Question.exhaustive(25), p, u) == approx(everything, abs=1e-6)
    assert [quasi_perfect_depth(question, p, alpha, u) for alpha in (0, 0.25, 0.5, 0.75)] == approx(depths, abs=1e-6)


def test_depth_falls_from_the_difficulty_to_nothing(case):
    _, question, p, u = case
    depths = [quasi_perfect_depth(question, p, alpha, u) for alpha in np.linspace(0, 1, 12)]
    assert depths[0] == approx(difficulty(question, p, u))
    assert depths[-1] == approx(0, abs=1e-12)
    assert (np.diff(depths) < 0).all()


def test_three_formulas_for_a_quasi_perfect_answers_depth_agree(case):
    rng, question, p, u = case
    alpha = rng.random()
    expected = oracles.depth(question.labels, p, u, alpha)
    assert quasi_perfect_depth(question, p, alpha, u) == approx(expected)
    assert depth(Answer.quasi_perfect(question, p, alpha), u) == approx(expected)


def test_with_constant_u_they_are_entropy_and_mutual_information(case):
    rng, question, p, u = case
    masses = question.totals(p)
    joint = rng.dirichlet(np.ones(5), question.size).T * masses
    replies = joint.sum(axis=1)
    answer = Answer(question, p, joint / replies[:, None], replies)
    assert difficulty(question, p) == approx(entropy(masses, base=2))
    assert depth(answer) == approx(entropy(masses, base=2) + entropy(replies, base=2) - entropy(joint.ravel(), base=2))
    assert 0 <= depth(answer, u) <= difficulty(question, p, u)


def test_the_chain_rule(case):
    rng, question, p, u = case
    other = Question(rng.integers(0, 3, 9))
    inside = [(question.labels == j) * p for j in range(question.size)]
    rest = sum(part.sum() * difficulty(other, part / part.sum(), u) for part in inside)
    assert difficulty(question.meet(other), p, u) == approx(difficulty(question, p, u) + rest)


def test_an_incomplete_question_follows_theorem_1():
    # Cells of mass 1/4 and 1/8, with mean u of 2 and 1: (2·(1/4)·2 + 1·(1/8)·3) / (3/8).
    assert difficulty(Question([0, 0, 1, -1]), [1 / 8, 1 / 8, 1 / 8, 5 / 8], [1, 3, 1, 7]) == approx(11 / 3)


def test_virtual_difficulty_runs_from_the_virtual_pseudoenergy_to_the_exhaustive_question(case):
    rng, _, p, u = case
    reduced = infochain.reduce(rng.normal(size=9), p, 4)
    q = reduced.measure()
    assert virtual_pseudoenergy(p, q) == approx(entropy(p, base=2) - entropy(q, base=2))
    assert virtual_difficulty(Question.trivial(9), p, q, u) == approx(virtual_pseudoenergy(p, q, u))
    assert virtual_difficulty(Question(reduced.labels), p, q, u) == approx(difficulty(Question.exhaustive(9), p, u))


def test_an_answer_that_does_not_average_back_is_refused():
    with pytest.raises(InputError, match="does not average back"):
        Answer(Question([0, 1]), [0.5, 0.5], [[0.9, 0.1], [0.6, 0.4]])
    with pytest.raises(InputError, match="does not average back"):
        Answer(Question([0, 1]), [0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]], [0.7, 0.3])


def test_an_answer_may_not_erase_a_rare_cell():
    with pytest.raises(InputError, match="does not average back"):
        Answer(Question([0, 1]), [1 - 5e-8, 5e-8], [[1, 0]])


def test_a_cell_of_pseudotemperature_0_is_free():
    assert difficulty(Question([0, 1]), [0.25, 0.75], [4, 0]) == approx(2)
