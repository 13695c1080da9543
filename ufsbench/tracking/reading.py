"""Reading results back. A setting may have several runs, which are merged into one record."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ufsbench.core.plugin import NO_POST
from ufsbench.results.records import FailedSetting, Record
from ufsbench.results.versions import Version, Versions, versions_in
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.text import printable
from ufsbench.tracking import layout
from ufsbench.tracking.code_tags import versions_for_reading
from ufsbench.tracking.connection import read_only
from ufsbench.tracking.failures import explained
from ufsbench.tracking.location import DEFAULT_EXPERIMENT, Location
from ufsbench.tracking.search import OURS, RunSearch

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment, Run


@dataclass(frozen=True)
class StoredRun:
    """A complete run. If it has a ``failure``, its record has no results."""

    id: str
    record: Record
    superseded: bool = False
    failure: FailedSetting | None = None

    def translated(self, versions: Versions) -> StoredRun:
        record = versions.translated(self.record)
        failure = self.failure and replace(self.failure, record=record)
        return replace(self, record=record, failure=failure)

    @property
    def age(self) -> tuple[float, str]:
        """A key that sorts the oldest first, the same way in every process."""
        return self.record.created, self.id


def complete_runs(runs: Iterable[Run]) -> list[StoredRun]:
    """The runs that are complete. One whose tags were edited is skipped, and so computed again."""
    found = []
    for run in runs:
        tags, status = run.data.tags, run.info.status
        if status not in ("FINISHED", "FAILED"):
            continue
        inputs = run.inputs.dataset_inputs if run.inputs else ()
        sources = [each.dataset.source_type for each in inputs]
        try:
            record = layout.read_record(tags, layout.FILE_SOURCE in sources)
            failure = layout.read_failure(tags, record) if status == "FAILED" else None
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            continue
        superseded = tags.get(layout.SUPERSEDED_TAG) == "true"
        found.append(StoredRun(run.info.run_id, record, superseded, failure))
    return found


def run_for_each_metric(runs: Iterable[StoredRun], versions: Versions) -> dict[str, StoredRun]:
    """Choose which of one setting's runs each metric is read from.

    Today's code is preferred, and then the newest run. All that are chosen have the same version
    of the methods, so that a record never mixes two.
    """
    by_age = sorted((run for run in runs if not run.failure), key=lambda run: run.age)
    if not by_age:
        return {}
    code = max(by_age[::-1], key=lambda run: versions.has_current_methods(run.record)).record.code
    candidates = [
        (versions.is_current(("metric", name), curve.code), name, run)
        for run in by_age
        if run.record.code == code
        for name, curve in run.record.metrics.items()
    ]
    return {name: run for _, name, run in sorted(candidates, key=lambda each: each[0])}


def merged(runs: Iterable[StoredRun], versions: Versions) -> Record | None:
    """One setting's result if it has one, marked where it is not that of today's code."""
    if not (chosen := run_for_each_metric(runs, versions)):
        return None
    newest = max(chosen.values(), key=lambda run: run.age).record
    metrics = {name: run.record.metrics[name] for name, run in chosen.items()}
    return versions.marked(replace(newest, metrics=metrics))


def find_experiment(client: MlflowClient, location: Location, name: str) -> Experiment | None:
    """The experiment, if it exists. Says so if the environment leads past the default one."""
    if name == os.environ.get("MLFLOW_EXPERIMENT_NAME") and name != DEFAULT_EXPERIMENT:
        default = client.get_experiment_by_name(DEFAULT_EXPERIMENT)
        if default and client.search_runs([default.experiment_id], OURS, max_results=1):
            print(
                f"MLFLOW_EXPERIMENT_NAME chooses the experiment {printable(repr(name))}, so the "
                f"results in {DEFAULT_EXPERIMENT!r} are not used. To use them, give "
                f"tracking.experiment={DEFAULT_EXPERIMENT}.",
                file=sys.stderr,
            )
    found = client.get_experiment_by_name(name)
    if found and found.lifecycle_stage != "active":
        raise InputError(
            f"The MLflow experiment {name!r} was deleted. Give another tracking.experiment=, or "
            f"bring it back with `MLFLOW_TRACKING_URI={location.for_shell} mlflow experiments "
            f"restore -x {found.experiment_id}`."
        )
    return found


def read_records(*where: Any, **options: Any) -> list[Record]:
    """The results alone, with the arguments of ``read_experiment``."""
    return read_experiment(*where, **options)[0]


def read_experiment(
    location: Location,
    experiment: str,
    installed: Sequence[Version] = (),
    only: Mapping[str, Sequence[Any]] | None = None,
) -> tuple[list[Record], list[FailedSetting]]:
    """The result of every setting, oldest first, and the settings on which today's code failed.

    ``only`` has the values by which the caller is going to filter, by key. Results that have
    another ``data``, ``base`` or ``post`` may then be left unread, apart from the baselines.
    """
    nothing = InputError(
        f"There are no results in {location}. Run a study in this folder first, such as "
        "`ufsbench baselines=random`, or give tracking.uri=."
    )
    if location.file and not location.file.exists():
        raise nothing
    location.probe(writing=False)
    with explained(location, writing=False), read_only(location) as client:
        if client is None:
            raise nothing
        if (found := find_experiment(client, location, experiment)) is None:
            names = [e.name for e in client.search_experiments() if e.name != "Default"]
            raise unknown("tracking.experiment", experiment, names) if names else nothing
        search = RunSearch(client, found.experiment_id)
        runs = complete_runs(search.for_names(only or {}))
        # Today's code of a plugin that is not installed is learned from all of its runs.
        used = {version.name for run in runs for version in versions_in(run.record)}
        if not runs or used - {("post", NO_POST), *(version.name for version in installed)}:
            runs = complete_runs(search.where(OURS))
    versions = versions_for_reading(found.tags, [run.record for run in runs], installed)
    by_setting: dict[str, list[StoredRun]] = {}
    for run in (run.translated(versions) for run in runs):
        by_setting.setdefault(run.record.setting, []).append(run)
    records, failures = [], []
    for same in by_setting.values():
        if record := merged(same, versions):
            records.append(record)
        failure = max(same, key=lambda run: run.age).failure
        if failure and _still_holds(failure, record, versions):
            failures.append(failure)
    if not records:
        raise nothing
    return sorted(records, key=lambda record: record.created), failures


def _still_holds(failure: FailedSetting, result: Record | None, versions: Versions) -> bool:
    """Whether it is today's code that failed, and no current result has the metrics it was for."""
    codes = failure.metric_codes
    current = {name for name, c in result.metrics.items() if not c.outdated} if result else set()
    return (
        versions.has_current_methods(failure.record)
        and all(versions.is_current(("metric", name), code) for name, code in codes.items())
        and not (current and current >= codes.keys())
    )
