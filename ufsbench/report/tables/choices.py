"""The tables about choosing a setting: the rules side by side, and what each one chose."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.rules import setting_key
from ufsbench.report.analysis.wording import listed
from ufsbench.report.tables.cells import method_cell, pick_cell
from ufsbench.report.tables.scores import context
from ufsbench.report.tables.table import Cell, Line, Table, numeric
from ufsbench.results.records import show_setting
from ufsbench.support.text import count


def rules_table(comparisons: Sequence[Comparison]) -> Table:
    """Each method's average under each rule. Those that share a control stand above it."""
    first = comparisons[0]
    groups = defaultdict(list)
    for rows in zip(*(comparison.methods for comparison in comparisons), strict=True):
        pairs = list(zip(comparisons, rows, strict=True))
        chances = tuple(_chance(comparison, row) for comparison, row in pairs)
        averages = [numeric(comparison.average(row)) for comparison, row in pairs]
        picks = [pick for row in rows for pick in row.picks.values()]
        name = method_cell(first.results, rows[0].label, picks)
        groups[max(row.budget for row in rows), chances].append((name, averages))
    lines = []
    for index, (budget, chances) in enumerate(sorted(groups, key=lambda key: -key[0])):
        size, group = numeric(budget or None, str), str(index)
        lines += [Line([name, size, *cells], group) for name, cells in groups[budget, chances]]
        if any(chance is not None for chance in chances):
            name = Cell(f"{first.results.control} (same budget)")
            lines.append(Line([name, size, *map(numeric, chances)], group, "control"))
    notes = [comparison.rule_sentence for comparison in comparisons]
    notes += [
        f"The averages of rule={c.rule} cover other data sets: {listed(c.covered)}."
        for c in comparisons
        if c.covered != first.covered
    ]
    return Table(
        name=f"rules-{first.metric}",
        caption=f"Average {first.name} over {count(len(first.covered), 'data set')} under each "
        "rule, with random rankings under the same rule and budget.",
        header=["Method", "Settings", *(comparison.rule for comparison in comparisons)],
        lines=lines,
        notes=notes,
        context={"metric": first.metric},
    )


def settings_table(comparison: Comparison) -> Table | None:
    """The setting behind each cell of the methods that had a choice."""
    lines = []
    for row in comparison.methods:
        for data, pick in row.picks.items():
            settings = comparison.results.settings(row.label, data, comparison.metric)
            if len(settings) > 1:
                control = comparison.control(data, pick.budget)
                used = {setting_key(record) for record in pick.chosen}
                params = pick.chosen[0].params.items()
                varying = {k: v for k, v in params if any(r.params.get(k) != v for r in settings)}
                text = (
                    show_setting(varying) if len(used) == 1 else f"{len(used)} settings, by count"
                )
                name = method_cell(comparison.results, row.label)
                cells = [name, Cell(data), Cell(text), pick_cell(pick)]
                lines.append(Line([*cells, numeric(control.value if control else None)], row.label))
    if not lines:
        return None
    return Table(
        name=f"settings-{comparison.metric}-{comparison.rule}",
        caption=f"The settings behind the {comparison.name} table. {comparison.rule_sentence}",
        header=["Method", "Data set", "Setting", comparison.name, "Random"],
        lines=lines,
        context=context(comparison),
        keys=2,
        left=3,
    )


def _chance(comparison: Comparison, row: Row) -> float | None:
    """The control's average, for a method that has one itself."""
    values = comparison.chance(row)
    return fmean(values) if values and not comparison.missing(row) else None
