"""The folder of runs' files that goes with a SQLite store."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname


def artifact_folder(database: Path, experiment: str) -> Path:
    """Beside the database, wherever the command runs."""
    return database.resolve().with_name("mlruns") / re.sub(r"[^\w-]", "_", experiment)[:60]


def follow_move(database: Path, experiment: Any) -> None:
    """Point an experiment at the folder beside its database, if that was moved or copied.

    MLflow stores absolute paths and has no call that changes them. The folder keeps its name when
    the experiment is renamed. A place that the user chose is left alone.
    """
    address = urlsplit(experiment.artifact_location)
    if address.scheme not in ("file", "") or address.netloc:
        return
    old = Path(url2pathname(address.path) if address.scheme else experiment.artifact_location)
    usual = artifact_folder(database, experiment.name)
    folder = usual.with_name(old.name) if old.parent.name == usual.parent.name else old
    if folder == old or not (folder == usual or _has_runs(database, folder, experiment)):
        return
    new = folder.as_uri()
    with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
        connection.execute(
            "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
            [new, experiment.experiment_id],
        )
        connection.executemany(
            "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?",
            [((path / "artifacts").as_uri(), path.name) for path in folder.glob("*")],
        )


def _has_runs(database: Path, folder: Path, experiment: Any) -> bool:
    with closing(sqlite3.connect(database, timeout=30)) as connection:
        query = "SELECT run_uuid FROM runs WHERE experiment_id = ?"
        runs = connection.execute(query, [experiment.experiment_id]).fetchall()
    return any((folder / run_id).is_dir() for (run_id,) in runs)
