"""Logging a study's results, so that each setting has one complete run."""

from __future__ import annotations

import os
import re
import socket
import tempfile
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import psutil
import yaml

from ufsbench.results.records import Record
from ufsbench.results.versions import Version, Versions, versions_in
from ufsbench.support.errors import InputError
from ufsbench.support.interrupts import uninterrupted
from ufsbench.support.text import show_value
from ufsbench.tracking import layout
from ufsbench.tracking.code_tags import aliases_in, tags_to_set
from ufsbench.tracking.connection import connect, explained
from ufsbench.tracking.folder import artifact_folder, follow_move
from ufsbench.tracking.location import Location
from ufsbench.tracking.reading import StoredRun, as_stored, merged, search, standing

_ABANDONED_AFTER = 600
"""Seconds after which another machine's unfinished run is taken to have been cut off."""


class Store:
    """One experiment. A run counts only once it is marked finished, which is done last."""

    def __init__(self, location: Location, experiment: str) -> None:
        self.location, self._name = location, experiment
        self.experiment_id = ""
        self._runs: dict[str, list[StoredRun]] = {}
        self._versions = Versions()
        self._writer = f"{_host()}/{os.getpid()}"
        self._since = time.time()

    @property
    def is_new(self) -> bool:
        """Whether it is known to be empty without opening it."""
        return self.location.file is not None and not self.location.file.exists()

    def open(self, checksums: Collection[str], versions: Sequence[Version]) -> None:
        """Connect, read the runs on the given data, and clear away those that were cut off.

        ``versions`` are those of the study's methods and metrics.
        """
        if self.experiment_id:
            return
        with explained(self.location):
            self._client = connect(self.location)
            self.experiment_id = self._experiment()
            tags = self._client.get_experiment(self.experiment_id).tags
            self._versions.aliases = aliases_in(tags)
            self._versions.add(versions)
            codes = {
                version.code
                for checksum in checksums
                for run in self._take_in(f"tags.`{layout.CHECKSUM_TAG}` = '{checksum}'")
                for version in versions_in(run.record)
            }
            for key, value in tags_to_set(tags, versions, codes).items():
                self._client.set_experiment_tag(self.experiment_id, key, value)

    def finished(self) -> dict[str, Record]:
        """The results that the report would read, by the ``identity`` of their setting."""
        return {setting: merged(runs, self._versions) for setting, runs in self._runs.items()}

    def log(
        self,
        record: Record,
        *,
        diagnostics: Mapping[str, Any],
        files: Mapping[str, str],
        config: Mapping[str, Any],
        gridded: Sequence[str],
    ) -> None:
        """Store one result. ``gridded`` are the parameters that the run's name always shows."""
        from mlflow.entities import Metric, Param

        record = replace(record, created=time.time())
        now = int(record.created * 1000)
        tags = layout.tags(record) | {layout.WRITER_TAG: self._writer}
        metrics = [
            Metric(key, value, now, step) for key, value, step in layout.points(record, diagnostics)
        ]
        params = [Param(key, value) for key, value in layout.params(record).items()]
        config_text = yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True)
        with explained(self.location), uninterrupted():
            name = layout.run_name(record, gridded)
            run = self._client.create_run(self.experiment_id, now, tags, name).info
            self._client.log_batch(run.run_id, metrics, params, synchronous=True)
            self._write_files(run, {**files, "config.yaml": config_text})
            self._client.set_terminated(run.run_id)
            self._admit([StoredRun(run.run_id, record)])

    def reconcile(self) -> None:
        """Remove the doubles that arise when two commands compute one setting at the same time."""
        since = f"attributes.start_time >= {int(self._since * 1000)}"
        with explained(self.location):
            self._take_in(f"{since} AND tags.`{layout.WRITER_TAG}` != '{self._writer}'")

    def _experiment(self) -> str:
        from mlflow.exceptions import MlflowException

        file = self.location.file
        if (found := self._client.get_experiment_by_name(self._name)) is None:
            try:
                artifacts = artifact_folder(file, self._name).as_uri() if file else None
                return self._client.create_experiment(self._name, artifacts)
            except MlflowException:  # unless another command was first
                if (found := self._client.get_experiment_by_name(self._name)) is None:
                    raise
        if found.lifecycle_stage != "active":
            raise InputError(
                f"The MLflow experiment {self._name!r} was deleted and takes no runs. Give "
                "another tracking.experiment=, or bring it back with "
                f"`mlflow experiments restore -x {found.experiment_id}`."
            )
        if file:
            follow_move(file, found)
        return found.experiment_id

    def _take_in(self, condition: str) -> list[StoredRun]:
        """Admit the finished runs that meet a condition, and return them as they are stored."""
        found = []
        for run in list(search(self._client, self.experiment_id, condition)):
            if stored := as_stored(run):
                found.append(stored)
            elif (
                run.info.status == "RUNNING"
                and _is_abandoned(run)
                # Its writer may have finished it and left since the search.
                and self._client.get_run(run.info.run_id).info.status == "RUNNING"
            ):
                self._client.delete_run(run.info.run_id)
        self._admit(found)
        return found

    def _admit(self, runs: Sequence[StoredRun]) -> None:
        added: dict[str, dict[str, StoredRun]] = {}
        for run in (run.translated(self._versions) for run in runs):
            added.setdefault(run.setting, {})[run.id] = run
        for setting, new in added.items():
            known = {run.id: run for run in self._runs.get(setting, [])} | new
            self._runs[setting] = self._tidied(sorted(known.values(), key=lambda run: run.age))

    def _tidied(self, runs: list[StoredRun]) -> list[StoredRun]:
        """Bin the plain doubles among one setting's runs, which are given oldest first.

        A result of other code stays, tagged as superseded, for the day that code comes back.
        """
        from mlflow.exceptions import MlflowException

        in_use = {run.id for run in standing(runs, self._versions).values()}
        kept = []
        for place, run in enumerate(runs):
            superseded = run.id not in in_use
            with suppress(MlflowException):  # another command may have retired it just now
                if any(_repeats(later.record, run.record) for later in runs[place + 1 :]):
                    self._client.delete_run(run.id)
                    continue
                kept.append(replace(run, superseded=superseded))
                if superseded != run.superseded and self._versions.knows(run.record):
                    self._client.set_tag(run.id, layout.SUPERSEDED_TAG, show_value(superseded))
        return kept

    def _write_files(self, run: Any, files: Mapping[str, str]) -> None:
        def write(folder: Path) -> None:
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (folder / name).write_bytes(text.encode(errors="backslashreplace"))

        if (address := urlsplit(run.artifact_uri)).scheme == "file" and not address.netloc:
            return write(Path(url2pathname(address.path)))
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder))
            self._client.log_artifacts(run.run_id, folder)


def _repeats(later: Record, earlier: Record) -> bool:
    """Whether a result has all that an earlier one of its setting has, from the same code."""
    old, new = ({(name, c.code) for name, c in r.metrics.items()} for r in (earlier, later))
    return later.code == earlier.code and old <= new


def _host() -> str:
    return re.sub(r"[^\w.-]", "_", socket.gethostname())


def _is_abandoned(run: Any) -> bool:
    if time.time() - run.info.start_time / 1000 > _ABANDONED_AFTER:
        return True
    host, _, pid = run.data.tags.get(layout.WRITER_TAG, "").rpartition("/")
    if host != _host():
        return False
    try:
        writer = psutil.Process(int(pid))
        is_reused = writer.create_time() > run.info.start_time / 1000 + 2
        return is_reused or writer.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
