"""`run.json`: what a run was, and how it ended. It is enough to repeat the run, or to log it later."""

import functools
import hashlib
import json
import math
import os
import platform
import socket
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from infochain import __version__
from infochain.errors import InputError
from infochain.harness.passwords import concealed
from infochain.report.writing import write_atomically

RUNNING = "RUNNING"
FINISHED = "FINISHED"
FAILED = "FAILED"
KILLED = "KILLED"
NAME = "run.json"
PREVIOUS = "previous"
"""The subfolder for the runs that used a folder before."""
JOBS = ".jobs"
"""The subfolder for a sweep's plan, and its jobs' statuses."""
HARNESS_KEYS = ("resume", "optimize")
"""Settings that change nothing in a run's folder."""

_FORMAT = 1
_PACKAGES = ("numpy", "scipy", "numba", "highspy", "cvxpy", "clarabel", "hydra-core", "mlflow")
_saving = threading.Lock()


@functools.cache
def _package_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {package: metadata.version(package) for package in _PACKAGES}


def this_process() -> str:
    """Host, process id and start time: an id alone is used again."""
    return f"{socket.gethostname()} {os.getpid()} {psutil.Process().create_time():.0f}"


def is_alive(process: str) -> bool | None:
    """Whether a process from `this_process` still runs; None if it is on another machine."""
    host, _, rest = process.partition(" ")
    if host != socket.gethostname():
        return None
    pid, started = rest.split()
    try:
        found = psutil.Process(int(pid))
        same = abs(found.create_time() - float(started)) < 3  # The system's clock may have been adjusted.
        return bool(same and found.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


@dataclass
class Record:
    name: str
    config: dict[str, Any]
    """Resolved, with passwords masked. Its paths are relative to `cwd`."""
    cwd: str
    choices: dict[str, str] = field(default_factory=dict)
    """The option chosen in each config group."""
    sweep: str | None = None
    kind: str = "run"
    """Or "summary", of a sweep; "calibration"; or "paper", for its figures."""
    settings: dict[str, str] = field(default_factory=dict)
    """What sets the run apart: its swept settings, or else those that were typed."""
    swept: list[str] = field(default_factory=list)
    """The keys that its sweep varies."""
    status: str = RUNNING
    cause: str | None = None
    inputs: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""
    versions: dict[str, str] = field(default_factory=lambda: {"infochain": __version__} | _package_versions())
    process: str = field(default_factory=this_process)
    started: float = field(default_factory=time.time)
    mlflow_run: str | None = None
    mlflow_experiment: str | None = None
    mlflow_server: str | None = None
    """The address of its pages, if it was logged to a server."""
    logged: bool = False
    """Whether MLflow has all of it."""
    format: int = _FORMAT

    def end(self, status: str, cause: str | None = None) -> None:
        self.cause = cause
        self.status = status

    def working_folder(self) -> Path:
        """On another machine, or after that folder was renamed, it is where the command is typed."""
        return Path(self.cwd) if Path(self.cwd).is_dir() else Path.cwd()

    def fingerprint(self) -> str:
        """Equal for runs that must give the same result, in the same store."""
        config = {key: value for key, value in self.config.items() if key not in HARNESS_KEYS}
        parts = [config, list(self.inputs.values()), self.versions["infochain"]]
        return hashlib.sha256(json.dumps(_respelled(parts), sort_keys=True).encode()).hexdigest()

    def save(self, folder: Path) -> None:
        with _saving:  # The run's thread and the one that logs it both save, and the later state must win.
            write_atomically(folder / NAME, json.dumps(_respelled(asdict(self)), indent=2, ensure_ascii=False) + "\n")

    @classmethod
    def load(cls, folder: Path) -> Record:
        try:
            content = json.loads((folder / NAME).read_text(encoding="utf-8"))
            if content["format"] > _FORMAT:
                raise InputError(f"{folder}: this run is of format {content['format']}. Upgrade infochain to read it.")
            content = concealed(_respelled(content, back=True))
            return cls(**{each.name: content[each.name] for each in fields(cls) if each.name in content})
        except (OSError, UnicodeError, json.JSONDecodeError, TypeError, KeyError) as error:
            raise InputError(f"{folder}: this is not a run's folder, as it has no readable {NAME} ({error}).") from None

    @classmethod
    def find(cls, folder: Path) -> Record | None:
        with suppress(InputError):
            return cls.load(folder)
        return None


def _respelled(value: Any, *, back: bool = False) -> Any:
    """JSON has no infinity, which a capacity may be. YAML's spelling stands in for it."""
    if isinstance(value, dict):
        return {str(key): _respelled(item, back=back) for key, item in value.items()}
    if isinstance(value, list):
        return [_respelled(item, back=back) for item in value]
    if back:
        return math.inf if value == ".inf" else value
    return ".inf" if value == math.inf else value


def run_folders(root: Path, *, set_aside: bool = False) -> list[Path]:
    """The folders in or below `root` that hold a record, with or without those that were set aside."""
    skipped = {JOBS} if set_aside else {JOBS, PREVIOUS}
    return [
        file.parent.absolute() for file in sorted(root.rglob(NAME)) if skipped.isdisjoint(file.relative_to(root).parts)
    ]


def finished_runs(*roots: Path, set_aside: bool = False) -> dict[str, str]:
    """The folder of the latest finished run with each fingerprint, below these folders. MLflow's copies come last."""
    runs = [(Record.find(folder), folder) for root in roots for folder in run_folders(root, set_aside=set_aside)]
    finished = [
        (record.started, folder.name != "artifacts", record.fingerprint(), str(folder))
        for record, folder in runs
        if record and record.status == FINISHED and record.kind == "run" and (folder / "result.json").exists()
    ]
    return {fingerprint: folder for *_, fingerprint, folder in sorted(finished)}
