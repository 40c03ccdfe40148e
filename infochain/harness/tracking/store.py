"""Opening an MLflow store safely: a SQLite file by default, or whatever the URI names."""

import logging
import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from infochain.errors import InfochainError
from infochain.harness.helpers.background import MLFLOW_DEFAULTS, TRACKING
from infochain.harness.helpers.process import HelperStopped
from infochain.harness.passwords import concealed, revealed, scrubbed, shown
from infochain.harness.tracking.database import format_sqlite_uri, prepare_database, update_artifact_paths

DEFAULT_EXPERIMENT = "infochain"
_OPTIONS = r"\?\w+=[^/]*$"
"""The end of a database's URI, as in `?timeout=30`."""


class StoreError(InfochainError):
    """MLflow could not be reached, or refused."""


@dataclass(frozen=True)
class Experiment:
    """An open experiment."""

    client: Any
    id: str
    tags: dict[str, str]


class Store:
    """One experiment in one store."""

    def __init__(self, tracking: dict[str, Any], cwd: Path) -> None:
        self.uri = _store_uri(tracking, cwd)
        """With its password masked."""
        self.experiment = str(tracking.get("experiment", DEFAULT_EXPERIMENT))
        self.deadline = math.inf
        self._failure: StoreError | None = None

    @property
    def file(self) -> Path | None:
        return _sqlite_file(self.uri)

    def call[T](self, function: Callable[..., T], *arguments: Any, create: bool = True) -> T:
        """`function(experiment, *arguments)`. After one failure, every further call fails at once."""
        if self._failure is None:
            place = (revealed(self.uri), self.experiment, create)
            try:
                return TRACKING.call(_in_experiment, place, function, arguments, deadline=self.deadline)
            except (StoreError, HelperStopped) as error:
                self._failure = StoreError(f"MLflow at {shown(self.uri)} failed: {error}")
        raise self._failure


def _store_uri(tracking: dict[str, Any], cwd: Path) -> str:
    """A SQLite path is made absolute, or the UI would look in the wrong place."""
    uri = str(tracking.get("uri") or os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///outputs/mlflow.db")
    file = _sqlite_file(uri)
    return concealed(uri) if file is None else format_sqlite_uri(cwd / file) + "".join(re.findall(_OPTIONS, uri))


def _sqlite_file(uri: str) -> Path | None:
    path = re.sub(_OPTIONS, "", uri.removeprefix("sqlite:///"))
    return Path(unquote(path)).expanduser() if uri.startswith("sqlite:///") else None


def _in_experiment[T](place: tuple[str, str, bool], function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
    uri, name, create = place
    try:
        with _client(uri) as client:
            return function(_experiment(client, name, _sqlite_file(uri), create), *arguments)
    except Exception as error:  # Each kind of store fails in its own way.
        cause = scrubbed(re.sub(r"\s+", " ", str(error)), uri)
        raise StoreError("the connection was refused" if "refused" in cause else cause[:200]) from None


@contextmanager
def _client(uri: str) -> Iterator[Any]:
    for name, value in MLFLOW_DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow  # Slow, and it reads the settings above as it is imported.

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.ERROR)
    file = _sqlite_file(uri)
    with _lock(file):
        if file is not None:
            prepare_database(file)
            update_artifact_paths(file)
        yield mlflow.MlflowClient(uri)


def _lock(file: Path | None) -> AbstractContextManager[object]:
    """Workers that open a new SQLite store together corrupt it, and may log to the wrong experiment."""
    if file is None:
        return nullcontext()
    from filelock import FileLock

    file.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(f"{file}.lock")


def _experiment(client: Any, name: str, file: Path | None, create: bool) -> Experiment:
    from mlflow.exceptions import MlflowException

    found = client.get_experiment_by_name(name)
    if found is None and not create:
        names = ", ".join(repr(each.name) for each in client.search_experiments())
        raise StoreError(f"it has no experiment {name!r}. Set tracking.experiment to one of {names}")
    if found is None:
        try:
            client.create_experiment(name, None if file is None else (file.parent / "artifacts").as_uri())
        except MlflowException:  # On a server, another worker may just have created it.
            if client.get_experiment_by_name(name) is None:
                raise
        found = client.get_experiment_by_name(name)
    if found.lifecycle_stage != "active":
        raise StoreError(f"the experiment {name!r} was deleted. Restore it, or set tracking.experiment")
    return Experiment(client, found.experiment_id, found.tags)
