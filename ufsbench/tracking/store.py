"""Keeping a study's results, so that each setting has one complete run."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ufsbench.results.records import Record
from ufsbench.results.versions import Version, Versions
from ufsbench.support.errors import InputError
from ufsbench.support.interrupts import uninterrupted
from ufsbench.tracking import layout
from ufsbench.tracking.code_tags import aliases_in, tags_to_set
from ufsbench.tracking.connection import connect
from ufsbench.tracking.failures import explained
from ufsbench.tracking.finding import Runs
from ufsbench.tracking.folder import artifact_folder, follow_move
from ufsbench.tracking.location import Location
from ufsbench.tracking.reading import StoredRun, as_stored, merged
from ufsbench.tracking.tidying import attempt, clear_cut_off, tidied
from ufsbench.tracking.views import view_tags
from ufsbench.tracking.writing import Writer


class Store:
    """One experiment, as far as one study's settings go."""

    def __init__(self, location: Location, experiment: str) -> None:
        self.location, self._name = location, experiment
        self.experiment_id = ""
        self._runs: dict[str, list[StoredRun]] = {}
        self._logged: list[Record] = []
        self._versions = Versions()
        self._since = time.time()

    @property
    def is_new(self) -> bool:
        """Whether it is known to be empty without opening it."""
        return self.location.file is not None and not self.location.file.exists()

    def open(self, asked: Sequence[Record], versions: Sequence[Version]) -> None:
        """Connect, clear away the runs that were cut off, and read those of the study's settings.

        ``asked`` has a record without results for each setting, and ``versions`` are those of the
        study's methods and metrics.
        """
        if self.experiment_id:
            return
        with explained(self.location, writing=True):
            self._client = connect(self.location)
            experiment = self._experiment()
            self.experiment_id = experiment.experiment_id
            self._stored = Runs(self._client, self.experiment_id)
            self._writer = Writer(self._client, self.experiment_id)
            self._versions.aliases = aliases_in(experiment.tags)
            self._versions.add(versions)
            clear_cut_off(self._client, self._stored)
            self._runs = {record.setting: [] for record in asked}
            self._admit(map(as_stored, list(self._stored.of_settings(asked))))
            self._set_tags(tags_to_set(experiment.tags, versions, self._stored.has_code))

    def finished(self) -> dict[str, Record]:
        """The results that the report would read, by the ``identity`` of their setting."""
        return {key: merged(runs, self._versions) for key, runs in self._runs.items() if runs}

    def log(
        self,
        record: Record,
        *,
        ended: float,
        diagnostics: Mapping[str, Any],
        files: Mapping[str, str],
        config: Mapping[str, Any],
        gridded: Sequence[str],
    ) -> None:
        """Store one result. ``gridded`` are the parameters that the run's name always shows."""
        record = replace(record, created=time.time())
        ended = min(max(ended, self._since), record.created)  # a worker's clock may be wrong
        with explained(self.location, writing=True), uninterrupted():
            name = layout.run_name(record, gridded)
            run_id = self._writer.write(record, name, ended, diagnostics, files, config)
            self._logged.append(record)
            self._admit([StoredRun(run_id, record)])

    def reconcile(self) -> None:
        """Remove the doubles that arise when two commands compute one setting at the same time."""
        by_others = [f"tags.`{layout.WRITER_TAG}` != '{self._writer.name}'"]
        with explained(self.location, writing=True):
            self._admit(map(as_stored, list(self._stored.of_settings(self._logged, by_others))))

    def present(self, records: Sequence[Record]) -> str:
        """Save the views of a study's results for MLflow's UI, and say how to open them."""
        has_superseded = any(run.superseded for runs in self._runs.values() for run in runs)
        with explained(self.location, writing=True):
            tags = self._client.get_experiment(self.experiment_id).tags
            new, view = view_tags(tags, records, has_superseded)
            saved = self._set_tags(new)
        return self.location.how_to_browse(self.experiment_id, view if saved else "")

    def _experiment(self) -> Any:
        from mlflow.exceptions import MlflowException

        file = self.location.file
        if (found := self._client.get_experiment_by_name(self._name)) is None:
            try:
                artifacts = artifact_folder(file, self._name).as_uri() if file else None
                created = self._client.create_experiment(self._name, artifacts)
                return self._client.get_experiment(created)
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
        return found

    def _set_tags(self, tags: Mapping[str, str]) -> bool:
        """Whether all were set. A user who may only read can still repeat a finished study."""
        set_tag = self._client.set_experiment_tag
        return all(attempt(set_tag, self.experiment_id, *tag) for tag in tags.items())

    def _admit(self, runs: Iterable[StoredRun | None]) -> None:
        """Take in those that are of the study's settings. Of others, a search may miss some."""
        added: dict[str, dict[str, StoredRun]] = {}
        for run in (run.translated(self._versions) for run in runs if run):
            added.setdefault(run.record.setting, {})[run.id] = run
        for setting in added.keys() & self._runs.keys():
            known = {run.id: run for run in self._runs[setting]} | added[setting]
            by_age = sorted(known.values(), key=lambda run: run.age)
            self._runs[setting] = tidied(self._client, by_age, self._versions)
