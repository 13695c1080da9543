"""The records of one protocol, arranged by method and data set."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import median

from ufsbench.core.plugin import NO_POST
from ufsbench.report.analysis.background import Background
from ufsbench.report.analysis.columns import column_notes, columns_of
from ufsbench.report.analysis.rules import preference, setting_key
from ufsbench.report.analysis.wording import listed
from ufsbench.results.records import Curve, Record
from ufsbench.results.rows import FIRST_METRICS
from ufsbench.support.text import count


class Results:
    """Comparable records. ``methods``, ``levels`` and ``control`` are names, by their role."""

    def __init__(self, records: Sequence[Record], background: Background | None = None) -> None:
        self.background = background or Background()
        (self.protocol,) = {record.protocol for record in records}
        self.records = list(records)
        self.columns = {column.label: column for column in columns_of(records)}
        self.metrics = metrics_of(records)

        in_order = sorted(records, key=lambda r: (r.base.name, r.post.name != NO_POST, r.post.name))
        self.scorer_of = {record.method: record.base.name for record in in_order}
        draws = Counter(
            r.method for r in in_order if r.base.role == "control" and r.post.name == NO_POST
        )
        self.control = max(draws, key=draws.__getitem__, default=None)
        self.levels = sorted({r.method for r in records if r.base.role == "level"})
        self.methods = [m for m in self.scorer_of if m != self.control and m not in self.levels]

        self._settings: dict[tuple[str, str], list[Record]] = defaultdict(list)
        for label, column in self.columns.items():
            by_age = sorted(column.records, key=lambda record: record.created)
            newest = {(record.method, setting_key(record)): record for record in by_age}
            for record in sorted(newest.values(), key=preference):
                self._settings[record.method, label].append(record)

    def settings(self, method: str | None, data: str, metric: str | None = None) -> list[Record]:
        """A method's records on a data set, default first; with a metric, those that have it."""
        found = self._settings.get((method, data), []) if method is not None else []
        return [record for record in found if metric is None or has_metric(record, metric)]

    def example(self, metric: str) -> Curve:
        """A curve of the metric, which says which way is better and whether it needs labels."""
        having = (record for record in self.records if has_metric(record, metric))
        return max(having, key=lambda record: record.created).metrics[metric]

    def kind(self, data: str) -> str:
        """The kind of a data set, or an empty string."""
        kinds = self.background.kinds
        return next((kinds[name] for name in self._names(data) if name in kinds), "")

    def shaped(self, method: str, data: str) -> bool:
        """Whether a method was developed on a data set, under any of its names."""
        seen = {name.casefold() for name in self.background.developed_on.get(method, ())}
        return any(name.casefold() in seen for name in self._names(data))

    def seconds(self, method: str, data: str) -> float | None:
        """The time to rank the features at one setting: the median, if there are several."""
        timed = [record.seconds for record in self.settings(method, data) if record.seconds]
        return median(t.get("base", 0.0) + t.get("post", 0.0) for t in timed) if timed else None

    def data_with(self, metric: str) -> list[str]:
        return [
            label
            for label, column in self.columns.items()
            if any(has_metric(record, metric) for record in column.records)
        ]

    def distinct(self, labels: Iterable[str]) -> list[str]:
        """The data sets with one version of each, so that none counts twice."""
        given = list(labels)
        kept: dict[str, str] = {}
        for label in sorted(given, key=lambda label: self.columns[label].family != label):
            kept.setdefault(self.columns[label].family, label)
        return [label for label in given if label in kept.values()]

    def notes(self) -> list[str]:
        """What holds for every table."""
        notes = column_notes(list(self.columns.values()))
        outdated = [r for r in self.records if any(c.outdated for c in r.metrics.values())]
        if outdated:
            methods = listed(sorted({record.method for record in outdated}), 12)
            notes.append(
                f"Older code computed {count(len(outdated), 'result')} of {methods}, marked ¶ in "
                "the tables. Repeat the commands that made them to bring them up to date."
            )
        return notes

    def _names(self, data: str) -> list[str]:
        family = self.columns[data].family
        versions = (column for column in self.columns.values() if column.family == family)
        return sorted({record.data.name for column in versions for record in column.records})


def has_metric(record: Record, metric: str) -> bool:
    """Whether the record has a finite value of the metric at each of its counts."""
    curve = record.metrics.get(metric)
    return curve is not None and bool(curve.mean) and all(map(math.isfinite, curve.mean))


def metrics_of(records: Sequence[Record]) -> list[str]:
    """The metrics with values: the usual three, then the rest by name."""
    found = {name for record in records for name in record.metrics if has_metric(record, name)}
    return [name for name in FIRST_METRICS if name in found] + sorted(found - {*FIRST_METRICS})
