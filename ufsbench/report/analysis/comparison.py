"""Methods × data sets for one metric under one rule, with the control at each method's budget."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from statistics import fmean

import numpy as np

from ufsbench.report.analysis import stats
from ufsbench.report.analysis.coverage import is_most
from ufsbench.report.analysis.picks import Pick, pick_control, pick_method
from ufsbench.report.analysis.results import Results
from ufsbench.report.analysis.rows import Row, covered_data
from ufsbench.report.analysis.rules import DEFAULT, TRANSFER
from ufsbench.report.analysis.wording import how_chosen, metric_name, rule_sentence


class Comparison:
    """The rows of a table. Averages, ranks and tests all cover the data sets in ``covered``.

    A method that lacks some of those ranks last there, has no average, and is compared with the
    control on the rest.
    """

    def __init__(self, results: Results, metric: str, rule: str) -> None:
        self.results, self.metric, self.rule = results, metric, rule
        example = results.example(metric)
        self.sign = 1 if example.higher_is_better else -1
        self.needs_labels = example.needs_labels
        self.name = metric_name(metric)
        self.chosen = how_chosen(rule, self.needs_labels)
        self.rule_sentence = rule_sentence(rule, self.needs_labels)
        self.data = results.data_with(metric)
        self._controls: dict[tuple[str, int], Pick | None] = {}

        self.methods = [Row(name, "method", self._picks(name, rule)) for name in results.methods]
        self.controls = self._control_rows()
        levels = [
            Row(f"{name} (every feature)", "level", self._picks(name, DEFAULT))
            for name in results.levels
        ]
        self.levels = [row for row in levels if row.picks]
        self.rows = self.methods + self.controls + self.levels
        self.covered = covered_data(results, self.rows, self.data)

    def within(self, data: Sequence[str]) -> Comparison:
        """The same rows, judged on these data sets alone."""
        narrowed = copy(self)
        narrowed.covered = list(data)
        for derived in ("ranked", "ranking", "mean_ranks", "duels"):
            vars(narrowed).pop(derived, None)
        return narrowed

    def found(self, row: Row) -> list[str]:
        """The covered data sets on which a row has a result."""
        return [data for data in self.covered if data in row.picks]

    def missing(self, row: Row) -> list[str]:
        return [data for data in self.covered if data not in row.picks]

    def average(self, row: Row) -> float | None:
        """The mean over the covered data sets, if the row has them all."""
        if not self.covered or self.missing(row):
            return None
        return fmean(row.picks[data].value for data in self.covered)

    def control(self, data: str, budget: int) -> Pick | None:
        if (data, budget) not in self._controls:
            pick = pick_control(self.results, data, self.metric, self.rule, budget)
            self._controls[data, budget] = pick
        return self._controls[data, budget]

    def control_picks(self, row: Row) -> list[Pick]:
        """The control wherever a method is ``found``, at its budget there, if none is missing."""
        found = [self.control(data, row.picks[data].budget) for data in self.found(row)]
        return list(filter(None, found)) if row.role == "method" and all(found) else []

    def chance(self, row: Row) -> list[float] | None:
        """The control's values for a method that is ranked."""
        return [pick.value for pick in self.control_picks(row) if row in self.ranked] or None

    def gains(self, row: Row) -> np.ndarray | None:
        """How much better than its control a ranked method is, wherever it is ``found``."""
        if (chance := self.chance(row)) is None:
            return None
        return self.sign * (np.array([row.picks[d].value for d in self.found(row)]) - chance)

    def merits(self, row: Row) -> np.ndarray:
        """A row's values on the covered data sets, signed so that more is better, or NaN."""
        values = [row.picks[data].value if data in row.picks else np.nan for data in self.covered]
        return self.sign * np.array(values)

    def standing(self, row: Row) -> tuple[float, float]:
        """A ranked row's sort key: its mean rank, and among equals its average."""
        average = self.average(row)
        merit = -np.inf if average is None else round(self.sign * average, stats.DIGITS)
        return round(self.mean_ranks[row], stats.DIGITS), -merit

    @cached_property
    def mean_ranks(self) -> dict[Row, float]:
        """Of the methods that have most of the covered data sets, and the controls with all."""
        rows = [r for r in self.methods if is_most(len(self.found(r)), len(self.covered))]
        rows += [row for row in self.controls if self.average(row) is not None]
        if not rows:
            return {}
        ranks = stats.Ranking(np.array([self.merits(row) for row in rows])).mean_ranks
        return dict(zip(rows, ranks.tolist(), strict=True))

    @cached_property
    def ranked(self) -> list[Row]:
        """The rows that have a mean rank, best first."""
        return sorted(self.mean_ranks, key=self.standing)

    @property
    def contenders(self) -> list[Row]:
        """The ranked methods, best first."""
        return [row for row in self.ranked if row.role == "method"]

    @cached_property
    def ranking(self) -> stats.Ranking | None:
        """Ranks and tests of the ``ranked`` rows, given two of them and two data sets."""
        if len(self.ranked) < 2 or len(self.covered) < 2:
            return None
        return stats.Ranking(np.array([self.merits(row) for row in self.ranked]))

    @cached_property
    def duels(self) -> dict[Row, stats.Duel]:
        """Each method against its control, corrected for the number of methods."""
        gains = {row: gain for row in self.ranked if (gain := self.gains(row)) is not None}
        return dict(zip(gains, stats.duels(list(gains.values())), strict=True))

    def _picks(self, method: str, rule: str) -> dict[str, Pick]:
        found = {d: pick_method(self.results, method, d, self.metric, rule) for d in self.data}
        return {data: pick for data, pick in found.items() if pick}

    def _control_rows(self) -> list[Row]:
        name = self.results.control
        draws = max(len(self.results.settings(name, data, self.metric)) for data in self.data)
        budgets = {min(row.budget, draws) for row in self.methods if row.picks} or {1}
        verb = "picked from" if self.rule == TRANSFER else "best of"
        rows = []
        for budget in sorted(budgets - {0}):
            picks = {data: pick for data in self.data if (pick := self.control(data, budget))}
            label = f"{name} (mean)" if budget == 1 else f"{name} ({verb} {budget})"
            rows.append(Row(label, "control", picks))
        return [row for row in rows if row.picks]
