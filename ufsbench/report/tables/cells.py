"""The cells that several tables share, with their marks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.picks import Pick
from ufsbench.report.analysis.results import Results
from ufsbench.report.analysis.rules import DEFAULT, changed_params
from ufsbench.report.tables.table import (
    MISSING,
    NONCONVEX,
    NOT_DEFAULT,
    OUTDATED,
    PARTIAL,
    UNCONVERGED,
    Cell,
    numeric,
)


def pick_cell(pick: Pick | None) -> Cell:
    """A pick's value, marked if any setting behind it is."""
    if pick is None:
        return Cell(MISSING)
    return numeric(pick.value, marks=solver_marks([pick]) + OUTDATED * pick.outdated)


def solver_marks(picks: Iterable[Pick]) -> str:
    records = [record for pick in picks for record in pick.chosen]
    nonconvex, unconverged = (
        any(not r.convex for r in records),
        any(not r.converged for r in records),
    )
    return NONCONVEX * nonconvex + UNCONVERGED * unconverged


def method_cell(results: Results, method: str, picks: Iterable[Pick] = ()) -> Cell:
    """A method's name, which says if it is ours, and if older code computed any of the picks."""
    marks = OUTDATED * any(pick.outdated for pick in picks)
    return Cell(method, marks=marks, remark="ours" * (method in results.background.ours))


def name_cell(comparison: Comparison, row: Row) -> Cell:
    """A row's name, with the marks that concern the row as a whole."""
    chosen = (record for pick in row.picks.values() for record in pick.chosen[:1])
    stand_in = comparison.rule == DEFAULT and any(map(changed_params, chosen))
    partial = row in comparison.ranked and bool(comparison.missing(row))
    cell = method_cell(comparison.results, row.label, row.picks.values())
    return replace(cell, marks=NOT_DEFAULT * stand_in + cell.marks + PARTIAL * partial)


def placed(cells: Sequence[Cell], rows: Sequence[Row], sign: int) -> list[Cell]:
    """Mark the best two of a column as it is shown. Keeping every feature does not compete."""
    shown = {
        i: sign * float(cell.text)
        for i, (cell, row) in enumerate(zip(cells, rows, strict=True))
        if cell.value is not None and row.role != "level"
    }
    top = sorted(set(shown.values()), reverse=True)[: min(2, len(shown) - 1)]
    places = {i: top.index(value) + 1 for i, value in shown.items() if value in top}
    return [replace(cell, place=places.get(i, 0)) for i, cell in enumerate(cells)]
