"""The shipped rows that today's code would give, and whether a user's result may join them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ufsbench.core.registry import BUILTIN, Registry
from ufsbench.leaderboard import catalogue, shipped
from ufsbench.leaderboard.data_digest import DataDigest, digest_here, read_digests
from ufsbench.leaderboard.shipped import DEFAULTS, TUNED, DataTask, Row, record_of
from ufsbench.leaderboard.yardstick import yardstick_seconds
from ufsbench.report.analysis.results import FailedRecord
from ufsbench.report.analysis.wording import listed
from ufsbench.results.records import (
    KEPT,
    DataInfo,
    FailedSetting,
    MethodInfo,
    Protocol,
    Record,
    circumstances,
)
from ufsbench.results.versions import Versions
from ufsbench.study.settings import installed_versions
from ufsbench.support.errors import UfsbenchError
from ufsbench.support.text import show_value

_PROTOCOL = Protocol()

RecordsByDataTask = dict[DataTask, list[Record]]


class ShippedResults:
    """The shipped files, read as they are asked for. Times are in seconds on this machine,
    unless the yardstick is given another ``time_unit``.

    A row counts only if today's code and protocol gave it, on the data that the control ran on.
    ``stale`` collects the methods of which other rows were found. ``metrics`` keeps only those.
    """

    def __init__(
        self,
        registry: Registry,
        metrics: Collection[str] | None = None,
        time_unit: float | None = None,
    ) -> None:
        self.registry, self._folder, self._metrics = registry, shipped.FOLDER, metrics
        self.methods = catalogue.shipped_methods(registry)
        self.stale: set[str] = set()
        self._versions = Versions()
        self._versions.add(installed_versions(registry, BUILTIN))
        self.yardstick = time_unit or yardstick_seconds()
        self._files: dict[tuple[str, str], list[Record]] = {}
        self._data_faults: dict[tuple[str, str], str] = {}
        self.references = {DataTask.of(r): r for r in self._file(DEFAULTS, catalogue.CONTROL)}
        """A row of the control wherever there are shipped results. It shows how they were run."""

    def complete(self, method: str, tuned: bool = False) -> RecordsByDataTask:
        """A method's records wherever all of its settings have one: the default, or the grid.

        A failure is a ``FailedRecord``.
        """
        settings = catalogue.shipped_settings(method, self.registry, tuned)
        expected = {_parameters(base.info, post.info) for base, post in settings}
        records = self._file(DEFAULTS, method) + (self._file(TUNED, method) if tuned else [])
        found: dict[DataTask, dict[Any, Record]] = defaultdict(dict)
        for record in records:
            where = DataTask.of(record)
            if (key := _parameters(record.base, record.post)) not in expected:
                self.stale.add(method)
            elif (reference := self.references.get(where)) is None:
                continue
            elif record.data == reference.data:
                found[where][key] = record
            elif self._are_alike(record.data, reference.data):  # measured on another machine
                found[where][key] = replace(record, data=reference.data)
            else:
                self.stale.add(method)
        return {where: [*own.values()] for where, own in found.items() if len(own) == len(expected)}

    def place_of(self, record: Record) -> DataTask:
        """Where a user's result belongs: with the data of its checksum, or else of its name."""
        name = self._names.get(record.data.checksum, record.data.name)
        return DataTask.named(name, record.task.name)

    def why_not(self, record: Record) -> str:
        """Why a user's result cannot be compared with the shipped ones; empty if it can."""
        if (reference := self.references.get(self.place_of(record))) is None:
            return "no current results are shipped there"
        yours, theirs = circumstances(record), circumstances(reference)
        differences = [
            f"{key}={show_value(yours.get(key))} where the shipped results have "
            f"{show_value(theirs.get(key))}"
            for key in yours | theirs
            if key != "checksum" and yours.get(key) != theirs.get(key)
        ]
        if differences:
            # The number of clusters follows from the data, so other data is the deeper cause.
            return (
                self._data_fault(record.data, reference.data) or f"yours has {listed(differences)}"
            )
        if record.data.row_order == KEPT:
            order = f"yours kept the order of the rows, which data={reference.data.name} shuffles"
            return self._data_fault(record.data, reference.data) or order
        if record.task.code != reference.task.code:
            return "other code ran the task"
        for name, curve in record.metrics.items():
            if name in reference.metrics and curve.code != reference.metrics[name].code:
                return f"other code computed the metric {name}"
        if record.metrics and not record.metrics.keys() & reference.metrics.keys():
            return f"the shipped results have only the metrics {listed(reference.metrics)}"
        return self._data_fault(record.data, reference.data)

    def absence_notes(self, methods: Sequence[str], tuned: bool = False) -> list[str]:
        """Why these methods are not shown."""
        by_cause = defaultdict(list)
        for method in methods:
            if method in self.stale:
                cause = "Left out, as their shipped results are not those of today's code"
            else:
                cause = (
                    f"Left out, as not yet {'tuned' if tuned else 'measured'} on all of the data"
                )
            by_cause[cause].append(method)
        return [f"{cause}: {listed(names, len(names))}." for cause, names in by_cause.items()]

    def _file(self, part: str, method: str) -> list[Record]:
        if (part, method) not in self._files:
            path = shipped.path_of(part, method, self._folder)
            rows = shipped.read_rows(path, self._metrics, self.yardstick)
            records = self._current_records(rows)
            if len(records) < len(rows):
                self.stale.add(method)
            self._files[part, method] = records
        return self._files[part, method]

    def _current_records(self, rows: Sequence[Row]) -> list[Record]:
        """Rows share their parts, so a result that passes as it is vouches for all like it."""
        records, passed = [], set()
        for row in rows:
            likeness = None
            if isinstance(row, Record):
                codes = [(name, curve.code) for name, curve in row.metrics.items()]
                likeness = (id(row.base), id(row.post), id(row.task), id(row.protocol), *codes)
            record = record_of(row) if likeness in passed else self._if_current(row)
            if record is row:
                passed.add(likeness)
            if record:
                records.append(record)
        return records

    def _if_current(self, row: Row) -> Record | None:
        record, today = record_of(row), self._versions.today
        if not shipped.is_current(row, self._versions) or record.protocol != _PROTOCOL:
            return None
        for group, info in record.plugins.items():
            if (version := today.get((group, info.name))) and version.defaults != info.defaults:
                record = self._versions.translated(record)
        if record.task.params != record.task.defaults:
            return None
        if isinstance(row, FailedSetting):
            is_current = row.timeout == catalogue.TIMEOUT
            return FailedRecord.of(replace(row, record=record)) if is_current else None
        return record

    @cached_property
    def _names(self) -> dict[str, str]:
        return {record.data.checksum: where.data for where, record in self.references.items()}

    @cached_property
    def _digests(self) -> dict[str, DataDigest]:
        return read_digests(self._folder)

    def _are_alike(self, one: DataInfo, other: DataInfo) -> bool:
        """Whether two shipped rows were run alike, on data that differs by rounding at most."""
        first, second = (self._digests.get(info.checksum) for info in (one, other))
        is_run_alike = (one.scale, one.n_clusters) == (other.scale, other.n_clusters)
        return bool(is_run_alike and first and second and first.agrees_with(second))

    def _data_fault(self, yours: DataInfo, theirs: DataInfo) -> str:
        """Why a user's data is not the shipped results' data. Rounding is no reason."""
        key = yours.checksum, theirs.checksum
        if yours.checksum == theirs.checksum or yours.scale != theirs.scale:
            return ""
        if key not in self._data_faults:
            try:
                here, there = digest_here(yours, self.registry), self._digests.get(theirs.checksum)
                fault = "" if there and here.agrees_with(there) else "that is more than rounding"
            except UfsbenchError as error:
                fault = error.reason.rstrip(".")
            self._data_faults[key] = (
                fault and f"the data's checksum is not the shipped one ({fault})"
            )
        return self._data_faults[key]


def in_words(data_tasks: Iterable[DataTask], among: Collection[DataTask], most: int = 8) -> str:
    """Such as "lung; yale and orl under probes". Tasks are named unless all of ``among`` apply."""
    tasks, names = defaultdict(list), defaultdict(list)
    sizes = Counter(where.data for where in among)
    for where in sorted(set(data_tasks)):
        tasks[where.data].append(where.task)
    for data, own in tasks.items():
        is_whole = len(own) >= sizes[data]
        names["" if is_whole else f" under {listed(own)}"].append(data)
    return "; ".join(listed(group, most) + under for under, group in sorted(names.items()))


def _parameters(base: MethodInfo, post: MethodInfo) -> tuple[frozenset[Any], frozenset[Any]]:
    return frozenset(base.params.items()), frozenset(post.params.items())
