import numpy as np
import pytest
from pytest import approx
from support import oracles
from support.problems import random_measure, random_source

from infochain import CapacitySource, InputError, LinearSource, Question, SaturatingSource
from infochain.theory import error_probability, wrong_answer_probability


@pytest.mark.parametrize("seed", range(30))
def test_alpha_matches_a_root_finder(seed):
    rng = np.random.default_rng(seed)
    labels, (p, u), source = rng.integers(0, 1 + seed % 6, 12), random_measure(rng, 12), random_source(rng)
    expected = oracles.alpha_of(labels, p, u, source.depth)
    assert error_probability(Question(labels), p, source, u) == approx(expected, abs=1e-9)


def test_the_depths_follow_their_formulas():
    hardness = np.array([0, 0.25, 1, 50])
    assert CapacitySource(capacity=0.5).depth(hardness) == approx([0, 0.25, 0.5, 0.5])
    assert LinearSource(slope=0.8, capacity=0.5).depth(hardness) == approx([0, 0.2, 0.5, 0.5])
    assert SaturatingSource(slope=0.8, capacity=0.5).depth(hardness) == approx(0.5 * (1 - np.exp(-1.6 * hardness)))


@pytest.mark.parametrize("kind", [CapacitySource, LinearSource, SaturatingSource])
def test_a_source_without_capacity_only_guesses(kind):
    assert error_probability(Question([0, 1]), [0.3, 0.7], kind(capacity=0)) == 1


def test_a_question_exactly_at_the_capacity_is_answered_perfectly():
    assert error_probability(Question(np.arange(10) % 2), np.full(10, 0.1), CapacitySource(capacity=1)) == 0


def test_the_chance_of_a_wrong_answer_is_the_channels():
    labels, p = np.array([0, 1, 1, 2]), np.array([0.1, 0.2, 0.3, 0.4])
    right = oracles.channel(labels, p, 0.4)[labels, np.arange(4)] @ p
    assert wrong_answer_probability(Question(labels), p, 0.4) == approx(1 - right)


@pytest.mark.parametrize("wrong", [{"capacity": -1}, {"slope": 1.2}, {"capacity": "high"}, {"slope": np.nan}])
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(InputError, match=f"source.{next(iter(wrong))}"):
        LinearSource(**wrong)
