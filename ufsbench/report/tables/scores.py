"""The main table: methods × data sets."""

from __future__ import annotations

from ufsbench.report.analysis.caveats import caveats
from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.rules import DEFAULT
from ufsbench.report.analysis.wording import protocol_sentence
from ufsbench.report.tables.cells import name_cell, pick_cell, placed
from ufsbench.report.tables.table import Cell, Line, Table, numeric, signed

_MANY_DATA = 9
"""From this many data sets on, the averages come first, where they are seen without scrolling."""


def score_table(comparison: Comparison) -> Table:
    """Methods × data sets, with the average and the gain over the control."""
    rows = comparison.rows
    by_data = [
        (data, placed([pick_cell(row.picks.get(data)) for row in rows], rows, comparison.sign))
        for data in comparison.data
    ]
    summary = []
    if len(comparison.data) > 1:
        averages = [numeric(comparison.average(row)) for row in rows]
        summary.append(("Average", placed(averages, rows, comparison.sign)))
    if comparison.duels:
        summary.append(("Over random", [_gain(comparison, row) for row in rows]))
    columns = [("Method", [name_cell(comparison, row) for row in rows])]
    if comparison.rule != DEFAULT:
        columns.append(("Settings", [numeric(row.budget or None, str) for row in rows]))
    columns += summary + by_data if len(by_data) >= _MANY_DATA else by_data + summary
    direction = "higher" if comparison.sign > 0 else "lower"
    return Table(
        name=f"{comparison.metric}-{comparison.rule}",
        caption=f"Mean {comparison.name} over feature counts; {direction} is better. "
        + comparison.rule_sentence,
        header=[title for title, _ in columns],
        lines=[
            Line([cells[i] for _, cells in columns], _group(comparison, row), row.role)
            for i, row in enumerate(rows)
        ],
        notes=[*caveats(comparison), protocol_sentence(comparison.results.protocol)],
        context=context(comparison),
    )


def context(comparison: Comparison) -> dict[str, str]:
    """What a caption says, for CSV."""
    return {
        "metric": comparison.metric,
        "rule": comparison.rule,
        "settings chosen": comparison.chosen,
    }


def _gain(comparison: Comparison, row: Row) -> Cell:
    if row.role != "method":
        return Cell("")
    gains = comparison.gains(row)
    return signed(None if gains is None else gains.mean())


def _group(comparison: Comparison, row: Row) -> str:
    """Scorers are set apart if each has several rows."""
    if row.role != "method":
        return "baselines"
    scorers = comparison.results.scorer_of
    grouped = len(comparison.methods) >= 2 * len({scorers[r.label] for r in comparison.methods})
    return f"scorer {scorers[row.label]}" if grouped else "methods"
