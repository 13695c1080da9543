"""Reading runs back, and deciding which of them stand."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ufsbench.core.plugin import NO_POST
from ufsbench.results.records import Record
from ufsbench.results.versions import Version, Versions, versions_in
from ufsbench.support.errors import InputError, unknown
from ufsbench.tracking import layout
from ufsbench.tracking.code_tags import versions_for_reading
from ufsbench.tracking.connection import read_only
from ufsbench.tracking.failures import explained
from ufsbench.tracking.finding import OURS, Runs
from ufsbench.tracking.location import Location
from ufsbench.tracking.named import runs_named


@dataclass(frozen=True)
class StoredRun:
    """A finished run."""

    id: str
    record: Record
    superseded: bool = False

    def translated(self, versions: Versions) -> StoredRun:
        return replace(self, record=versions.translated(self.record))

    @property
    def age(self) -> tuple[float, str]:
        """A key that sorts the oldest first, the same way in every process."""
        return self.record.created, self.id


def as_stored(run: Any) -> StoredRun | None:
    """The run if it is ours and complete."""
    tags = run.data.tags
    if run.info.status != "FINISHED":
        return None
    try:
        superseded = tags.get(layout.SUPERSEDED_TAG) == "true"
        return StoredRun(run.info.run_id, layout.read_record(tags), superseded)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):  # its tags were edited; the setting is run again
        return None


def standing(runs: Iterable[StoredRun], versions: Versions) -> dict[str, StoredRun]:
    """Of one setting's runs, that which gives each metric: of today's code, or else the newest.

    All are of one version of the methods, so that a record never mixes two.
    """
    by_age = sorted(runs, key=lambda run: run.age)
    code = max(by_age[::-1], key=lambda run: versions.has_current_methods(run.record)).record.code
    offers = [
        (versions.is_current(("metric", name), curve.code), name, run)
        for run in by_age
        if run.record.code == code
        for name, curve in run.record.metrics.items()
    ]
    return {name: run for _, name, run in sorted(offers, key=lambda offer: offer[0])}


def merged(runs: Iterable[StoredRun], versions: Versions) -> Record:
    """One setting's result, marked where it is not that of today's code."""
    givers = standing(runs, versions)
    newest = max(givers.values(), key=lambda run: run.age).record
    metrics = {name: run.record.metrics[name] for name, run in givers.items()}
    return versions.marked(replace(newest, metrics=metrics))


def read_records(
    location: Location,
    experiment: str,
    installed: Sequence[Version] = (),
    only: Mapping[str, Sequence[Any]] | None = None,
) -> list[Record]:
    """The result of every setting in the experiment, oldest first.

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
        if (found := client.get_experiment_by_name(experiment)) is None:
            names = [e.name for e in client.search_experiments() if e.name != "Default"]
            raise unknown("tracking.experiment", experiment, names) if names else nothing
        stored = Runs(client, found.experiment_id)
        runs = list(filter(None, map(as_stored, runs_named(stored, only or {}))))
        # Today's code of a plugin that is not installed is learned from all of its runs.
        used = {version.name for run in runs for version in versions_in(run.record)}
        if not runs or used - {("post", NO_POST), *(version.name for version in installed)}:
            runs = list(filter(None, map(as_stored, stored.all([OURS]))))
    if not runs:
        raise nothing
    versions = versions_for_reading(found.tags, [run.record for run in runs], installed)
    by_setting: dict[str, list[StoredRun]] = {}
    for run in (run.translated(versions) for run in runs):
        by_setting.setdefault(run.record.setting, []).append(run)
    records = [merged(same, versions) for same in by_setting.values()]
    return sorted(records, key=lambda record: record.created)
