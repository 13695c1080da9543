"""Which MLflow made a database. Merely opening an older one would migrate it for good."""

from __future__ import annotations

import shlex
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import Enum
from functools import cache
from importlib.metadata import version
from pathlib import Path

from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy
from ufsbench.tracking.location import Location

Schema = Enum("Schema", "ABSENT OLDER CURRENT NEWER")


def schema_of(location: Location) -> Schema:
    """This connects once, so a database that is down fails now, and not after MLflow's retries."""
    if not location.is_database:
        return Schema.CURRENT
    if location.file and not location.file.exists():
        return Schema.ABSENT
    from alembic.runtime.migration import MigrationContext
    from mlflow.store.db.utils import create_sqlalchemy_engine

    engine = create_sqlalchemy_engine(location.uri)
    try:
        with engine.connect() as connection:
            revision = MigrationContext.configure(connection).get_current_revision()
    finally:
        engine.dispose()
    if revision is None:
        return Schema.ABSENT
    if revision not in _revisions():
        return Schema.NEWER
    return Schema.CURRENT if revision == _revisions()[0] else Schema.OLDER


def other_version(location: Location, schema: Schema) -> InputError:
    """The error for a database that is older or newer than the installed MLflow."""
    age, remedy = "a later", Remedy("Upgrade with `pip install -U mlflow`.")
    if schema is Schema.OLDER:
        age = "an older"
        remedy = Remedy(
            "To migrate it, after which the older MLflow refuses it, {} and run "
            "`mlflow db upgrade {}`. Or install the older MLflow, or give another {}.",
            f"copy {location.file} as a backup" if location.file else "back it up",
            shlex.quote(location.uri) if str(location) == location.uri else "URI",
            Key("tracking.uri"),
        )
    return InputError(
        f"The store at {location} was made by {age} MLflow than the installed {version('mlflow')}, "
        "and is left as it is.",
        remedy=remedy,
    )


@contextmanager
def migrated_copy(database: Path) -> Iterator[Location]:
    """A temporary copy of an older SQLite store, which the installed MLflow can read."""
    from mlflow.db import upgrade

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "copy.db")
        with (
            closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as source,
            closing(sqlite3.connect(copy)) as target,
        ):
            source.backup(target)
        location = Location.of(str(copy))
        upgrade.main([location.uri], standalone_mode=False)
        yield location


@cache
def _revisions() -> list[str]:
    """Those that the installed MLflow knows, newest first."""
    from alembic.script import ScriptDirectory
    from mlflow.store import db_migrations

    scripts = ScriptDirectory(db_migrations.__path__[0])
    return [script.revision for script in scripts.walk_revisions()]
