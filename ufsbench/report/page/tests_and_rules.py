"""The page's sections on the tests across data sets, and on the rules for choosing a setting."""

from __future__ import annotations

from ufsbench.report.analysis.comparison import Comparison
from ufsbench.report.analysis.rules import BEST_PER_COUNT, RULES
from ufsbench.report.figures.critical_difference import critical_difference_figure
from ufsbench.report.findings import Findings
from ufsbench.report.page.blocks import Block, Section, section
from ufsbench.report.tables.choices import rules_table, settings_table
from ufsbench.report.tables.ranks import friedman_sentence, pair_table, rank_table
from ufsbench.report.tables.scores import score_table


def across_data(leading: list[Comparison]) -> Section:
    lead, *others = leading
    return section(
        "Across data sets",
        *([friedman_sentence(lead)] if lead.ranking is None else _tests(lead)),
        *(section(other.name, *_tests(other)) for other in others),
    )


def _tests(comparison: Comparison) -> list[Block]:
    return [
        critical_difference_figure(comparison),
        section("Ranks, and the tests against random", rank_table(comparison)),
        section("Every pair", pair_table(comparison)),
    ]


def rule_sections(findings: Findings) -> tuple[Section, list[Section]]:
    """The section, and the other rules apart from it if they all agree."""
    lead = findings.lead
    allowed = findings.rules(lead.metric)
    others = [_other_rule(findings, rule) for rule in allowed if rule != lead.rule]
    left_out = [
        f"rule={rule} is left out, as it needs at least two data sets."
        for rule in RULES
        if rule not in allowed
    ]
    title = "Rules for choosing a setting"
    generous = (findings.comparison(metric, BEST_PER_COUNT) for metric in findings.metrics)
    if all(row.budget <= 1 for comparison in generous for row in comparison.methods):
        agreement = "No method ran at more than one setting, so the rules agree."
        return section(title, agreement, *left_out), others
    reason = (
        "Picking the best of many settings raises a score even if every setting is a random "
        "ranking. A method has gained only what it has over random at the same budget."
    )
    table = rules_table([findings.comparison(lead.metric, rule) for rule in allowed])
    return section(title, reason, table, *left_out, *others), []


def _other_rule(findings: Findings, rule: str) -> Section:
    metrics = [metric for metric in findings.metrics if rule in findings.rules(metric)]
    first, *others = (findings.comparison(metric, rule) for metric in metrics)
    return section(
        f"rule={rule}: chosen {first.chosen}",
        score_table(first),
        section("Which settings", settings_table(first)),
        section("Across data sets", *_tests(first)),
        *(section(other.name, score_table(other), rank_table(other)) for other in others),
    )
