"""What the page holds, in order. Each section shows one thing and folds the rest away."""

from __future__ import annotations

from collections.abc import Callable

from ufsbench.report.analysis.leaderboard import Board
from ufsbench.report.analysis.wording import MANY_DATA
from ufsbench.report.figures.curves import curve_figures
from ufsbench.report.figures.dots import gain_figure, time_figure
from ufsbench.report.figures.heat_map import heat_figure
from ufsbench.report.figures.leaderboard import leaderboard_figure
from ufsbench.report.figures.pixel_map import pixel_figure
from ufsbench.report.figures.quality_time import quality_time_figure
from ufsbench.report.findings import Findings
from ufsbench.report.page.blocks import Block, Points, Section, folded, section
from ufsbench.report.page.tests_and_rules import across_data, rule_sections
from ufsbench.report.tables.choices import settings_table
from ufsbench.report.tables.kinds import kind_table
from ufsbench.report.tables.leaderboard import leaderboard_table, unshaped_boards, unshaped_table
from ufsbench.report.tables.scores import score_table
from ufsbench.report.tables.study import data_table, time_table


def sections(findings: Findings) -> tuple[list[Section], list[Section]]:
    """The sections of the page, and those that would repeat them, which are only files."""
    lead, results = findings.lead, findings.results
    leading = [findings.comparison(metric, lead.rule) for metric in findings.metrics]
    boards = [findings.board, *map(findings.leaderboard, findings.metrics[1:])]
    shown = 1 if len(lead.data) <= MANY_DATA else 0
    curves = (picture for comparison in leading for picture in curve_figures(comparison))
    heat_maps = (heat_figure(lead, method) for method in results.methods)
    pixel_maps = (pixel_figure(lead, data) for data in lead.data)
    published = findings.published.findings.get(lead.metric, [])[-1:]
    found = [
        _by_metric("Leaderboard", boards, _standings),
        section("The evidence", Points(findings.details + published)),
        _by_metric("By kind of data", boards, lambda board, _: [kind_table(board)]),
        _time(findings),
        section(
            "By data set" if lead.ranking else "Results",
            score_table(lead),
            *(section(other.name, score_table(other)) for other in leading[1:]),
            section("Which settings", settings_table(lead)),
            None if lead.ranking else unshaped_table(findings.board),
            gain_figure(lead),
        ),
    ]
    if not lead.ranking:  # Without a leaderboard, the table of results opens the page.
        found.insert(0, found.pop())
    rules, repeated = rule_sections(findings)
    found += [
        across_data(leading),
        rules,
        _published(findings),
        section("By number of features", *folded(curves, 1)),
        section("Parameters", *folded(heat_maps, shown)),
        section("Chosen pixels", *folded(pixel_maps, 1)),
        section("Data", data_table(results)),
    ]
    return [part for part in found if part.blocks], repeated


def _by_metric(
    title: str, boards: list[Board], blocks: Callable[[Board, bool], list[Block]]
) -> Section:
    """What the leading metric shows, if anything, with each other metric's in a fold."""
    lead, *others = boards
    if not (first := section(title, *blocks(lead, True))).blocks:
        return first
    folds = (section(other.main.name, *blocks(other, False)) for other in others)
    return section(title, *first.blocks, *folds)


def _standings(board: Board, is_lead: bool) -> list[Block]:
    if (table := leaderboard_table(board)) is None:
        return []
    blocks: list[Block] = [table, unshaped_table(board)]
    if is_lead:
        whole = section("Every method on those data sets", *unshaped_boards(board))
        blocks += [whole, leaderboard_figure(board)]
    return blocks


def _time(findings: Findings) -> Section:
    quality, times = quality_time_figure(findings.board), time_figure(findings.results)
    return section(
        "Quality against time" if quality else "Time",
        quality or times,
        section("Time by method", times if quality else None),
        section("Time by data set", time_table(findings.results)),
    )


def _published(findings: Findings) -> Section:
    published = findings.published
    metrics = [metric for metric in findings.metrics if metric in published.tables]
    parts = [
        section(
            findings.comparison(metric, findings.lead.rule).name,
            *published.findings[metric],
            published.tables[metric],
        )
        for metric in metrics
    ]
    shown = parts[0].blocks if parts else []
    return section("Measured and published", *published.notes, *shown, *parts[1:])
