"""The tables of a leaderboard. The main one is the report's table of the overall order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ufsbench.leaderboard.standing import Leaderboard
from ufsbench.report.analysis.comparison import VARIANCE, MethodComparison
from ufsbench.report.analysis.rules import DEFAULT
from ufsbench.report.analysis.stats import average_ranks
from ufsbench.report.analysis.wording import duration
from ufsbench.report.tables.cells import gain_cell, result_cell
from ufsbench.report.tables.overall import (
    overall_name,
    overall_table,
    rank_shade,
)
from ufsbench.report.tables.table import (
    MARKS,
    TOLD_CLASSES,
    ReportCell,
    ReportLine,
    ReportTable,
    numeric,
)

YOURS = "yours"
QUICK_SECONDS = 0.1
"""What counts as a cheap method, on a data set of the median size."""


def standing_table(board: Leaderboard) -> ReportTable:
    """The methods in the overall order, the lines to beat, and those without a rank.

    Of the control's lines, only the smallest and the largest budget stay. Each method's gain is
    still over the control at its own budget.
    """
    order = board.order
    table = overall_table(order, with_failures=False)
    header, lines = table.header, []
    between = [line for line in table.lines if line.kind == "control"][1:-1]
    for line in (line for line in table.lines if line not in between):
        name, *cells = line.cells
        cells = [replace(cell, remark="") for cell in cells]  # the notes say what is lacking
        if name.text in board.yours:
            name, line = replace(name, remark=YOURS), replace(line, kind=YOURS)
        if order.first.rule != DEFAULT:
            cells[-1:-1] = _tuning_cells(order.first, name.text)
        lines.append(replace(line, cells=[name, *cells]))
    if order.first.rule != DEFAULT:
        header = [*header[:-1], "Settings", "Over random", header[-1]]
    shown = {line.cells[0].text for line in lines}
    for method in (method for method in board.methods if method not in shown):
        name = ReportCell(method, remark="apart")
        lines.append(ReportLine([name, *[numeric(None)] * (len(header) - 1)], "apart", "apart"))
    return replace(table, header=header, lines=lines)


def in_three_decimals(table: ReportTable | None) -> ReportTable | None:
    """A narrower table, for the terminal and the page."""

    def shortened(cell: ReportCell) -> ReportCell:
        if cell.value is None or len(cell.text.partition(".")[2]) < 4:
            return cell
        sign = "+" if cell.text.startswith("+") else ""
        return replace(cell, text=f"{round(cell.value, 3) + 0.0:{sign}.3f}")

    if table is None:
        return None
    lines = [replace(line, cells=list(map(shortened, line.cells))) for line in table.lines]
    return replace(table, lines=lines)


def csv_table(board: Leaderboard) -> ReportTable:
    """The standing under the names of ``leaderboard.csv``, with each method's place."""
    table, order = standing_table(board), board.order
    keys = {measure.title: measure.key for measure in order.comparisons}
    method, *others = (keys.get(t, t.lower().replace(" ", "_")) for t in table.header)
    lines = []
    for line in table.lines:
        name, *cells = line.cells
        place = order.place(name.text) if name.text in order.mean_ranks else None
        lines.append(replace(line, cells=[name, numeric(place, str), *cells]))
    return replace(table, header=[method, "place", *others], lines=lines)


def advice_table(board: Leaderboard) -> ReportTable | None:
    """For each kind of data: the first method, the first that is not ours, and the first cheap."""
    if not board.by_kind:
        return None
    lines = []
    for kind, part in board.by_kind.items():
        order, methods = part.order, list(part.order.mean_ranks)
        theirs = (m for m in methods if m not in order.first.results.facts.ours)
        cheap = (m for m in methods if (part.seconds(m) or 0) <= QUICK_SECONDS)
        name = ReportCell(kind, remark=str(len(order.first.origins)))
        lines.append(ReportLine([name, *(_first(part, each) for each in (methods, theirs, cheap))]))
    is_shaped = any(map(board.order.unshaped, board.order.first.results.facts.ours))
    return ReportTable(
        name="advice",
        caption="The first in the overall order on each kind of data, with its place there and its "
        "median seconds for one ranking.",
        header=[
            "Kind (origins)",
            "First",
            "First not from ufsbench",
            f"First within {QUICK_SECONDS} s",
        ],
        lines=lines,
        notes=[
            "Nothing is tested here, and a kind with few origins says little about others of it."
            + " Some of these data shaped ufsbench's own methods." * is_shaped,
            f"{TOLD_CLASSES} {MARKS[TOLD_CLASSES]}.",
        ],
        left=4,
    )


def gain_table(board: Leaderboard, method: str) -> ReportTable | None:
    """One ranked method in each measure, against random, variance and the first of the others."""
    order = board.order
    leader = next((other for other in order.mean_ranks if other != method), None)
    if method not in order.mean_ranks or leader is None:
        return None
    lines = []
    for measure, row in order.rows(method).items():
        comparison = order.deciding.get(measure, order.comparisons[measure])
        if row not in comparison.ranks:
            continue
        own = comparison.standing(row)
        place = 1 + sum(comparison.standing(other) < own for other in comparison.ranked)
        comparison = order.comparisons[measure]  # whose tests give the arrows of the standing
        against_leader = comparison.over_method(leader, comparison.ranked)
        gains = (comparison.over_random, comparison.over_variance, against_leader)
        cells = [numeric(comparison.filled_average(row)), numeric(place, str)]
        cells += [gain_cell(each.get(row)) for each in gains]
        lines.append(ReportLine([ReportCell(measure.title), *cells]))
    role = "the first of the others" if method in order.leaders else "the leader"
    return ReportTable(
        name="gains",
        caption=f"{method} in each measure, with its mean gain over random, over {VARIANCE} and "
        f"against {role}, {leader}.",
        header=["Measure", "Mean", "Place", "Over random", f"Over {VARIANCE}", f"Against {leader}"],
        lines=lines,
        notes=["A gain without an arrow may be chance (Wilcoxon, corrected for all the methods)."],
    )


def data_tables(board: Leaderboard) -> dict[str, ReportTable]:
    """For each row of the standing, its figures on each data set, shaded by its rank there."""
    order = board.whole
    datasets = {d: c.results.datasets[d] for c in order.comparisons.values() for d in c.covered}
    shades = {measure: _shades(comparison) for measure, comparison in order.comparisons.items()}
    tables = {}
    for label in dict.fromkeys(row.label for c in order.comparisons.values() for row in c.rows):
        lines = []
        for data in sorted(datasets.values(), key=lambda data: (data.is_planted, data.label)):
            cells = [ReportCell(data.label, remark="shaped it" * (label in data.shaped))]
            cells.append(ReportCell("planted" if data.is_planted else data.kind))
            cells += [
                numeric(n, "{:,}".format) for n in (data.info.n_samples, data.info.n_features)
            ]
            for measure, comparison in order.comparisons.items():
                cell, row = ReportCell(""), comparison.row(label)
                if row and data.label in comparison.covered:
                    shade = shades[measure].get((label, data.label), 0.0)
                    cell = replace(result_cell(comparison, row, data.label), shade=shade)
                cells.append(cell)
            seconds = numeric(order.first.results.seconds(label, data.label), duration)
            lines.append(ReportLine([*cells, seconds]))
        titles = [measure.title for measure in order.comparisons]
        tables[label] = ReportTable(
            name="data",
            caption="Its mean over the feature counts on each data set, coloured by its rank.",
            header=["Data set", "Kind", "Rows", "Columns", *titles, "Seconds"],
            lines=lines,
            left=2,
        )
    return tables


def _tuning_cells(comparison: MethodComparison, label: str) -> list[ReportCell]:
    """A method's number of settings, and its gain over the control with as many draws."""
    row = comparison.row(label)
    if row is None or row.role != "method":
        return [ReportCell("")] * 2
    return [numeric(row.budget, str), gain_cell(comparison.over_random.get(row))]


def _first(board: Leaderboard, methods: Iterable[str]) -> ReportCell:
    """Such as "3. lapscore, 0.02 s" for the first of these ranked methods."""
    order = board.order
    if (method := next(iter(methods), None)) is None:
        return numeric(None)
    name, seconds = overall_name(order, method), duration(board.seconds(method) or 0)
    told = TOLD_CLASSES * (TOLD_CLASSES in name.marks)
    return ReportCell(f"{order.place(method)}. {name.shown}{told}, {seconds} s")


def _shades(comparison: MethodComparison) -> dict[tuple[str, str], float]:
    """Each method's shade on each data set, by its place among those that have a result."""
    values: dict[str, dict[str, float]] = defaultdict(dict)
    for row in comparison.methods:
        for data, value in comparison.values(row).items():
            values[data][row.label] = comparison.sign * value
    shades: dict[tuple[str, str], float] = {}
    for data, own in values.items():
        ranks = average_ranks(-np.array([*own.values()])).tolist()
        shades |= {(m, data): rank_shade(r, len(own)) for m, r in zip(own, ranks, strict=True)}
    return shades
