import numpy as np
import pytest
from pytest import approx
from support import oracles
from support.problems import PAPER_U

import infochain
from infochain import CapacitySource, InputError, LinearSource, SaturatingSource, calibrate
from infochain.report.calibration_text import settings_of

GRID = infochain.farmer().scenarios
WHEAT, _, BEETS = GRID.values.T
EASY = {
    "wheat < 2 and beets < 15": (WHEAT < 2) & (BEETS < 15),
    "wheat > 3 and beets > 25": (WHEAT > 3) & (BEETS > 25),
    "wheat < 2 and beets > 22": (WHEAT < 2) & (BEETS > 22),
    "wheat > 3 and beets < 18": (WHEAT > 3) & (BEETS < 18),
}
HARD = {"beets > 18": BEETS > 18, "wheat <= 2": WHEAT <= 2, "wheat > 3": WHEAT > 3, "beets < 15": BEETS < 15}


def simulated(file, source, questions, times, seed=0, u=1.0):
    rng, p, lines = np.random.default_rng(seed), GRID.probabilities, ["question,answer,truth"]
    for text, holds in questions.items():
        truths, guesses = holds[rng.choice(25, (2, times), p=p)]
        answers = np.where(rng.random(times) < oracles.alpha_of(holds, p, u, source.depth), guesses, truths)
        words = np.where([answers, truths], "yes", "no")
        lines += [f"{text},{answer},{truth}" for answer, truth in words.T]
    file.write_text("\n".join(lines))
    return file


@pytest.mark.parametrize(
    "source", [LinearSource(slope=0.7, capacity=0.4), SaturatingSource(capacity=0.5), CapacitySource(capacity=0.3)]
)
def test_a_long_record_recovers_the_source(tmp_path, source):
    fit = calibrate(simulated(tmp_path / "r.csv", source, EASY | HARD, 5000), GRID, type(source)())
    assert settings_of(fit.source) == approx(settings_of(source), rel=0.1)
    assert all(each.identified and each.low < each.value < each.high for each in fit.estimates.values())
    assert [track.wrong / track.asked for track in fit.questions] == approx(
        [track.fitted_rate for track in fit.questions], abs=0.015
    )


@pytest.mark.slow
def test_the_intervals_cover_at_about_their_rate(tmp_path):
    source = LinearSource(slope=0.7, capacity=0.4)
    fits = [calibrate(simulated(tmp_path / "r.csv", source, EASY | HARD, 250, seed), GRID) for seed in range(50)]
    for name, truth in settings_of(source).items():
        found = [fit.estimates[name] for fit in fits]
        assert sum(each.low <= truth <= each.high for each in found) >= 44
        # Nor are they wider than the estimates' own spread calls for.
        spread = np.std([each.value for each in found])
        assert np.median([each.high - each.low for each in found]) == approx(2 * 1.96 * spread, rel=0.3)


def test_the_pseudotemperatures_exponents_are_recovered(tmp_path):
    u = PAPER_U(GRID) / (GRID.probabilities @ PAPER_U(GRID))
    record = simulated(tmp_path / "r.csv", CapacitySource(capacity=0.12), EASY | HARD, 4000, u=u)
    fit = calibrate(record, GRID, CapacitySource(), exponents=["wheat", "beets"])
    assert fit.pseudotemperature.exponents == approx({"wheat": 1, "beets": 0.5}, abs=0.2)


@pytest.mark.parametrize(("questions", "capacity", "unknown"), [(EASY, 2, "capacity"), (HARD, 0.15, "slope")])
def test_what_the_record_cannot_identify_is_said(tmp_path, questions, capacity, unknown):
    fit = calibrate(simulated(tmp_path / "r.csv", LinearSource(slope=0.7, capacity=capacity), questions, 1000), GRID)
    assert [name for name, each in fit.estimates.items() if not each.identified] == [unknown]
    assert any(f"cannot identify the {unknown}" in text for text in fit.notices)
    assert getattr(fit.source, unknown) == fit.estimates[unknown].low


def test_answers_may_be_numbers(tmp_path):
    rows = [f"beets < 18; beets < 22,{answer},{truth}" for answer, truth in [(1, 1), (2, 2), (3, 3), (3, 1)] * 10]
    (tmp_path / "r.csv").write_text("\n".join(["Question,Answer,Truth", *rows]))
    [track] = calibrate(tmp_path / "r.csv", GRID, CapacitySource()).questions
    assert (track.asked, track.wrong) == (40, 10)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("rye > 2,yes,no", "line 2, column 'question': There is no parameter 'rye'"),
        ("wheat > 2,maybe,no", "line 2, column 'answer': expected yes or no"),
        ("wheat > 2,2,0", "line 2, column 'answer': the record has both 0 and 2"),
        ("wheat > 2,0.7,no", "line 2, column 'answer': expected yes or no .* Probabilities need"),
        ("wheat > 9,no,yes", "line 2, column 'truth': no scenario"),
    ],
)
def test_a_wrong_record_is_refused_with_its_place(tmp_path, row, message):
    (tmp_path / "r.csv").write_text(f"question,answer,truth\n{row}\n")
    with pytest.raises(InputError, match=message):
        calibrate(tmp_path / "r.csv", GRID)


def test_a_record_worse_than_chance_is_pointed_out(tmp_path):
    (tmp_path / "r.csv").write_text("question,answer,truth\n" + "beets > 18,yes,no\nbeets > 18,no,yes\n" * 20)
    assert "40 answers are wrong, where guessing would make about 20" in calibrate(tmp_path / "r.csv", GRID).notices[-1]


def test_ones_and_zeros_are_yes_and_no(tmp_path):
    words = simulated(tmp_path / "words.csv", CapacitySource(capacity=0.3), HARD, 50)
    (tmp_path / "digits.csv").write_text(words.read_text().replace("yes", "1").replace("no", "0"))
    fits = [calibrate(file, GRID, CapacitySource()) for file in (words, tmp_path / "digits.csv")]
    assert fits[0].estimates == fits[1].estimates


def harvest():
    payoffs = np.column_stack([np.zeros(25), 20 * (WHEAT - 2.5), 2 * (BEETS - 20)])
    return infochain.TableProblem(payoffs, scenarios=GRID, sense="max")


@pytest.mark.slow
def test_the_backtest_bears_out_a_source_that_follows_the_model(tmp_path):
    record = simulated(tmp_path / "r.csv", CapacitySource(capacity=0.3), EASY | HARD, 600)
    fit = calibrate(record, harvest(), CapacitySource())
    backtest = fit.sources["paper"].backtest
    assert (fit.recommended, fit.biases, fit.sources["accuracy"].fits) == ("paper", (), False)
    assert 0 < backtest.gained.low < backtest.predicted < backtest.gained.high
    runs = [
        infochain.acquire(harvest(), fit.source, heuristic=infochain.Given(question=text), ranking=False)
        for text in EASY | HARD
    ]
    assert backtest.predicted == approx(np.mean([run.best.saving for run in runs]), rel=1e-3)


@pytest.mark.parametrize(("sensitivity", "specificity"), [(0.8, 0.8), (0.95, 0.6)])
def test_a_source_of_another_kind_is_told_from_the_papers(tmp_path, sensitivity, specificity):
    rng, lines = np.random.default_rng(0), ["question,answer,truth"]
    for text, holds in (EASY | HARD).items():
        truths = holds[rng.choice(25, 300, p=GRID.probabilities)]
        answers = rng.random(300) < np.where(truths, sensitivity, 1 - specificity)
        lines += [f"{text},{answer},{truth}" for answer, truth in zip(answers, truths)]
    (tmp_path / "r.csv").write_text("\n".join(lines))
    fit = calibrate(tmp_path / "r.csv", GRID, CapacitySource())
    assert not fit.sources["paper"].fits
    assert fit.sources["accuracy"].fits == (sensitivity == specificity)
    assert fit.recommended == "accuracy"
    assert "'yes' too often" in fit.biases[0]


def test_a_lone_question_on_a_problem_gets_its_table_too(tmp_path):
    record = simulated(tmp_path / "r.csv", CapacitySource(capacity=0.3), {"beets > 18": BEETS > 18}, 2000)
    fit = calibrate(record, harvest(), CapacitySource())
    assert fit.forecasts.likelihood.states == ("yes", "no")
    assert fit.forecasts.source.capacity == approx(fit.source.capacity, rel=0.01)
