"""The tables across tasks: methods × measures in the overall order, and that order by kind."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace

from ufsbench.report.analysis.comparison import ComparedRow, MethodComparison
from ufsbench.report.analysis.overall import MEASURES, Measure, OverallOrder
from ufsbench.report.analysis.wording import duration, listed
from ufsbench.report.caveats import failures
from ufsbench.report.tables.cells import (
    gain_cell,
    is_favoured,
    name_cell,
    placed,
    rank_cell,
)
from ufsbench.report.tables.leaderboard import NO_KIND
from ufsbench.report.tables.table import (
    FAVOURED,
    MARKS,
    PARTIAL,
    ReportCell,
    ReportLine,
    ReportTable,
    numeric,
)
from ufsbench.support.text import count

DISCLOSURE = (
    "The five measures of the overall order are fixed. ufsbench, which chose them, also made align "
    "and sieve, so weigh each measure for yourself."
)


def overall_table(order: OverallOrder, with_failures: bool = True) -> ReportTable:
    """Each method's mean in every measure, best overall first, and then the lines to beat."""
    comparisons = order.comparisons
    rows = (row for c in comparisons.values() for row in c.controls + c.levels + c.methods)
    roles = dict.fromkeys(order.mean_ranks, "method") | {row.label: row.role for row in rows}
    labels = [label for label in roles if order.rows(label)]
    by_label = [_cells(order, label) for label in labels]
    columns = []
    for title in by_label[0]:
        cells = [cells[title] for cells in by_label]
        if title != "Seconds":
            competing = [roles[label] == "method" for label in labels]
            cells = placed(cells, competing, -1 if title == "Overall rank" else 1)
        columns.append(cells)
    return ReportTable(
        name=f"overall-{order.first.rule}",
        caption="The overall order, and each method's mean in every measure; higher is better, and "
        f"rank 1 is best. {order.first.rule_sentence}",
        header=["Method", *by_label[0]],
        lines=[
            _line(order, label, cells, roles[label])
            for label, *cells in zip(labels, *columns, strict=True)
        ],
        notes=_notes(order) + (_failure_notes(order) if with_failures else []),
        context={"rule": order.first.rule},
    )


def overall_rank_table(order: OverallOrder) -> ReportTable:
    """The mean ranks whose mean is the overall rank."""
    lines = []
    for method, overall in order.mean_ranks.items():
        rows = order.rows(method)
        cells = [rank_cell(overall)]
        for measure, comparison in order.deciding.items():
            cell = rank_cell(comparison.mean_rank(rows[measure]))
            cells.append(replace(cell, marks=FAVOURED * is_favoured(comparison.results, method)))
        lines.append(_line(order, method, cells))
    return ReportTable(
        name=f"overall-ranks-{order.first.rule}",
        caption=f"Mean ranks among {count(len(lines), 'method')}; 1 is best.",
        header=["Method", "Overall rank", *(measure.title for measure in order.deciding)],
        lines=lines,
        context={"rule": order.first.rule},
    )


def overall_unshaped_table(order: OverallOrder) -> ReportTable | None:
    """The line of each method that some data shaped, on the other origins alone."""
    header = ["Overall rank", *(measure.title for measure in order.comparisons)]
    lines = []
    for method in order.mean_ranks:
        if (part := order.unshaped(method)) and method in part.mean_ranks:
            cells = _cells(part, method)
            counts = [numeric(n, str) for n in (part.place(method), len(part.first.origins))]
            figures = [replace(cells.get(title, numeric(None)), shade=0) for title in header]
            lines.append(_line(part, method, [counts[0], *figures, counts[1]]))
    if not lines:
        return None
    return ReportTable(
        name=f"overall-unshaped-{order.first.rule}",
        caption="On the origins that did not shape it, with its place among all "
        f"{count(len(order.mean_ranks), 'method')} there. Each line has its own data sets, so "
        "compare places and not means.",
        header=["Method", "Place", *header, "Origins"],
        lines=lines,
        notes=["An arrow compares with random."] if order.first.over_random else [],
        context={"rule": order.first.rule},
    )


def wholly_shaped_notes(order: OverallOrder) -> list[str]:
    """A warning for the methods that have no line on other origins, as all the data shaped them."""
    parts = {method: order.unshaped(method) for method in order.mean_ranks}
    shaped = [method for method, part in parts.items() if part and not part.comparisons]
    if not shaped:
        return []
    return [f"All of these data shaped {listed(shaped)}, which flatters those figures."]


def overall_kind_table(order: OverallOrder) -> ReportTable | None:
    """The overall rank on each kind of data. It takes two kinds and two methods."""
    sizes: Counter[str] = Counter()
    for comparison in order.deciding.values():
        kinds = comparison.kinds().items()
        sizes |= Counter({kind: len(comparison.results.by_origin(data)) for kind, data in kinds})
    methods = list(order.mean_ranks)
    if len(sizes) < 2 or len(methods) < 2:
        return None
    columns = []
    sizes = Counter(dict(sorted(sizes.items(), key=lambda s: (not s[0], -s[1], s[0]))))
    for kind in sizes:
        ranks = order.ranks_on({m: c.kinds().get(kind, []) for m, c in order.deciding.items()})
        cells = [
            replace(rank_cell(ranks[m]), shade=rank_shade(ranks[m], len(ranks))) for m in methods
        ]
        columns.append(placed(cells, [True] * len(cells), -1))
    return ReportTable(
        name=f"overall-kinds-{order.first.rule}",
        caption="The overall rank by kind of data, with the number of origins; 1 is best.",
        header=["Method", *(f"{kind or NO_KIND} ({size})" for kind, size in sizes.items())],
        lines=[_line(order, m, cells) for m, *cells in zip(methods, *columns, strict=True)],
        notes=[
            "Nothing is tested here, and a kind with few origins says little about others of it.",
            *_favour(order),
        ],
        context={"rule": order.first.rule},
    )


def overall_name(order: OverallOrder, label: str) -> ReportCell:
    """A row's name, with the marks that it has in any measure, but for that of one task."""
    names = [name_cell(order.comparisons[m], row) for m, row in order.rows(label).items()]
    marks = {mark for name in names for mark in name.marks} - {FAVOURED}
    return replace(names[0], marks="".join(mark for mark in MARKS if mark in marks))


def _line(
    order: OverallOrder, label: str, cells: list[ReportCell], role: str = "method"
) -> ReportLine:
    group = "ranked" if label in order.mean_ranks else "unranked"
    kind = "ours" if label in order.first.results.facts.ours else role
    return ReportLine([overall_name(order, label), *cells], group, kind)


def _cells(order: OverallOrder, label: str) -> dict[str, ReportCell]:
    """A row's cells by their column's title."""
    rows: dict[Measure, ComparedRow] = order.rows(label)
    first, row = next(iter(rows.items()))
    is_method, blank = row.role == "method", ReportCell("")
    cells = {"Overall rank": rank_cell(order.mean_ranks.get(label)) if is_method else blank}
    for measure, comparison in order.comparisons.items():
        cells[measure.title] = _mean_cell(comparison, rows.get(measure))
    seconds = numeric(order.comparisons[first].seconds(row), duration)
    return cells | {"Seconds": seconds if is_method else blank}


def _mean_cell(comparison: MethodComparison, row: ComparedRow | None) -> ReportCell:
    """A row's mean, shaded by its rank. One with too few data sets for a rank has no mean."""
    if row is None:
        return numeric(None)
    if row not in comparison.ranks:
        found = f"has {len(comparison.found(row))} of {len(comparison.covered)}"
        return replace(
            numeric(comparison.average(row)), remark=found if comparison.missing(row) else ""
        )
    marks = gain_cell(comparison.over_random.get(row)).marks
    marks += PARTIAL * bool(comparison.missing(row))
    marks += FAVOURED * is_favoured(comparison.results, row.label)
    shade = rank_shade(comparison.mean_rank(row), len(comparison.ranked))
    return replace(numeric(comparison.filled_average(row), marks=marks), shade=shade)


def rank_shade(rank: float, methods: int) -> float:
    """From 1 for the first place to -1 for the last."""
    return 1 - 2 * (rank - 1) / (methods - 1) if methods > 1 else 0.0


def _notes(order: OverallOrder) -> list[str]:
    deciding = [measure.title for measure in order.deciding]
    notes = [f"The overall rank is the mean of a method's mean ranks in {listed(deciding)}."]
    if beside := [m.title for m in order.comparisons if m not in order.deciding]:
        notes[0] += f" It leaves out {listed(beside)}."
    absent = [measure.title for measure in MEASURES if measure not in order.deciding]
    if absent and order.first.results.has_labels:
        notes[0] += f" The full order also takes {listed(absent)}, which these results lack."
    if len(order.first.origins) > 1:
        notes[0] += " Each origin counts once. An arrow compares with random (Wilcoxon, Holm)."
    described = [
        f"{m.title}: {m.meaning} ({m.metric}, task={m.task}"
        + (")" if c.extent == order.first.extent else f", {c.extent})")
        for m, c in order.comparisons.items()
    ]
    notes += [". ".join(described) + ".", DISCLOSURE, *wholly_shaped_notes(order)]
    methods = dict.fromkeys(row.label for c in order.comparisons.values() for row in c.methods)
    if unranked := [method for method in methods if method not in order.mean_ranks]:
        notes.append(
            f"No overall rank for {listed(unranked, 12)}: that takes results on most data sets in "
            "every measure."
        )
    if any(c.missing(row) for c in order.comparisons.values() for row in c.ranked):
        notes.append(
            "Where a ranked method failed or was not run, it ranks last, and its mean takes the "
            "worst result that any method or random had there."
        )
    return notes


def _failure_notes(order: OverallOrder) -> list[str]:
    failed_under = defaultdict(list)
    for task, results in {m.task: c.results for m, c in order.comparisons.items()}.items():
        for note in failures(results, only_empty_cells=True):
            failed_under[note].append(task)
    return [f"Under {listed(tasks)}, {note}" for note, tasks in failed_under.items()]


def _favour(order: OverallOrder) -> list[str]:
    """The note for a figure that includes a favoured method's rank under probes."""
    if any(is_favoured(c.results, m) for c in order.deciding.values() for m in order.mean_ranks):
        return [f"The ranks include task=probes, and {MARKS[FAVOURED]}."]
    return []
