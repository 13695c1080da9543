"""Methods × data sets for one metric under one rule, with the control at each method's budget."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Literal

import numpy as np

from ufsbench.report.analysis import stats
from ufsbench.report.analysis.coverage import complete_block
from ufsbench.report.analysis.picks import Pick, pick_control, pick_method
from ufsbench.report.analysis.results import Results
from ufsbench.report.analysis.rules import DEFAULT, TRANSFER
from ufsbench.report.analysis.wording import how_chosen, metric_name, rule_sentence


@dataclass(frozen=True, eq=False)
class Row:
    """A line of a table: its picks by data set."""

    label: str
    role: Literal["method", "control", "level"]
    picks: dict[str, Pick]

    @property
    def budget(self) -> int:
        return max((pick.budget for pick in self.picks.values()), default=0)


class Comparison:
    """The rows of a table. Averages, ranks and tests all cover the data sets in ``covered``."""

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
        deciding = [row for row in self.methods if row.picks] or self.rows
        _, shared = complete_block({row: row.picks for row in deciding}, self.data)
        self.covered = results.distinct(shared)

    def average(self, row: Row) -> float | None:
        """The mean over the covered data sets, if the row has them all."""
        if not self.covered or any(data not in row.picks for data in self.covered):
            return None
        return fmean(row.picks[data].value for data in self.covered)

    def control(self, data: str, budget: int) -> Pick | None:
        if (data, budget) not in self._controls:
            pick = pick_control(self.results, data, self.metric, self.rule, budget)
            self._controls[data, budget] = pick
        return self._controls[data, budget]

    def chance(self, row: Row) -> list[float] | None:
        """The control on each covered data set at a method's budget there, if none is missing."""
        if row.role != "method" or self.average(row) is None:
            return None
        found = [self.control(data, row.picks[data].budget) for data in self.covered]
        return [pick.value for pick in found if pick] if all(found) else None

    def gains(self, row: Row) -> np.ndarray | None:
        """How much better than its control a method is on each covered data set."""
        chance = self.chance(row)
        return None if chance is None else self.merits(row) - self.sign * np.array(chance)

    def merits(self, row: Row) -> np.ndarray:
        """A row's values on the covered data sets, signed so that more is better."""
        return self.sign * np.array([row.picks[data].value for data in self.covered])

    @cached_property
    def ranked(self) -> list[Row]:
        """The methods and controls that have an average, best first."""
        rows = [row for row in self.methods + self.controls if self.average(row) is not None]
        return sorted(rows, key=lambda row: -round(self.merits(row).mean(), stats.DIGITS))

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
