"""Keeping the results of different protocols apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ufsbench.report.analysis.results import has_metric
from ufsbench.report.analysis.wording import as_typed, protocol_keys
from ufsbench.results.records import Protocol, Record
from ufsbench.support.text import count


def one_protocol(records: Sequence[Record], metric: str) -> tuple[list[Record], list[str]]:
    """The records of the protocol that has the most for a metric, and how to see the others."""
    groups: dict[Protocol, list[Record]] = defaultdict(list)
    for record in records:
        groups[record.protocol].append(record)

    def precedence(protocol: Protocol) -> tuple[int, float, str]:
        group = groups[protocol]
        having = sum(has_metric(record, metric) for record in group)
        return -having, -max(record.created for record in group), repr(protocol)

    shown, *others = sorted(groups, key=precedence)
    keys = [protocol_keys(protocol) for protocol in groups]
    varying = [key for key in keys[0] if len({values[key] for values in keys}) > 1]

    def selector(protocol: Protocol) -> str:
        return as_typed({key: protocol_keys(protocol)[key] for key in varying})

    notes = []
    if others:
        rest = "; ".join(f"{selector(p)} ({count(len(groups[p]), 'result')})" for p in others)
        notes.append(
            f"The results span {len(groups)} protocols, which are never mixed. This report shows "
            f"only {selector(shown)} ({count(len(groups[shown]), 'result')}). To see another, add "
            f"its filter to ufsbench report: {rest}."
        )
    return groups[shown], notes
