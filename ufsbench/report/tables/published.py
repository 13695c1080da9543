"""Measured values beside published ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.paper import Paper
from ufsbench.report.analysis.results import Results
from ufsbench.report.analysis.rules import BEST_PER_COUNT, RULES
from ufsbench.report.analysis.wording import listed, number
from ufsbench.report.tables.scores import pick_cell
from ufsbench.report.tables.table import Cell, Line, Table, numeric, signed


@dataclass(frozen=True)
class Published:
    """For each metric a table and what it comes to, and what was not compared."""

    tables: dict[str, Table] = field(default_factory=dict)
    findings: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def beside_published(results: Results) -> Published:
    """Compare wherever the protocol, the data and the settings are the paper's."""
    paper = Paper()
    found = paper.comparable(results)
    records, incomplete = found.records, found.incomplete
    if (records or incomplete) and not paper.has_protocol(results.protocol):
        note = f"Published values are not shown: the protocol is not that of {paper.short}."
        return Published(notes=[note])
    published = Published()
    if incomplete:
        published.notes.append(
            f"Where the settings of {paper.short} have not all been run, published values are not "
            f"shown: {listed(incomplete)}. {paper.command} runs them."
        )
    if records:
        matching = Results(records)
        reported = next(iter(paper.values.values()))
        for metric in (metric for metric in matching.metrics if metric in reported):
            by_rule = {rule: Comparison(matching, metric, rule) for rule in RULES}
            if any(row.picks for row in by_rule[BEST_PER_COUNT].methods):
                published.tables[metric] = _table(paper, by_rule, found.notes)
                published.findings[metric] = _findings(paper, by_rule[BEST_PER_COUNT])
    return published


def _values(paper: Paper, comparison: Comparison, row: Row) -> dict[str, float]:
    """The published value for each of a row's measured cells."""
    columns = comparison.results.columns
    return {d: paper.values[row.label, columns[d].info.name][comparison.metric] for d in row.picks}


def _chance(comparison: Comparison, row: Row) -> list[float]:
    """The control for each of a row's cells, or nothing if one is missing."""
    found = [comparison.control(data, pick.budget) for data, pick in row.picks.items()]
    return [pick.value for pick in found if pick] if all(found) else []


def _table(paper: Paper, by_rule: dict[str, Comparison], readings: list[str]) -> Table:
    generous = by_rule[BEST_PER_COUNT]
    lines = [line for i in range(len(generous.methods)) for line in _lines(paper, by_rule, i)]
    notes = [
        f"Published values are from {paper.citation}. They were not measured here.",
        "Gap is the measured average less the published one. Random is the control under the "
        "same rule and budget. A method with one setting involves no choice, and so no labels.",
    ]
    if any(row.budget > 1 for row in generous.methods):
        notes += [comparison.rule_sentence for comparison in by_rule.values()]
    return Table(
        name=f"published-{generous.metric}",
        caption=f"Mean {generous.name} as measured here, beside that published by {paper.short}.",
        header=["Method", "Source", *generous.data, "Average", "Gap", "Random"],
        lines=lines,
        notes=notes + readings + paper.notes,
        context={"metric": generous.metric, "published by": paper.short},
        keys=2,
        left=2,
    )


def _lines(paper: Paper, by_rule: dict[str, Comparison], index: int) -> Iterator[Line]:
    generous = by_rule[BEST_PER_COUNT]
    method = generous.methods[index]
    values = _values(paper, generous, method)
    if not values:
        return
    name, target = Cell(method.label), fmean(values.values())
    cells = [*(numeric(values.get(data)) for data in generous.data), numeric(target)]
    yield Line([name, Cell("published"), *cells, Cell(""), Cell("")], method.label, "published")
    for comparison in by_rule.values() if method.budget > 1 else [generous]:
        row = comparison.methods[index]
        if row.picks.keys() == values.keys():
            source = f"measured, {comparison.rule}" if method.budget > 1 else "measured"
            cells = [pick_cell(row.picks.get(data)) for data in generous.data]
            average, chance = fmean(p.value for p in row.picks.values()), _chance(comparison, row)
            cells += [numeric(average), signed(average - target)]
            cells.append(numeric(fmean(chance) if chance else None))
            yield Line([name, Cell(source), *cells], method.label)


def _findings(paper: Paper, generous: Comparison) -> list[str]:
    """The gap for the methods with one setting, then for those with a grid."""
    findings = []
    for tuned in (False, True):
        rows = [row for row in generous.methods if row.picks and (row.budget > 1) == tuned]
        if not rows:
            continue
        targets = [value for row in rows for value in _values(paper, generous, row).values()]
        measured = [pick.value for row in rows for pick in row.picks.values()]
        gaps = [value - target for value, target in zip(measured, targets, strict=True)]
        sentence = (
            f"For {listed((row.label for row in rows), 4)}, {paper.short} published a mean "
            f"{generous.name} of {number(fmean(targets))}. Measured here"
        )
        if tuned:
            sentence += f" under the most generous rule ({generous.rule}, with labels)"
        cells = [f"{row.label} on {data}" for row in rows for data in row.picks]
        widest, where = max(zip(gaps, cells, strict=True), key=lambda cell: abs(cell[0]))
        sentence += f" it is {number(fmean(measured))}, a gap of {number(fmean(gaps), '+')}."
        if len(gaps) > 1:
            sentence += (
                f" Of {len(gaps)} cells, {sum(gap < 0 for gap in gaps)} fall short; the mean "
                f"distance is {number(fmean(map(abs, gaps)))}, and the widest gap is "
                f"{number(widest, '+')} ({where})."
            )
        findings.append(sentence)
    return findings
