"""Telling data sets apart by content, whatever they are called."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ufsbench.report.analysis.wording import listed
from ufsbench.results.records import DataInfo, Record


@dataclass(frozen=True)
class Column:
    """One data set of a report.

    Versions of a data set share a name or a checksum, and so a ``family``: the label of the one
    version that averages and tests count.
    """

    label: str
    family: str
    info: DataInfo
    records: tuple[Record, ...]


def columns_of(records: Sequence[Record]) -> list[Column]:
    """The records by data set, in the order of their labels."""
    by_content = defaultdict(list)
    for record in records:
        data = record.data
        by_content[data.checksum, data.scale, data.n_clusters].append(record)
    groups = sorted(by_content.values(), key=_precedence)
    infos = [_usual_info(group) for group in groups]
    labels = [_label(info, infos) for info in infos]

    family = list(range(len(groups)))
    marks = [{r.data.name for r in group} | {(group[0].data.checksum,)} for group in groups]
    for later in range(len(groups)):
        for earlier in range(later):
            if marks[earlier] & marks[later]:
                kept, merged = sorted((family[earlier], family[later]))
                family = [kept if head == merged else head for head in family]
    columns = [
        Column(label, labels[head], info, tuple(group))
        for label, head, info, group in zip(labels, family, infos, groups, strict=True)
    ]
    return sorted(columns, key=lambda column: (column.label.casefold(), column.label))


def column_notes(columns: Sequence[Column]) -> list[str]:
    """What a reader must know about aliases and versions."""
    notes = []
    for column in columns:
        names = sorted({record.data.name for record in column.records})
        if len(names) > 1:
            notes.append(f"{listed(names)} hold the same data, shown once, as {column.label}.")
        versions = [other for other in columns if other.family == column.label]
        if len(versions) > 1:
            notes.append(
                f"{listed(v.label for v in versions)} share a name or their values, but were not "
                "run alike. Each has its own column, and averages and tests count only one of "
                f"them, by preference {column.label}."
            )
            last = max(versions, key=lambda v: max(record.created for record in v.records))
            if last.info.checksum != column.info.checksum:
                notes[-1] += (
                    f" The one run last is {last.label}: checksum={last.info.checksum[:12]} "
                    "reports on it alone."
                )
    return notes


def _precedence(group: list[Record]) -> tuple[object, ...]:
    """Most results first, then unscaled data, then the newest."""
    data, newest = group[0].data, max(record.created for record in group)
    return -len(group), data.scale != "none", -newest, data.checksum, str(data.n_clusters)


def _usual_info(group: list[Record]) -> DataInfo:
    uses = Counter(record.data.name for record in group)
    return min((r.data for r in group), key=lambda data: (-uses[data.name], data.name))


def _label(info: DataInfo, infos: list[DataInfo]) -> str:
    """The name, with whatever sets it apart from its namesakes."""
    namesakes = [other for other in infos if other.name == info.name and other is not info]
    parts = [
        f"{key}={getattr(info, key)}"
        for key in ("scale", "n_clusters")
        if any(getattr(other, key) != getattr(info, key) for other in namesakes)
    ]
    twins = [o for o in namesakes if (o.scale, o.n_clusters) == (info.scale, info.n_clusters)]
    if twins:
        short = info.checksum[:6]
        clash = any(twin.checksum.startswith(short) for twin in twins)
        parts.append(f"checksum {info.checksum if clash else short}")
    return f"{info.name} ({', '.join(parts)})" if parts else info.name
