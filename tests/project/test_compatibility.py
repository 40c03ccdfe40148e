"""What the releases promised: the documented names and settings keep working, and stored runs keep opening.

`release/` holds what `record_release.py` wrote: stored runs for each release, and signatures for the latest.
The directory where its commands ran is spelled /release.
"""

import html
import inspect
import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from omegaconf import OmegaConf
from project.record_release import resolve_name
from pytest import approx
from support.commands import CAPACITIES, LOSSES, QUICK, client, logged, rows, strict_json
from support.data import EXAMPLES, ROOT

from infochain.report.metrics import flattened

RELEASE_ROOT = Path(__file__).parent / "release"
RELEASES = {directory.name: directory for directory in sorted(RELEASE_ROOT.iterdir())}
[LATEST_RELEASE] = [file.parent for file in RELEASE_ROOT.glob("*/api.json")]
STORED_RUNS = [(directory.parents[1].name, directory.name) for directory in sorted(RELEASE_ROOT.glob("*/runs/*"))]
OLDEST_SCHEMA = min(RELEASE_ROOT.glob("*/schema.sql"))
"""Also used for the releases that recorded only their store's rows."""


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def broken_calls(name, earlier):
    """The ways in which a call that was right is no longer."""
    try:
        target = resolve_name(name)
    except AttributeError, ImportError:
        yield "is gone"
        return
    if not earlier:
        return
    now = {key: each for key, each in inspect.signature(target).parameters.items() if key != "self"}
    for position, (key, kind, *default) in enumerate(earlier):
        if key not in now:
            yield f"lost {key}"
        elif kind == "POSITIONAL_OR_KEYWORD" and (list(now).index(key), now[key].kind.name) != (position, kind):
            yield f"moved {key}"
        elif default and default != ["..."] and repr(now[key].default) != default[0]:
            yield f"changed the default of {key}"
    for key in now.keys() - {key for key, *_ in earlier}:
        if now[key].default is inspect.Parameter.empty and not now[key].kind.name.startswith("VAR"):
            yield f"needs {key}"


def test_every_documented_name_takes_the_arguments_that_it_took():
    names = json.loads((LATEST_RELEASE / "api.json").read_text())
    assert [f"{name} {fault}" for name, earlier in names.items() for fault in broken_calls(name, earlier)] == []


def test_every_config_keeps_its_keys_and_defaults():
    for name, settings in json.loads((LATEST_RELEASE / "configs.json").read_text()).items():
        now = dict(flattened(OmegaConf.to_container(OmegaConf.load(ROOT / "conf" / f"{name}.yaml"))))
        earlier = dict(flattened(settings))
        assert {key: now.get(key, "gone") for key in earlier} == earlier, name


def copy_outputs(release, working_directory):
    """Copy the release's `outputs/` and its input files, as if from another machine."""
    for file in ("farmer/yields.csv", "panel.yaml"):
        shutil.copy(EXAMPLES / file, working_directory)
    return shutil.copytree(release, working_directory / "outputs")


def restore_store(outputs):
    """Build `mlflow.db` with the release's rows, in the schema of the MLflow that it was recorded with."""
    schema_file = next(outputs.glob("schema.sql"), OLDEST_SCHEMA)
    text = (outputs / "store.json").read_text().replace("/release", outputs.parent.as_posix())
    with closing(sqlite3.connect(outputs / "mlflow.db")) as database, database:
        database.executescript("PRAGMA synchronous = OFF;" + schema_file.read_text())
        for table, content in json.loads(text).items():
            columns = ", ".join(f'"{name}"' for name in content["columns"])
            marks = ", ".join("?" * len(content["columns"]))
            database.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", content["rows"])
    return outputs / "mlflow.db"


def dump_database(file):
    with closing(sqlite3.connect(file)) as database:
        return list(database.iterdump())


def count_records(release):
    return len(list(release.rglob("run.json")))


@pytest.fixture
def outputs(release, tmp_path):
    return copy_outputs(release, tmp_path)


@pytest.fixture
def store(outputs):
    restore_store(outputs)
    return outputs.parent


@pytest.mark.parametrize(("version", "run_name"), STORED_RUNS)
def test_its_run_is_repeated_with_the_same_numbers_under_the_same_keys(cli, version, run_name, tmp_path):
    runs = copy_outputs(RELEASES[version], tmp_path) / "runs"
    stored_directories = set(runs.iterdir())
    assert cli("repeat", f"outputs/runs/{run_name}").returncode == 0
    [repeated_directory] = set(runs.iterdir()) - stored_directories
    earlier = dict(flattened(strict_json(runs / run_name / "result.json")))
    now = dict(flattened(strict_json(repeated_directory / "result.json")))
    assert earlier.keys() - now.keys() == set()
    numbers = [key for key, value in earlier.items() if isinstance(value, float) and not key.startswith("seconds")]
    assert [now[key] for key in numbers] == approx([earlier[key] for key in numbers], rel=1e-3, abs=1e-9)
    assert (now["best.loss"], now["best.text"]) == (approx(earlier["best.loss"], rel=1e-9), earlier["best.text"])


def test_its_directories_are_logged_to_a_new_store(cli, release, outputs, tmp_path):
    assert cli("log", "outputs").stdout.count("Logged: ") == count_records(release)
    runs = logged(tmp_path)
    stored_losses = [strict_json(file)["best"]["loss"] for file in release.rglob("result.json")]
    assert sorted(run.data.metrics["loss"] for run in runs) == approx(sorted(stored_losses))
    assert {"ask.worth" in run.data.metrics for run in runs} == {release.name != "0.1.0"}
    assert logged(tmp_path, "calibration")[0].data.metrics["capacity.value"] == approx(0.337, abs=0.001)


def test_a_store_of_an_older_mlflow_is_backed_up_and_keeps_every_row(cli, tmp_path):
    outputs = copy_outputs(LATEST_RELEASE, tmp_path)
    original_dump = dump_database(restore_store(outputs))
    assert cli("log", "outputs").stdout.count("Already logged: ") == count_records(LATEST_RELEASE)
    [backup_file] = outputs.glob("mlflow.db.*.backup")
    assert dump_database(backup_file) == original_dump
    with closing(sqlite3.connect(outputs / "mlflow.db")) as database:
        for table in ("params", "tags", "metrics", "latest_metrics", "experiment_tags"):
            with closing(sqlite3.connect(backup_file)) as backup:
                expected = backup.execute(f"SELECT * FROM {table}")
                columns = ", ".join(f'"{column[0]}"' for column in expected.description)
                assert sorted(database.execute(f"SELECT {columns} FROM {table}")) == sorted(expected)


def test_a_migration_that_fails_leaves_the_store_unchanged(cli, tmp_path):
    file = restore_store(copy_outputs(LATEST_RELEASE, tmp_path))
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'unknown'")
    original_dump = dump_database(file)
    done = cli("log", "outputs")
    assert done.returncode == 1
    assert "a newer MLflow" in done.stderr
    assert dump_database(file) == original_dump


def test_its_store_opens_and_takes_a_resumed_sweep(cli, release, store, monkeypatch):
    assert cli("log", "outputs").stdout.count("Already logged: ") == count_records(release)
    [earlier] = logged(store, "summary")
    monkeypatch.setattr("infochain.harness.commands.ui.serve", lambda uri, port, on_ready: on_ready(""))
    views = client(store).get_experiment_by_name("infochain").tags
    link = "viewStateShareKey={}" if views else "tags.sweep+%3D+%27{}%27"
    assert link.format(earlier.data.tags["sweep"]) in cli("ui").stdout
    assert client(store).get_experiment_by_name("infochain").tags == views

    done = cli("-m", CAPACITIES, *QUICK, "resume=true", "hydra.sweep.dir=outputs/sweeps/capacities")
    assert done.returncode == 0
    folder = store / "outputs" / "sweeps" / "capacities"
    now, before = (rows(place / "summary.csv") for place in (folder, folder / "previous" / "1"))
    assert before[0].keys() <= now[0].keys()
    assert [float(row["loss"]) for row in now] == approx([float(row["loss"]) for row in before])
    assert {run.info.status for run in logged(store)} == {"FINISHED"}


def test_its_runs_compare_with_a_new_one(cli, outputs, tmp_path):
    cli(*QUICK, "tracking=none", "source.price=10", "hydra.run.dir=new")
    done = cli("compare", "outputs/sweeps", "new", "output=page")
    table = rows(tmp_path / "page" / "summary.csv")
    assert [(row["source.capacity"], row["source.price"]) for row in table] == [
        ("0.2", "null"),
        ("0.5", "null"),
        ("0.2", "10"),
    ]
    assert [float(row["loss"]) for row in table] == approx([*LOSSES, LOSSES[0]], abs=0.005)
    assert "source.price" in done.stdout.partition("Differ:")[2]
    asked = strict_json(outputs / "sweeps" / "capacities" / "1" / "result.json").get("ask")
    shown = html.escape(asked.get("words", asked["text"])) if asked else "beets &gt; 15 and beets &lt;= 20 †"
    assert shown in re.sub("<[^>]*>", "", (tmp_path / "page" / "report.html").read_text())


def test_its_study_panel_and_cvar_runs_are_compared(cli, tmp_path):
    runs = copy_outputs(LATEST_RELEASE, tmp_path) / "runs"
    assert cli("compare", runs, "output=page").returncode == 0
    stored_worths = [strict_json(file)["ask"]["worth"] for file in runs.glob("*/result.json")]
    table = rows(tmp_path / "page" / "summary.csv")
    assert sorted(float(row["ask.worth"]) for row in table) == approx(sorted(stored_worths))


@pytest.mark.slow
def test_its_calibrated_source_still_runs(cli, outputs):
    settings = ["--config-dir", "outputs/calibrations/fit/conf", "source=calibrated", "pseudotemperature=calibrated"]
    assert "capacity 0.337" in cli(*settings, *QUICK, "tracking=none").stdout
