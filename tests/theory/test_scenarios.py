import numpy as np
import pytest
from pytest import approx
from support import oracles
from support.problems import PAPER_U

from infochain import ColumnPseudotemperature, InputError, Question, RankPseudotemperature, Scenarios, farmer
from infochain.theory.pseudotemperature import scaled_pseudotemperature
from infochain.theory.questions import bell_number, set_partitions


@pytest.mark.parametrize("total", [0.99, 0.999, 1.0002, 1.01])
def test_rounded_probabilities_are_rescaled_with_a_notice(total, caplog):
    assert Scenarios([1, 2], None, [0.25 * total, 0.75 * total]).probabilities == approx([0.25, 0.75])
    assert "rescaled" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], None, [0.5, 0.4]), "sum to 0.9,"),
        (([1, 2], None, [1.5, -0.5]), "number 2 is -0.5"),
        (([1, np.nan], ["a"]), "Scenario 2: a is nan"),
        (([[1, 2]], ["a", "a"]), "Duplicate parameter names: a"),
        ((np.zeros(1_000_001),), "limit of 1,000,000"),
    ],
)
def test_bad_scenarios_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Scenarios(*arguments)


def test_the_papers_pseudotemperature():
    grid = farmer().scenarios
    raw = np.outer(np.arange(1, 6), np.sqrt(np.arange(1, 6))).ravel()
    assert scaled_pseudotemperature(PAPER_U, grid) == approx(raw / (grid.probabilities @ raw))
    with pytest.raises(InputError, match="ranks of wheat, beets"):
        PAPER_U(Scenarios([1, 2], ["demand"]))


def test_a_column_pseudotemperature_is_scaled_to_mean_1():
    scenarios = Scenarios([1, 2], pseudotemperature=[2, 6])
    assert scaled_pseudotemperature(ColumnPseudotemperature(), scenarios) == approx([0.5, 1.5])
    with pytest.raises(InputError, match="needs a column"):
        ColumnPseudotemperature()(Scenarios([1, 2]))


def test_partitions_are_all_listed_once():
    assert set_partitions(6).tolist() == oracles.partitions(6)
    assert len(set(Question.exhaustive(6).coarsenings())) == bell_number(6) == 203


def test_a_scenario_of_probability_0_takes_no_rank():
    assert RankPseudotemperature({"a": 1})(Scenarios([0, 4, 5, 6], ["a"], [0, 0.5, 0, 0.5]))[[1, 3]].tolist() == [1, 2]
