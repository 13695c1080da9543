"""What the page holds, in order. Each section shows one thing and folds the rest away."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ufsbench.report.analysis.comparison import Comparison
from ufsbench.report.analysis.rules import RULES
from ufsbench.report.figures.canvas import Picture
from ufsbench.report.figures.critical_difference import critical_difference_figure
from ufsbench.report.figures.curves import curve_figures
from ufsbench.report.figures.dots import gain_figure, time_figure
from ufsbench.report.figures.heat_map import heat_figure
from ufsbench.report.figures.pixel_map import pixel_figure
from ufsbench.report.findings import Findings
from ufsbench.report.tables.choices import rules_table, settings_table
from ufsbench.report.tables.ranks import friedman_sentence, pair_table, rank_table
from ufsbench.report.tables.scores import score_table
from ufsbench.report.tables.study import data_table, time_table
from ufsbench.report.tables.table import Table

_MOST_PANELS = 12
"""A figure with a panel for more data sets than this fills the screen, and starts folded."""


@dataclass(frozen=True)
class Section:
    """A part of the page. One inside another is folded until it is clicked."""

    title: str
    blocks: list[str | Table | Picture | Section]


def sections(findings: Findings) -> list[Section]:
    lead, results = findings.lead, findings.results
    leading = [findings.comparison(metric, lead.rule) for metric in findings.metrics]
    shown = 1 if len(lead.data) <= _MOST_PANELS else 0
    curves = (picture for comparison in leading for picture in curve_figures(comparison))
    heat_maps = (heat_figure(lead, method) for method in results.methods)
    pixel_maps = (pixel_figure(lead, data) for data in lead.data)
    found = [
        _section(
            "Results",
            score_table(lead),
            *(_section(other.name, score_table(other)) for other in leading[1:]),
            _section("Which settings", settings_table(lead)),
            gain_figure(lead),
        ),
        _across_data(leading),
        _rules(findings),
        _published(findings),
        _section("By number of features", *_folded(curves, shown)),
        _section("Parameters", *_folded(heat_maps, shown)),
        _section("Chosen pixels", *_folded(pixel_maps, 1)),
        _section("Time", time_figure(results), _section("By data set", time_table(results))),
        _section("Data", data_table(results)),
    ]
    return [section for section in found if section.blocks]


def _across_data(leading: list[Comparison]) -> Section:
    lead, *others = leading
    return _section(
        "Across data sets",
        *([friedman_sentence(lead)] if lead.ranking is None else _tests(lead)),
        *(_section(other.name, *_tests(other)) for other in others),
    )


def _tests(comparison: Comparison) -> list[Table | Picture | Section | None]:
    return [
        critical_difference_figure(comparison),
        rank_table(comparison),
        _section("Every pair", pair_table(comparison)),
    ]


def _rules(findings: Findings) -> Section:
    lead = findings.lead
    allowed = findings.rules(lead.metric)
    side_by_side = [findings.comparison(lead.metric, rule) for rule in allowed]
    blocks: list[str | Table | Section] = [
        "No method ran at more than one setting, so the rules agree."
    ]
    if any(row.budget > 1 for comparison in side_by_side for row in comparison.methods):
        blocks = [
            "Picking the best of many settings raises a score even if every setting is a random "
            "ranking. A method has gained only what it has over random at the same budget.",
            rules_table(side_by_side),
        ]
    for rule in RULES:
        if rule not in allowed:
            blocks.append(f"rule={rule} is left out, as it needs at least two data sets.")
        elif rule != lead.rule:
            blocks.append(_other_rule(findings, rule))
    return _section("Rules for choosing a setting", *blocks)


def _other_rule(findings: Findings, rule: str) -> Section:
    metrics = [metric for metric in findings.metrics if rule in findings.rules(metric)]
    first, *others = (findings.comparison(metric, rule) for metric in metrics)
    return _section(
        f"rule={rule}: chosen {first.chosen}",
        score_table(first),
        _section("Which settings", settings_table(first)),
        _section("Across data sets", *_tests(first)),
        *(_section(other.name, score_table(other), rank_table(other)) for other in others),
    )


def _published(findings: Findings) -> Section:
    published = findings.published
    metrics = [metric for metric in findings.metrics if metric in published.tables]
    parts = [
        _section(
            findings.comparison(metric, findings.lead.rule).name,
            *published.findings[metric],
            published.tables[metric],
        )
        for metric in metrics
    ]
    shown = parts[0].blocks if parts else []
    return _section("Measured and published", *published.notes, *shown, *parts[1:])


def _section(title: str, *blocks: str | Table | Picture | Section | None) -> Section:
    """A section of the blocks that exist and are not empty."""
    return Section(title, [b for b in blocks if b and (not isinstance(b, Section) or b.blocks)])


def _folded(pictures: Iterable[Picture | None], shown: int) -> list[Picture | Section]:
    """The first few pictures as they are, and each of the others in a fold."""
    drawn = [picture for picture in pictures if picture]
    return [*drawn[:shown], *(Section(p.caption.removesuffix("."), [p]) for p in drawn[shown:])]
