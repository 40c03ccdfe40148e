"""Every launcher, for real, gives the serial sweep's numbers."""

import os
import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Thread

import pytest
from pytest import approx
from support.commands import (
    CAPACITIES,
    INFOCHAIN,
    LOSSES,
    QUICK,
    client,
    free_port,
    logged,
    run,
    started,
    summary,
    wait_until,
)

from infochain.harness.runs.record import Record
from infochain.harness.tracking.logging import start_run
from infochain.harness.tracking.store import Experiment
from infochain.harness.tracking.views import VIEW_TAG

pytestmark = pytest.mark.slow
SLURM = {
    "sbatch": """for task in 1 2; do
        sleep 10
        SLURM_JOB_ID=7 SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=$task bash "$1"
        sed -i "s/7_$task|PENDING/7_$task|COMPLETED/" queue
    done >/dev/null 2>&1 &
    echo Submitted batch job 7""",
    "srun": """while [[ $1 != *python* ]]; do shift; done; exec "$@" """,
    "sacct": "cat queue",
}


def assert_logged(done, store, losses=LOSSES):
    assert done.returncode == 0, done.stderr
    assert [(run.info.status, run.data.metrics["loss"]) for run in logged(store)] == [
        ("FINISHED", approx(loss, abs=0.005)) for loss in losses
    ]


def test_eight_joblib_workers_on_a_new_store(tmp_path):
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=8"]
    done = run(tmp_path, *INFOCHAIN, "-m", CAPACITIES, "seed=0,1,2,3", *QUICK, *launcher)
    assert_logged(done, tmp_path, sorted(LOSSES * 4, reverse=True))
    assert len({run.data.tags["process"] for run in logged(tmp_path)}) > 2


@pytest.fixture
def server(tmp_path):
    """The address of a new MLflow server."""
    port = free_port()
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", "sqlite:///server.db"]

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with started(tmp_path, *command, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false") as process:
        Thread(target=process.stdout.read, daemon=True).start()  # Its log would fill the pipe, and block it.
        wait_until(listening)
        yield f"http://127.0.0.1:{port}"


def test_workers_that_start_together_on_a_server_all_get_their_runs(server, tmp_path):
    """Each finds the sweep's view missing and saves it, and now and then the server refuses the second."""
    mlflow = client(server)
    records = [Record("job", {}, str(tmp_path), sweep="sweep", swept=["seed"])] * 4
    for name in map(str, range(25)):
        experiment = Experiment(mlflow, mlflow.create_experiment(name), tags={})
        with ThreadPoolExecutor(len(records)) as workers:
            list(workers.map(partial(start_run, experiment), records))
        assert len(mlflow.search_runs([experiment.id])) == len(records)
        assert VIEW_TAG + "sweep" in mlflow.get_experiment(experiment.id).tags


def test_submitit_with_an_mlflow_server(server, tmp_path):
    pytest.importorskip("submitit", reason="the slurm extra is not installed")
    sweep = ["-m", CAPACITIES, *QUICK, "hydra/launcher=submitit_local"]
    assert_logged(run(tmp_path, *INFOCHAIN, *sweep, MLFLOW_TRACKING_URI=server), server)
    assert len(list(tmp_path.glob("mlartifacts/*/*/artifacts/result.json"))) == 2
    assert not (tmp_path / "outputs" / "mlflow.db").exists()


@pytest.fixture
def run_on_ray(tmp_path):
    """Ray queries cloud metadata addresses, so it is started only in a network namespace that has just loopback."""
    pytest.importorskip("ray", reason="the ray extra is not installed")
    isolated = ["unshare", "-n", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if not shutil.which("unshare") or run(tmp_path, *isolated, "true").returncode:
        pytest.skip("a network namespace cannot be made here")
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")
    command = [*isolated, *INFOCHAIN, "-m", "hydra/launcher=ray", "+hydra.launcher.ray.init.include_dashboard=false"]
    return partial(run, tmp_path, *command, HOME=str(tmp_path), RAY_USAGE_STATS_ENABLED="0", RAY_ADDRESS="")


def test_ray_gives_the_serial_numbers(run_on_ray, tmp_path):
    assert_logged(run_on_ray(CAPACITIES, *QUICK), tmp_path)
    assert [float(row["loss"]) for row in summary(tmp_path)] == approx(LOSSES, abs=0.005)


def test_queued_jobs_finish_after_a_ray_worker_dies(run_on_ray, tiny, tmp_path):
    (tmp_path / "armed").touch()
    one_at_a_time = ["+hydra.launcher.ray.init.num_cpus=1", "+hydra.launcher.ray.remote.max_retries=0"]
    sweep = ["source._target_=support.sources.Dying", "source.capacity=0.5,0.2,0.3", "tracking=none"]
    assert run_on_ray(*one_at_a_time, *tiny, *sweep).returncode == 1
    assert [row["status"] for row in summary(tmp_path)] == ["FAILED", "FINISHED", "FINISHED"]


def test_ray_without_its_extra_names_the_extra(cli, tiny, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    done = cli("-m", *tiny, "tracking=none", "seed=0,1", "hydra/launcher=ray")
    assert (done.returncode, done.stderr) == (1, "error: hydra/launcher=ray needs Ray. Install infochain[ray].\n")


def test_a_job_that_the_scheduler_drops_is_lost_and_the_others_are_waited_for(tiny, tmp_path):
    """Stand-ins for Slurm's commands run an array of three jobs: the first never, and the others in turn."""
    pytest.importorskip("submitit", reason="the slurm extra is not installed")
    (tmp_path / "bin").mkdir()
    for name, script in SLURM.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    (tmp_path / "queue").write_text("JobID|State|NodeList\n7_0|CANCELLED|here\n7_1|PENDING|here\n7_2|PENDING|here\n")
    sweep = ["-m", *tiny, "tracking=none", "seed=0,1,2", "hydra/launcher=submitit_slurm"]
    done = run(tmp_path, *INFOCHAIN, *sweep, PATH=f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    assert done.returncode == 1
    assert "1 of 3 jobs was lost" in done.stderr
    assert [row["status"] for row in summary(tmp_path)] == ["LOST", "FINISHED", "FINISHED"]
