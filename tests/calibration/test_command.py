import shlex

import pytest
from pytest import approx
from support.commands import rows, strict_json
from support.data import EXAMPLES

from infochain import calibrate_forecasts, read_likelihood
from infochain.report.calibration import write_calibration

CONCERT = ["problem=table", f"problem.payoffs={EXAMPLES}/concert.csv", "problem.sense=max"]
QUIET = ["tracking=none", "figures=none"]


def advice(done, heading="Use it:"):
    assert done.returncode == 0, done.stderr
    [line] = [line for line in done.stdout.splitlines() if line.startswith(heading)]
    return shlex.split(line.removeprefix(heading))[1:]


def test_answers_and_truths_need_no_problem(cli, tmp_path):
    done = cli("calibrate", f"record={EXAMPLES}/forecasts.csv", "tracking=none", "hydra.run.dir=fit")
    assert advice(done) == ["source=likelihood", "source.table=fit/likelihood.csv"]
    table = rows(tmp_path / "fit" / "likelihood.csv")
    assert [row.pop("truth") for row in table] == ["dry", "rain"]
    assert [sum(map(float, row.values())) for row in table] == approx([1, 1])
    assert strict_json(tmp_path / "fit" / "calibration.json")["sources"]["paper"]["backtest"] is None
    assert "The paper's model does not fit" in done.stdout
    assert (tmp_path / "fit" / "reliability.png").exists()


@pytest.mark.parametrize(
    ("label", "options"),
    [("rain", []), ("Rain > 1 mm", []), ("Will it rain?", []), ("market > 100", ["event='market > 100'"])],
)
def test_a_column_that_only_labels_the_question_is_no_obstacle(cli, tmp_path, label, options):
    (tmp_path / "r.csv").write_text("question,answer,truth\n" + f"{label},1,1\n{label},0,0\n{label},1,0\n" * 10)
    advice(cli("calibrate", "record=r.csv", *options, *QUIET, "hydra.run.dir=fit"))
    assert strict_json(tmp_path / "fit" / "calibration.json")["counts"] == [[10, 10], [0, 10]]


PROBLEMS = {
    "two rows": "weather,go,stay,probability\ndry,20,-10,0.75\nrain,-100,-30,0.25",
    "three rows": "weather,go,stay,probability\nsun,30,-10,0.5\ncloud,0,-10,0.25\nrain,-100,-30,0.25",
}
PARAMETERS = "mm,wet\n0,0\n0.5,0\n5,1"


def write_record(file, counts, truths, answers):
    lines = [f"{answer},{truth}\n" * n for truth, row in zip(truths, counts) for answer, n in zip(answers, row)]
    file.write_text("answer,truth\n" + "".join(lines))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "truths", "answers", "settings"),
    [
        ("two rows", ["dry", "rain"], ["dry", "rain"], []),
        ("two rows", ["0", "1"], ["0.1", "0.7"], ["event=rain"]),
        ("three rows", ["FALSE", "TRUE"], ["0", "1"], ["event=rain"]),
        ("three rows", ["0", "1"], ["0", "1"], ["problem.parameters=inputs.csv"]),
        ("three rows", ["no", "yes"], ["-", "+"], ["problem.parameters=inputs.csv", "event='mm > 1'"]),
    ],
)
def test_the_advised_run_finds_the_worth_that_was_predicted(cli, tmp_path, problem, truths, answers, settings):
    (tmp_path / "payoffs.csv").write_text(PROBLEMS[problem])
    (tmp_path / "inputs.csv").write_text(PARAMETERS)
    write_record(tmp_path / "r.csv", [[180, 120], [3, 97]], truths, answers)
    table = ["problem=table", "problem.payoffs=payoffs.csv", "problem.sense=max"]
    done = cli("calibrate", "record=r.csv", *table, *settings, *QUIET, "hydra.run.dir='the fit'")
    run = cli(*advice(done), *QUIET, "hydra.run.dir=run")
    assert run.returncode == 0, run.stderr
    predicted = strict_json(tmp_path / "the fit" / "calibration.json")["sources"]["likelihood"]["backtest"]["predicted"]
    assert strict_json(tmp_path / "run" / "result.json")["ask"]["saving"] == approx(predicted)
    assert predicted > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("counts", "kind"),
    [([[270, 30], [30, 70]], "paper"), ([[240, 60], [20, 80]], "accuracy"), ([[9, 9], [0, 40]], None)],
)
def test_the_config_holds_the_recommended_source(cli, tmp_path, counts, kind):
    write_record(tmp_path / "r.csv", counts, ["dry", "rain"], ["dry", "rain"])
    done = cli("calibrate", "record=r.csv", *CONCERT, *QUIET, "hydra.run.dir=fit")
    fit = strict_json(tmp_path / "fit" / "calibration.json")
    assert fit["recommended"] == (kind or "likelihood")
    for settings in (advice(done), ["--config-dir", "fit/conf", "source=calibrated", *CONCERT]):
        assert cli(*settings, *QUIET, "hydra.run.dir=run").returncode == 0
        saving = strict_json(tmp_path / "run" / "result.json")["ask"]["saving"]
        assert saving == approx(fit["sources"][fit["recommended"]]["backtest"]["predicted"], rel=1e-4)


@pytest.mark.parametrize("truths", [["0", "1"], ["-1", "1"], ["FALSE", "TRUE"], ["low", '"high, very"']])
@pytest.mark.parametrize("answers", [None, ["0.05", "0.95"], ["1", "5"]])
def test_the_table_reads_back(tmp_path, truths, answers):
    write_record(tmp_path / "r.csv", [[18, 12], [3, 27]], truths, answers or truths)
    fit = calibrate_forecasts(tmp_path / "r.csv")
    write_calibration(fit, tmp_path, ())
    read = read_likelihood(tmp_path / "likelihood.csv")
    assert (read.states, read.answers) == (fit.likelihood.states, fit.likelihood.answers)
    assert read.table == approx(fit.likelihood.table)
