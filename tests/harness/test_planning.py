"""Which jobs a sweep has, what they return, and what it is when resumed."""

import pytest
from omegaconf import OmegaConf
from pytest import approx
from support.commands import client, logged, strict_json, summary
from support.data import EXAMPLES

from infochain.harness.runs import reading


def test_a_key_applies_to_the_options_that_have_it(cli, tiny, tmp_path):
    done = cli("-m", *tiny, "heuristic=exhaustive,threshold", "heuristic.leaves=2,3", "heuristic.effort=2")
    assert (done.returncode, "Launching 3 jobs" in done.stdout) == (0, True)
    table = summary(tmp_path)
    expected = [("0", "exhaustive", ""), ("1", "threshold", "2"), ("2", "threshold", "3")]
    assert [(row["job"], row["heuristic"], row["heuristic.leaves"]) for row in table] == expected
    assert [run.data.params.get("heuristic.effort") for run in logged(tmp_path)] == [None, "2", "2"]


@pytest.mark.slow
def test_so_it_does_in_a_config_of_the_users_and_with_a_glob(cli, tiny, tmp_path):
    (tmp_path / "mine" / "experiment").mkdir(parents=True)
    sweep = {"hydra": {"mode": "MULTIRUN", "sweeper": {"params": {"source": "glob([linear,capacity])"}}}}
    (tmp_path / "mine" / "experiment" / "sources.yaml").write_text(f"# @package _global_\n{OmegaConf.to_yaml(sweep)}")
    cli("--config-dir", "mine", "experiment=sources", *tiny, "tracking=none", "source.slope=0.5,1")
    found = [(row["source"], row["source.slope"], row["status"]) for row in summary(tmp_path)]
    assert found == [("capacity", "", "FINISHED"), ("linear", "0.5", "FINISHED"), ("linear", "1", "FINISHED")]


@pytest.mark.slow
def test_a_resumed_sweep_is_one_sweep_with_one_summary(cli, tiny, tmp_path):
    cli("-m", *tiny, "source.capacity=0.2,1")
    assert "2 of 3 jobs had finished" in cli("-m", *tiny, "source.capacity=0.2,0.5,1", "resume=true").stdout
    runs = logged(tmp_path)
    [whole] = logged(tmp_path, "summary")
    assert [run.data.tags["sweep"] for run in runs] == [whole.data.tags["sweep"]] * 3
    page = client(tmp_path).download_artifacts(whole.info.run_id, "report.html", str(tmp_path))
    assert all(run.info.run_id in (tmp_path / page).read_text() for run in runs)

    # Another sweep that reuses one of them leaves it its tag, and lists it in its own view.
    assert "1 of 2 jobs had finished" in cli("-m", *tiny, "seed=0,1", "resume=true").stdout
    other = next(each for each in logged(tmp_path, "summary") if each.info.run_id != whole.info.run_id)
    tags = client(tmp_path).get_experiment_by_name("infochain").tags
    assert runs[0].info.run_id in tags[f"mlflow.sharedViewState.{other.data.tags['sweep']}"]


def test_a_job_that_never_reports_is_lost(cli, tiny, tmp_path, monkeypatch):
    from infochain.harness.sweeps import worker

    def dropping(config, started, run=worker.run_swept):
        return None if config.seed == 1 else run(config, started)

    monkeypatch.setattr(worker, "run_swept", dropping)
    done = cli("-m", *tiny, "tracking=none", "seed=0,1,2")
    assert done.returncode == 1
    assert "1 of 3 jobs was lost:\n  #1 seed=1: It never reported" in done.stderr
    assert [row["status"] for row in summary(tmp_path)] == ["FINISHED", "LOST", "FINISHED"]


def test_optuna_closes_in_on_the_least_capacity(cli, tiny, tmp_path):
    pytest.importorskip("optuna", reason="the optuna extra is not installed")
    settings = ["optimize.at_least=10", "hydra.sweeper.n_trials=8", "tracking=none", "hydra.sweep.dir=outputs/sweeps/a"]
    done = cli("experiment=least_capacity", *tiny, *settings)
    assert done.returncode == 0
    trials = {float(row["source.capacity"]): float(row["ask.worth"]) for row in summary(tmp_path)}
    least = min(capacity for capacity, worth in trials.items() if worth >= 10)
    assert (len(trials), min(trials) < least) == (8, True)
    assert OmegaConf.load(tmp_path / "outputs/sweeps/a/optimization_results.yaml").best_value == least
    assert f"source.capacity is {least:.5g} and ask.worth >= 10" in done.stdout


@pytest.mark.slow
def test_under_optuna_too_a_key_applies_to_the_options_that_have_it(cli, tiny, tmp_path):
    pytest.importorskip("optuna", reason="the optuna extra is not installed")
    sweeper = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "hydra.sweeper.sampler.seed=1", "tracking=none"]
    done = cli("-m", *tiny, *sweeper, "source=linear,capacity", "source.slope=interval(0.1,1.0)")
    table = summary(tmp_path)
    assert {(row["source"], bool(row["source.slope"])) for row in table} == {("linear", True), ("capacity", False)}
    assert f"ask.loss is {min(float(row['ask.loss']) for row in table):.5g}" in done.stdout


PROBLEMS = {
    "farmer": ["problem=farmer"],
    "cvxpy": ["problem=cvxpy", f"problem.model={EXAMPLES}/newsvendor.py:build", "problem.scenarios=demand.csv"],
}


@pytest.mark.parametrize("name", ["farmer", pytest.param("cvxpy", marks=pytest.mark.slow)])
def test_jobs_share_one_reading_and_give_a_lone_runs_numbers(cli, tmp_path, monkeypatch, name):
    (tmp_path / "demand.csv").write_text("".join((EXAMPLES / "demand.csv").read_text().splitlines(True)[:13]))
    settings = [*PROBLEMS[name], "heuristic=merge", "ranking=false", "bound=false", "figures=none", "tracking=none"]
    readings = []
    monkeypatch.setattr(reading, "build", lambda *given, build=reading.build: readings.append(1) or build(*given))
    cli("-m", *settings, "source.capacity=1,0.3", "hydra.sweep.dir=swept")
    assert len(readings) == 1
    cli(*settings, "source.capacity=0.3", "hydra.run.dir=alone")
    swept, alone = (strict_json(tmp_path / place / "result.json") | {"seconds": 0} for place in ("swept/1", "alone"))
    assert swept == alone
    assert swept["evpi"] != approx(0)
