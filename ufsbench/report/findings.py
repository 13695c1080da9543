"""Everything that a report says, before any of it is laid out."""

from __future__ import annotations

from collections.abc import Sequence

from ufsbench.report.analysis.background import Background
from ufsbench.report.analysis.comparison import Comparison
from ufsbench.report.analysis.leaderboard import Board, second_opinion
from ufsbench.report.analysis.protocols import one_protocol
from ufsbench.report.analysis.results import Results, metrics_of
from ufsbench.report.analysis.rules import BEST_PER_COUNT, DEFAULT, RULES, TRANSFER
from ufsbench.report.answer import opening
from ufsbench.report.details import details
from ufsbench.report.tables.published import beside_published
from ufsbench.results.records import Record
from ufsbench.support.errors import InputError, unknown


class Findings:
    """The comparisons of one protocol. ``lead`` is the one that the report opens with."""

    def __init__(
        self,
        records: Sequence[Record],
        rule: str | None,
        metric: str | None,
        background: Background | None = None,
    ) -> None:
        rule = DEFAULT if rule is None else rule
        if rule not in RULES:
            raise unknown("rule", rule, RULES)
        metrics = metrics_of(records)
        if not metrics:
            raise InputError("There are no results to report. Run a study, or widen the filters.")
        metric = metrics[0] if metric is None else metric
        if metric not in metrics:
            raise unknown("metric", metric, metrics)

        comparable, self.other_protocols = one_protocol(records, metric)
        self.results = Results(comparable, background)
        self.metrics = sorted(self.results.metrics, key=lambda name: name != metric)
        self._comparisons: dict[tuple[str, str], Comparison] = {}
        if rule not in self.rules(metric):
            raise InputError(
                "rule=transfer chooses a setting on the other data sets, so it needs at least two, "
                "and these results have one. Run another data set, or use rule=default."
            )
        self.lead = self.comparison(metric, rule)
        self.board = self.leaderboard(metric)
        self.opening = opening(self.board)
        self.details = details(self.board, self.comparison(metric, BEST_PER_COUNT))
        self.published = beside_published(self.results)

    def rules(self, metric: str) -> list[str]:
        """The rules that the results allow."""
        several = len(self.results.distinct(self.results.data_with(metric))) > 1
        return [rule for rule in RULES if several or rule != TRANSFER]

    def comparison(self, metric: str, rule: str) -> Comparison:
        if (metric, rule) not in self._comparisons:
            self._comparisons[metric, rule] = Comparison(self.results, metric, rule)
        return self._comparisons[metric, rule]

    def leaderboard(self, metric: str) -> Board:
        """The standings by a metric under the leading rule."""
        other = second_opinion(metric, self.metrics)
        beside = self.comparison(other, self.lead.rule) if other else None
        return Board(self.comparison(metric, self.lead.rule), beside)
