"""What each post-processor adds to the scorer that it re-ranks."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import pandas as pd

from ufsbench.report.analysis.standing import methods_of, post_gains
from ufsbench.report.tables.table import (
    METHOD_FLAGS,
    ReportTable,
    gain_column,
    line_kinds,
    names,
    signed,
)
from ufsbench.support.text import count


def post_table(
    by_title: Mapping[str, pd.DataFrame], name: str, show: Callable[[float], str] = signed
) -> ReportTable | None:
    """A line for each post-processed method, and a column for each of these cells, by its title."""
    found = {title: post_gains(cells) for title, cells in by_title.items()}
    methods = list(dict.fromkeys(method for gains in found.values() for method in gains.index))
    if not methods:
        return None
    rows = pd.concat(map(methods_of, by_title.values()))
    rows = rows[~rows.index.duplicated()].loc[methods].sort_values("post", kind="stable")
    columns = [gain_column(title, own.reindex(rows.index), show) for title, own in found.items()]
    return ReportTable(
        name=name,
        caption="What each post-processor adds to its own scorer: the mean gain over the origins.",
        columns=[names(rows, METHOD_FLAGS), *columns],
        context={"rule": next(iter(by_title.values())).rule.iloc[0]},
        family=f"the {count(len(methods), 'line')} of each column",
        groups=rows.post.tolist(),
        kinds=line_kinds(rows),
    )
