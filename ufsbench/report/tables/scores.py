"""The main table: methods × data sets."""

from __future__ import annotations

from dataclasses import replace

from ufsbench.report.analysis.caveats import caveats
from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.picks import Pick
from ufsbench.report.analysis.rules import DEFAULT, changed_params
from ufsbench.report.analysis.wording import protocol_sentence
from ufsbench.report.tables.table import (
    MISSING,
    NONCONVEX,
    NOT_DEFAULT,
    OUTDATED,
    UNCONVERGED,
    Cell,
    Line,
    Table,
    numeric,
    signed,
)

_MANY_DATA = 9
"""From this many data sets on, the averages come first, where they are seen without scrolling."""


def score_table(comparison: Comparison) -> Table:
    """Methods × data sets, with the average and the gain over the control."""
    rows = comparison.rows
    by_data = [
        (data, _placed(comparison, [pick_cell(row.picks.get(data)) for row in rows]))
        for data in comparison.data
    ]
    summary = []
    if len(comparison.data) > 1:
        averages = [numeric(comparison.average(row)) for row in rows]
        summary.append(("Average", _placed(comparison, averages)))
    if comparison.duels:
        summary.append(("Over random", [_gain(comparison, row) for row in rows]))
    columns = [("Method", [_name_cell(comparison, row) for row in rows])]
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


def pick_cell(pick: Pick | None) -> Cell:
    """A pick's value, marked if any setting behind it is."""
    if pick is None:
        return Cell(MISSING)
    applies = {
        NONCONVEX: any(not record.convex for record in pick.chosen),
        UNCONVERGED: any(not record.converged for record in pick.chosen),
        OUTDATED: pick.outdated,
    }
    return numeric(pick.value, marks="".join(mark for mark in applies if applies[mark]))


def _name_cell(comparison: Comparison, row: Row) -> Cell:
    chosen = (record for pick in row.picks.values() for record in pick.chosen[:1])
    stand_in = comparison.rule == DEFAULT and any(map(changed_params, chosen))
    outdated = any(pick.outdated for pick in row.picks.values())
    return Cell(row.label, marks=NOT_DEFAULT * stand_in + OUTDATED * outdated)


def _placed(comparison: Comparison, cells: list[Cell]) -> list[Cell]:
    """Mark the best two of a column as it is shown. Keeping every feature does not compete."""
    shown = {
        i: comparison.sign * float(cell.text)
        for i, (cell, row) in enumerate(zip(cells, comparison.rows, strict=True))
        if cell.value is not None and row.role != "level"
    }
    top = sorted(set(shown.values()), reverse=True)[: min(2, len(shown) - 1)]
    places = {i: top.index(value) + 1 for i, value in shown.items() if value in top}
    return [replace(cell, place=places.get(i, 0)) for i, cell in enumerate(cells)]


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
