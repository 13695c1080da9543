"""Opening an MLflow client quickly, quietly and safely beside other processes."""

from __future__ import annotations

import gc
import logging
import os
import sqlite3
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ufsbench.support.cache import writable_cache
from ufsbench.support.errors import UfsbenchError
from ufsbench.support.output import whole_file
from ufsbench.tracking.location import Location
from ufsbench.tracking.schema import Schema, migrated_copy, other_version, schema_of

if TYPE_CHECKING:
    from mlflow import MlflowClient

_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "60",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "PGCONNECT_TIMEOUT": "5",
}


def connect(location: Location) -> MlflowClient:
    """A client for the store. One that does not exist is created, and none is migrated."""
    with _loading():
        from mlflow import MlflowClient

        if location.file and not location.file.exists():
            _create(location.file)
        elif (schema := schema_of(location)) in (Schema.OLDER, Schema.NEWER):
            raise other_version(location, schema)
        return MlflowClient(location.uri)


@contextmanager
def read_only(location: Location) -> Iterator[MlflowClient | None]:
    """A client whose opening changes nothing, or None if there is no store."""
    with ExitStack() as stack:
        with _loading():
            from mlflow import MlflowClient

            schema = schema_of(location)
            if schema is Schema.OLDER and location.file:
                location = stack.enter_context(migrated_copy(location.file))
            elif schema in (Schema.OLDER, Schema.NEWER):
                raise other_version(location, schema)
            client = None if schema is Schema.ABSENT else MlflowClient(location.uri)
        yield client


@contextmanager
def _loading() -> Iterator[None]:
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    gc.disable()  # collecting while MLflow's modules load is a third of their time
    try:
        import mlflow  # noqa: F401  (it sets up its loggers)

        # It logs a traceback before it raises, and the error is shown anyway.
        logging.getLogger("mlflow.store.db.utils").setLevel(logging.CRITICAL)
        logging.getLogger("alembic").setLevel(logging.WARNING)
        yield
    finally:
        gc.freeze()
        gc.enable()


def _create(path: Path) -> None:
    """Put a complete database in place in one step, so that no process sees half of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        scratch.write_bytes(_empty_database())
        with closing(sqlite3.connect(scratch)) as database, database:
            artifacts = path.resolve().with_name("mlruns") / "0"
            database.execute("UPDATE experiments SET artifact_location = ?", [str(artifacts)])
        try:
            os.link(scratch, path)
        except OSError:  # another process was first, or the file system has no hard links
            if not path.exists():
                scratch.rename(path)
    finally:
        scratch.unlink(missing_ok=True)


def _empty_database() -> bytes:
    """MLflow's migrations take seconds, so their result is kept in the cache."""
    from mlflow import MlflowClient

    kept = (cache := writable_cache()) and cache / f"empty-mlflow-{version('mlflow')}.db"
    if kept:
        with suppress(OSError):
            return kept.read_bytes()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        MlflowClient(f"sqlite:///{folder}/empty.db").search_experiments()
        content = Path(folder, "empty.db").read_bytes()
    if kept:
        with suppress(UfsbenchError), whole_file(kept) as scratch:
            scratch.write_bytes(content)
    return content
