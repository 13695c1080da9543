"""The lines of a comparison, and the data sets on which they are judged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ufsbench.report.analysis.coverage import widened_block
from ufsbench.report.analysis.picks import Pick
from ufsbench.report.analysis.results import Results


@dataclass(frozen=True, eq=False)
class Row:
    """A line of a table: its picks by data set."""

    label: str
    role: Literal["method", "control", "level"]
    picks: dict[str, Pick]

    @property
    def budget(self) -> int:
        return max((pick.budget for pick in self.picks.values()), default=0)


def covered_data(results: Results, rows: Sequence[Row], data: Sequence[str]) -> list[str]:
    """A data set that some methods lack is taken in, unless that costs the rest their control."""
    deciding = [row for row in rows if row.role == "method" and row.picks] or rows
    shared, others = widened_block({row: row.picks for row in deciding}, data)
    controls = [row for row in rows if row.role == "control" and row.picks.keys() >= set(shared)]
    families = {results.columns[name].family for name in shared}
    shared += [
        name
        for name in others
        if results.columns[name].family not in families and all(name in r.picks for r in controls)
    ]
    return results.distinct(name for name in data if name in shared)
