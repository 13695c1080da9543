"""Reading runs back, and deciding which of them stand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ufsbench.results.records import Record, identity
from ufsbench.support.errors import InputError, unknown
from ufsbench.tracking import layout
from ufsbench.tracking.connection import connect, explained
from ufsbench.tracking.location import Location

if TYPE_CHECKING:
    from mlflow import MlflowClient


@dataclass(frozen=True)
class StoredRun:
    """A finished run."""

    id: str
    record: Record

    @property
    def setting(self) -> str:
        r = self.record
        return identity(r.data, r.base, r.post, r.protocol)

    @property
    def age(self) -> tuple[float, str]:
        """A key that sorts the oldest first, the same way in every process."""
        return self.record.created, self.id


def search(client: MlflowClient, experiment_id: str, condition: str) -> Iterator[Any]:
    """Every active MLflow run that meets a condition."""
    token = None
    while True:
        page = client.search_runs([experiment_id], condition, max_results=2000, page_token=token)
        yield from page
        if not (token := page.token):
            return


def as_stored(run: Any) -> StoredRun | None:
    """The run if it is ours, complete, and not superseded by one of later code."""
    tags = run.data.tags
    if run.info.status != "FINISHED" or tags.get(layout.SUPERSEDED_TAG) == "true":
        return None
    try:
        return StoredRun(run.info.run_id, layout.read_record(tags))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):  # its tags were edited; the setting is run again
        return None


def _merged(runs: Iterable[StoredRun]) -> Record:
    """The newest run of a setting, with the metrics that older runs of the same code add."""
    records = [run.record for run in sorted(runs, key=lambda run: run.age)]
    same = [record for record in records if record.code == records[-1].code]
    return replace(same[-1], metrics={k: v for record in same for k, v in record.metrics.items()})


def current(by_setting: Mapping[str, Iterable[StoredRun]]) -> dict[str, Record]:
    """Each setting's record, unless its scorer or post-processor has since run with other code."""
    found = {setting: _merged(runs) for setting, runs in by_setting.items()}
    by_age = sorted(found.values(), key=lambda record: record.created)
    for part in (attrgetter("base"), attrgetter("post")):
        latest = {(r.data.checksum, r.protocol, part(r).name): part(r).code for r in by_age}
        found = {
            setting: r
            for setting, r in found.items()
            if latest[r.data.checksum, r.protocol, part(r).name] == part(r).code
        }
    return {setting: found[setting] for setting in sorted(found, key=lambda s: found[s].created)}


def read_records(location: Location, experiment: str) -> tuple[list[Record], int]:
    """The experiment's current results, and the number of outdated ones left out."""
    nothing = InputError(
        f"There are no results in {location}. Run a study in this folder first, such as "
        "`ufsbench baselines=random`, or give tracking.uri=."
    )
    if location.file and not location.file.exists():
        raise nothing
    location.probe(writing=False)
    by_setting: dict[str, list[StoredRun]] = {}
    with explained(location):
        client = connect(location)
        if (found := client.get_experiment_by_name(experiment)) is None:
            names = [e.name for e in client.search_experiments() if e.name != "Default"]
            raise unknown("tracking.experiment", experiment, names) if names else nothing
        for run in search(client, found.experiment_id, f"tags.`{layout.FORMAT_TAG}` != ''"):
            if stored := as_stored(run):
                by_setting.setdefault(stored.setting, []).append(stored)
    if not by_setting:
        raise nothing
    records = list(current(by_setting).values())
    return records, len(by_setting) - len(records)
