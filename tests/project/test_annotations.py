"""Deferred annotations: ours resolve at run time, and a user's need not."""

import inspect
import json
import textwrap
import typing

import pytest
from project.record_release import resolve_name
from pytest import approx
from support.commands import QUICK, strict_json, summary
from support.data import ROOT

import infochain

DOCUMENTED_NAMES = json.loads(next(ROOT.glob("tests/project/release/*/api.json")).read_text())
USER_MODULE = """
    from dataclasses import dataclass
    from typing import TYPE_CHECKING

    import infochain

    if TYPE_CHECKING:
        from numpy.typing import ArrayLike


    def compute_payoffs(gain: ArrayLike) -> dict[str, ArrayLike]:
        return {"wait": 0, "go": gain}


    def simulate_survey(beets: ArrayLike, size: int, rng) -> dict[str, ArrayLike]:
        return {"heavy crops": rng.binomial(size, beets / 30)}


    class Oracle(infochain.AnySource):
        def __init__(self, accuracy: ArrayLike = 1.0):
            self.weight = accuracy

        def likelihood(self, question, scenarios) -> ArrayLike:
            is_true_cell = question.labels[:, None] == range(question.size)
            return self.weight * is_true_cell + (1 - self.weight) / question.size


    @dataclass(frozen=True, kw_only=True)
    class TunedPaper(infochain.Paper):
        unused: ArrayLike = 0
"""


@pytest.mark.parametrize("name", sorted({*infochain.__all__, *DOCUMENTED_NAMES}))
def test_the_type_hints_of_a_public_name_resolve(name):
    target = resolve_name(name)
    methods = [method for _, method in inspect.getmembers(target, inspect.isfunction)] * inspect.isclass(target)
    for function in filter(callable, [target, *methods]):
        assert typing.get_type_hints(function).keys() >= inspect.get_annotations(function).keys()


def test_lazily_imported_types_resolve_to_their_classes():
    import pandas

    assert typing.get_type_hints(infochain.acquire)["return"] is infochain.Result
    assert typing.get_type_hints(infochain.Result.table)["return"] is pandas.DataFrame


@pytest.fixture
def run_with_user_module(cli, tmp_path):
    """Returns a function that runs the command beside `annotated.py`, and returns its `result.json`."""
    (tmp_path / "annotated.py").write_text(textwrap.dedent(USER_MODULE))

    def run_command(*settings):
        done = cli(*QUICK, "tracking=none", "hydra.run.dir=run", *settings)
        assert done.returncode == 0, done.stderr
        return strict_json(tmp_path / "run" / "result.json")

    return run_command


def test_a_model_with_type_checking_imports_runs(run_with_user_module, tmp_path):
    (tmp_path / "ranges.csv").write_text("name,low,high,distribution\ngain,-9,9,uniform\n")
    model = ["problem.estimates=ranges.csv", "problem.model=annotated.py:compute_payoffs", "problem.samples=1024"]
    result = run_with_user_module("problem=simulation", *model, "problem.sense=max", "holdout=0")
    assert result["evpi"] == approx(2.5, rel=0.01)  # E max(gain, 0), for a gain that is uniform on [-10, 10].


def test_a_study_design_with_type_checking_imports_runs(run_with_user_module):
    result = run_with_user_module("source=study", "source.simulate=annotated.py:simulate_survey", "source.size=50")
    assert result["study"]["evsi"]["value"] == approx(2677, rel=0.05)  # The exact sum over the survey's results.


def test_a_panel_source_with_type_checking_imports_runs(run_with_user_module, tmp_path):
    (tmp_path / "panel.yaml").write_text("oracle: {kind: annotated.Oracle, question: beets > 20}\n")
    result = run_with_user_module("source=panel", "source.file=panel.yaml")
    given = infochain.Given(question="beets > 20")
    expected = infochain.acquire(infochain.farmer(), infochain.AccuracySource(accuracy=1), heuristic=given, bound=False)
    assert result["interview"]["worth"] == approx(expected.ask.worth)


def test_a_swept_heuristic_with_type_checking_imports_runs(run_with_user_module, cli, tmp_path):
    sweep = ["heuristic._target_=annotated.TunedPaper", "heuristic.unused=1,2"]
    assert cli("-m", *QUICK, "tracking=none", *sweep).returncode == 0
    assert [float(row["loss"]) for row in summary(tmp_path)] == approx([7256.27] * 2, abs=0.005)
