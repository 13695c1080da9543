"""The records of one task and protocol, arranged by method and data set."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median

from ufsbench.core.plugin import NO_POST
from ufsbench.report.analysis.datasets import content, reported_data, version_notes
from ufsbench.report.analysis.facts import PluginFacts
from ufsbench.report.analysis.rules import preference, setting_key
from ufsbench.report.analysis.wording import listed
from ufsbench.results.records import Curve, FailedSetting, Record
from ufsbench.results.rows import FIRST_METRICS
from ufsbench.support.text import count

CLUSTER, HOLDOUT, PROBES = "cluster", "holdout", "probes"
"""The built-in tasks."""


@dataclass(frozen=True)
class FailedRecord(Record):
    """A setting that failed, as a record without metrics, so that it is filtered like any other."""

    reason: str = ""

    @classmethod
    def of(cls, failure: FailedSetting) -> FailedRecord:
        return replace(cls(**vars(failure.record)), metrics={}, reason=failure.reason)


class ResultSet:
    """Records that can be compared. ``methods``, ``levels`` and ``control`` are names, by role.

    A data set goes by its label, a key of ``datasets``. ``seeds`` are given if the records were
    pooled over several, and ``left_out`` says which stored results are not here. ``failures``
    holds the settings that failed, by method and data set.
    """

    def __init__(
        self,
        records: Sequence[Record],
        facts: PluginFacts | None = None,
        seeds: Sequence[int] = (),
        left_out: Sequence[str] = (),
        failed: Sequence[FailedRecord] = (),
    ) -> None:
        self.records, self.facts, self.left_out = list(records), facts or PluginFacts(), left_out
        self._newest_first = sorted(records, key=lambda record: -record.created)
        (self.protocol,) = {record.protocol for record in records}
        (self.task,) = {record.task.name for record in records}
        self.task_params = records[0].task.params
        self.seeds = list(seeds) or [self.protocol.seed]
        self.datasets = {data.label: data for data in reported_data(records, self.facts)}
        self.metrics = metrics_of(records)
        self._metrics_on = {label: metrics_of(d.records) for label, d in self.datasets.items()}
        self.has_labels = any(data.info.n_classes is not None for data in self.datasets.values())

        self.failures: dict[tuple[str, str], list[FailedRecord]] = {}
        labels = {content(data.info): label for label, data in self.datasets.items()}
        for failure in failed:
            where = labels.get(content(failure.data), failure.data.name)
            self.failures.setdefault((failure.method, where), []).append(failure)

        in_order = sorted(
            [*records, *(failure for failure in failed if failure.base.role == "method")],
            key=lambda r: (r.base.name, r.post.name != NO_POST, r.post.name, r.method),
        )
        self.scorer_of = {record.method: record.base.name for record in in_order}
        draws = Counter(record.method for record in in_order if is_draw(record))
        self.control = max(draws, key=draws.__getitem__, default=None)
        self.levels = sorted({r.method for r in records if r.base.role == "level"})
        self.methods = [m for m in self.scorer_of if m != self.control and m not in self.levels]
        self.told_classes = {
            record.method
            for record in records
            if record.method in self.facts.uses_clusters
            and record.data.n_classes is not None
            and record.data.n_clusters == record.data.n_classes
        }

        self._groups: dict[tuple[str, ...], list[list[str]]] = {}
        self._settings: dict[tuple[str | None, str, str | None], list[Record]] = defaultdict(list)
        for label, data in self.datasets.items():
            by_method = defaultdict(list)
            for record in data.records:
                by_method[record.method].append(record)
            for method, own in by_method.items():
                self._settings[method, label, None] = _newest_settings(own)
                for record in self._settings[method, label, None]:
                    for metric in record.metrics:
                        if has_metric(record, metric):
                            self._settings[method, label, metric].append(record)

    def settings(self, method: str | None, data: str, metric: str | None = None) -> list[Record]:
        """A method's records on a data set, default first; with a metric, those that have it."""
        return self._settings.get((method, data, metric), [])

    def example(self, metric: str) -> Curve:
        """A curve of the metric, which says which way is better and whether it needs labels."""
        return next(r.metrics[metric] for r in self._newest_first if has_metric(r, metric))

    def seconds(self, method: str, data: str) -> float | None:
        """The time to rank the features at one setting: the median, if there are several."""
        timed = [record.seconds for record in self.settings(method, data) if record.seconds]
        return median(t.get("base", 0.0) + t.get("post", 0.0) for t in timed) if timed else None

    def data_with(self, metric: str) -> list[str]:
        return [label for label in self.datasets if metric in self._metrics_on[label]]

    def one_version_each(self, labels: Iterable[str]) -> list[str]:
        """The data sets without their other versions, so that none counts twice."""
        given = list(labels)
        kept: dict[str, str] = {}
        for label in sorted(given, key=lambda label: self.datasets[label].main_version != label):
            kept.setdefault(self.datasets[label].main_version, label)
        return [label for label in given if label in kept.values()]

    def by_origin(self, labels: Iterable[str]) -> dict[str, list[str]]:
        """The data sets, grouped by their origin."""
        groups = defaultdict(list)
        for label in labels:
            groups[self.datasets[label].origin].append(label)
        return dict(groups)

    def transfer_sources(self, data: str, metric: str) -> list[str]:
        """The data sets of other origins; if there are none, the others of the same origin."""
        own, others = self.datasets[data], [self.datasets[d] for d in self.data_with(metric)]
        independent = [other.label for other in others if other.origin != own.origin]
        return independent or [o.label for o in others if o.main_version != own.main_version]

    def origin_means(self, values: Mapping[str, float]) -> list[float]:
        """From a value for each data set to one for each origin."""
        if (labels := tuple(values)) not in self._groups:
            self._groups[labels] = list(self.by_origin(labels).values())
        return [
            values[group[0]] if len(group) == 1 else fmean([values[data] for data in group])
            for group in self._groups[labels]
        ]

    def mean(self, values: Mapping[str, float]) -> float:
        """The mean of a value for each data set, in which every origin weighs the same."""
        return fmean(self.origin_means(values))

    def file_name(self, name: str) -> str:
        """A name for a table or figure, led by the task unless that is the default."""
        return name if self.task == CLUSTER else f"{self.task}-{name}"

    def notes(self) -> list[str]:
        """What holds for every table."""
        notes = version_notes(list(self.datasets.values()))
        outdated = [r for r in self.records if any(c.outdated for c in r.metrics.values())]
        if outdated:
            methods = listed(sorted({record.method for record in outdated}), 12)
            notes.append(
                f"Older code computed {count(len(outdated), 'result')} of {methods}, marked ¶ in "
                "the tables. Repeat the commands that made them to bring them up to date."
            )
        return [*notes, *self.left_out, *self.facts.shipped_notes]


def _newest_settings(records: list[Record]) -> list[Record]:
    """The newest of one method's records for each setting, the default first."""
    if len(records) == 1:
        return records
    by_age = sorted(records, key=lambda record: record.created)
    return sorted({setting_key(record): record for record in by_age}.values(), key=preference)


def is_draw(record: Record) -> bool:
    """Whether the record is one random ranking. A post-processed one is an ordinary method."""
    return record.base.role == "control" and record.post.name == NO_POST


def has_metric(record: Record, metric: str) -> bool:
    """Whether the record has a finite value of the metric at each of its counts."""
    curve = record.metrics.get(metric)
    return curve is not None and bool(curve.mean) and math.isfinite(sum(curve.mean))


def metrics_of(records: Sequence[Record]) -> list[str]:
    """The metrics with values: the usual three, then the rest by name."""
    names = {name for record in records for name in record.metrics}
    found = {name for name in names if any(has_metric(record, name) for record in records)}
    return [name for name in FIRST_METRICS if name in found] + sorted(found - {*FIRST_METRICS})
