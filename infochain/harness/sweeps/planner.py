"""What happens in the command's own process once Hydra has composed the config, before any job runs."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from infochain.errors import InputError
from infochain.harness.config.composing import STAMP, escaping
from infochain.harness.config.overrides import settings_of
from infochain.harness.helpers.background import start_helpers
from infochain.harness.helpers.process import preload
from infochain.harness.runs.record import JOBS, NAME, Record, finished_runs, run_folders
from infochain.harness.sweeps.grid import SweepAxis, axes_of, checked_options, grid_jobs
from infochain.harness.sweeps.status import PLAN, Plan, SweepStatus

_SUBMITTED = "_submitted.pkl"


@dataclass(frozen=True)
class Launch:
    """How a sweep's jobs were started."""

    sweep: SweepStatus
    launcher: str
    submitit_folder: str | None
    trials: int
    """How many jobs an optimising sweeper was to run."""

    def submitted(self) -> list[str]:
        """The ids of the jobs that submitit has handed to its scheduler."""
        if self.submitit_folder is None:
            return []
        root = Path(self.submitit_folder.partition("%")[0])  # In the rest, %j stands for a job's id.
        planned = (self.sweep.place / PLAN).stat().st_mtime
        files = [file for file in root.rglob(f"*{_SUBMITTED}") if file.stat().st_mtime >= planned]
        return [file.name.removesuffix(_SUBMITTED) for file in files]


class SweepPlanner(Callback):
    """Checks the command line's keys, starts the helpers, and lays out a sweep."""

    launch: ClassVar[Launch | None] = None
    held: ClassVar[ExitStack] = ExitStack()
    """The lock on the sweep's folder, which the command releases when it ends."""

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        with escaping(Exception):
            start_helpers(_plain(config))
            preload(["infochain.harness.runs.job"])
            checked_options(config, axes_of(config))

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        with escaping(Exception):
            hydra = config.hydra
            launcher = hydra.runtime.choices["hydra/launcher"]
            sweep = SweepStatus(Path(hydra.sweep.dir).absolute(), hydra.job.env_set[STAMP])
            plan = sweep.plan() or _prepare(config, sweep)  # There is a plan if the jobs are being run again.
            if launcher == "basic":
                start_helpers(_plain(config))
            elif launcher == "joblib" and plan.jobs:
                _spare_idle_workers(hydra.launcher, len(plan.jobs))
            folder = OmegaConf.select(hydra, "launcher.submitit_folder")
            trials = OmegaConf.select(hydra, "sweeper.n_trials", default=0)
            SweepPlanner.launch = Launch(sweep, launcher, folder, trials)


def _plain(config: DictConfig) -> dict[str, Any]:
    groups = {group: config.get(group) for group in ("tracking", "figures")}
    return {group: OmegaConf.to_container(each) for group, each in groups.items() if isinstance(each, DictConfig)}


def _spare_idle_workers(launcher: DictConfig, jobs: int) -> None:
    cores = os.process_cpu_count() or 1
    if jobs < (cores if launcher.n_jobs == -1 else launcher.n_jobs):
        launcher.n_jobs = max(jobs, 2)  # With one, joblib would run the job in this process.


def _prepare(config: DictConfig, sweep: SweepStatus) -> Plan:
    """Plan the sweep, and take its folder over from any earlier one."""
    from filelock import FileLock, Timeout

    roots = [sweep.folder, Path(config.hydra.runtime.cwd) / "outputs"] if config.get("resume") else []
    plan = _plan(config, sweep.stamp, roots)
    (sweep.folder / JOBS).mkdir(parents=True, exist_ok=True)
    try:
        with suppress(NotImplementedError):  # Some clusters' file systems have no locks.
            SweepPlanner.held.enter_context(FileLock(sweep.folder / JOBS / "lock", timeout=0))
    except Timeout:
        raise InputError(
            f"{sweep.folder} is in use by a sweep that has not ended. Use another hydra.sweep.dir."
        ) from None
    if any(sweep.folder.glob(f"{JOBS}/*/{PLAN}")):
        _set_earlier_sweep_aside(sweep.folder, plan)
    plan = replace(plan, finished=finished_runs(*roots, set_aside=True))
    sweep.set_plan(plan)
    return plan


def _set_earlier_sweep_aside(folder: Path, plan: Plan) -> None:
    """Its summary and its jobs move together. If it is resumed, the jobs that it still has stay where they are."""
    from infochain.harness.runs.session import files_of, set_aside

    earlier = [*files_of("summary", folder), *folder.glob(NAME), *folder.glob("multirun.yaml")]
    for place in run_folders(folder):
        record = Record.find(place)
        home = next((parent for parent in place.parents if (parent / JOBS).is_dir()), None)
        if record is None or record.sweep is None or record.kind != "run" or home != folder:
            continue
        numbers = [n for n, job in enumerate(plan.jobs) if record.settings.items() <= settings_of(job).items()]
        is_planned = int(place.name) in numbers if place.name.isdecimal() else bool(numbers)
        if record.sweep != plan.tag or (plan.jobs and not is_planned):
            earlier.append(place)
    set_aside(earlier, folder)


def _plan(config: DictConfig, stamp: str, roots: Sequence[Path]) -> Plan:
    axes = axes_of(config)
    sweeper = config.hydra.runtime.choices["hydra/sweeper"]
    if sweeper == "optuna":
        _check_storage(config)
    is_grid = sweeper in ("grid", "basic")
    if not is_grid:
        checked_options(config, axes)
    identity = _identity(axes)
    return Plan(
        tag=_resumed_tag(identity, roots) or stamp,
        keys=[axis.key for axis in axes if axis.varies],
        jobs=grid_jobs(config, axes, merging=sweeper == "grid") if is_grid else [],
        identity=identity,
        direction=_direction(config),
    )


def _check_storage(config: DictConfig) -> None:
    if config.hydra.sweeper.storage is not None and metadata.version("optuna").startswith("2."):
        raise InputError(
            "hydra.sweeper.storage cannot be used: Hydra's sweeper brings Optuna 2, whose databases do not work "
            "with the SQLAlchemy that MLflow needs. To go on with a study, repeat it with resume=true, the same "
            "sampler seed and more n_trials."
        )


def _direction(config: DictConfig) -> str | None:
    direction = OmegaConf.select(config, "hydra.sweeper.direction")
    return None if direction is None else str(getattr(direction, "name", direction))


def _identity(axes: Sequence[SweepAxis]) -> str:
    """The fixed settings and the swept keys. A sweep that is resumed with more values is still the same sweep."""
    return json.dumps(sorted(axis.key if axis.varies else axis.text for axis in axes if axis.key != "resume"))


def _resumed_tag(identity: str, roots: Sequence[Path]) -> str | None:
    """The tag of the latest sweep with this identity."""
    files = [file for root in roots for file in root.rglob(f"{JOBS}/*/{PLAN}")]
    for file in sorted(files, key=lambda file: file.stat().st_mtime_ns, reverse=True):
        with suppress(OSError, ValueError):
            plan = json.loads(file.read_text(encoding="utf-8"))
            if plan.get("identity") == identity:
                return str(plan["tag"])
    return None
