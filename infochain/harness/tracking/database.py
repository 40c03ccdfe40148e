"""The file of a SQLite store: its URI, its schema, and the artifact paths in it."""

import functools
import logging
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from infochain.errors import InfochainError

_log = logging.getLogger("infochain")


def format_sqlite_uri(file: Path) -> str:
    """SQLAlchemy takes a `?` for the start of its options, and decodes `%20`."""
    return "sqlite:///" + re.sub(r"\?|%(?=[0-9a-fA-F]{2})", lambda match: quote(match[0]), file.as_posix())


def prepare_database(file: Path) -> None:
    """Create `file`, or migrate it to the installed MLflow's schema. The caller holds the store's lock.

    MLflow's migrations are not transactional, so they run on a temporary copy.
    """
    if not file.exists():
        _create_database(file)
    elif (revision := _read_schema_revision(file)) not in (None, _get_latest_schema_revision()):
        _migrate_database(file, backup_file=file.with_name(f"{file.name}.{revision}.backup"))


def update_artifact_paths(file: Path) -> None:
    """MLflow stores absolute artifact paths. If the store has moved together with its artifacts, correct them."""
    artifact_directory = file.parent / "artifacts"
    artifact_uri = artifact_directory.as_uri()
    select_moved = "SELECT run_uuid, experiment_id FROM runs WHERE artifact_uri != ? || '/' || run_uuid || '/artifacts'"
    update_run = "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?"
    update_experiment = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
    # The store may be read-only.
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(file)) as database, database:
        for run_id, experiment_id in database.execute(select_moved, [artifact_uri]).fetchall():
            if (artifact_directory / run_id).is_dir():
                database.execute(update_run, [f"{artifact_uri}/{run_id}/artifacts", run_id])
                database.execute(update_experiment, [artifact_uri, experiment_id])


def _create_database(file: Path) -> None:
    partial_file = file.with_name(f".{file.name}.tmp")
    partial_file.unlink(missing_ok=True)
    with _build_latest_schema() as built_file:
        _copy_database(built_file, partial_file)
    if file.exists():  # Another program, which does not take the lock, has created it meanwhile.
        partial_file.unlink()
    else:
        partial_file.replace(file)


def _migrate_database(file: Path, backup_file: Path) -> None:
    from alembic.util import CommandError

    try:
        with _build_latest_schema(file) as migrated_file:
            _copy_database(file, backup_file)
            _copy_database(migrated_file, file)
    except CommandError as error:
        raise InfochainError(f"a newer MLflow wrote its schema. Set tracking.uri to another store. {error}") from None
    _log.warning("%s was migrated to the installed MLflow's schema. Its backup is %s.", file, backup_file.name)


@contextmanager
def _build_latest_schema(source_file: Path | None = None) -> Iterator[Path]:
    """Yield a temporary database on which `mlflow db upgrade` has run: a copy of `source_file`, or an empty one."""
    import mlflow.db
    from sqlalchemy import Engine, event

    def disable_sync(connection: Any, _: object) -> None:
        connection.execute("PRAGMA synchronous = OFF")

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as directory:
        file = Path(directory) / "mlflow.db"
        if source_file is not None:
            _copy_database(source_file, file)
        event.listen(Engine, "connect", disable_sync)
        try:
            mlflow.db.commands(["upgrade", format_sqlite_uri(file)], standalone_mode=False)
        finally:
            event.remove(Engine, "connect", disable_sync)
        yield file


def _copy_database(source_file: Path, target_file: Path) -> None:
    """Replace the content of `target_file`, in one transaction."""
    with closing(sqlite3.connect(source_file)) as source, closing(sqlite3.connect(target_file)) as target:
        source.backup(target)


def _read_schema_revision(file: Path) -> str | None:
    """Return None if `file` is not an MLflow database. MLflow then initialises it, or reports the error."""
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(file)) as database:
        return database.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]
    return None


@functools.cache
def _get_latest_schema_revision() -> str:
    from mlflow.store.db import utils

    return utils._get_latest_schema_revision()  # MLflow has no public equivalent.
