"""Methods × data sets for one metric under one rule: the cells, averages, ranks and gains."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import Literal

import numpy as np

from ufsbench.report.analysis import stats
from ufsbench.report.analysis.picks import PickedResult, SettingPicker, complete_block
from ufsbench.report.analysis.results import CLUSTER, ResultSet
from ufsbench.report.analysis.rules import DEFAULT, RULES, TRANSFER
from ufsbench.report.analysis.wording import how_chosen, metric_name
from ufsbench.results.rows import FIRST_METRICS
from ufsbench.support.text import count

VARIANCE = "variance"
"""The method that is ranked like any other, and is also the second line to beat."""
WITHOUT_CLUSTERING = "nn_acc"
"""The metric that stands beside the clustering metrics, as it shows who suits k-means alone."""


@dataclass(frozen=True, eq=False)
class ComparedRow:
    """A method, the random control at one budget, or all features, with its picks by data set."""

    label: str
    role: Literal["method", "control", "level"]
    picks: dict[str, PickedResult]

    @property
    def budget(self) -> int:
        return max((pick.budget for pick in self.picks.values()), default=0)


@dataclass(frozen=True)
class MethodGain:
    """How much better a method is than a baseline, whichever way the metric runs.

    The mean, the interval and the test take one value from each origin. ``baseline`` is the
    baseline's own mean on the same data. ``outdated`` is true if older code computed either side.
    """

    by_data: dict[str, float]
    by_origin: list[float]
    baseline: float
    test: stats.PairedTest
    outdated: bool

    @property
    def mean(self) -> float:
        return fmean(self.by_origin)

    @property
    def is_ahead(self) -> bool:
        return round(self.mean, stats.DIGITS) > 0

    @property
    def interval(self) -> tuple[float, float] | None:
        return stats.interval(np.array(self.by_origin))


class MethodComparison:
    """The rows of a table. ``metric`` is reported at the settings that ``chosen_by`` picks.

    ``data`` holds the columns: the data sets that have the metric, or those of them asked for.
    Averages, ranks and tests all cover the data sets in ``covered``, and count each origin once.
    Only methods are ranked. One that lacks some of the data sets ranks last on their origins, has
    no average, and is compared with the baselines on the rest.
    """

    def __init__(
        self,
        results: ResultSet,
        metric: str,
        rule: str = DEFAULT,
        chosen_by: str | None = None,
        data: Sequence[str] = (),
    ) -> None:
        self.results, self.metric, self.rule = results, metric, rule
        self.picker = SettingPicker(results, metric, rule, chosen_by)
        self.sign = 1 if results.example(metric).higher_is_better else -1
        self.chosen = how_chosen(rule, results.example(self.picker.chosen_by).needs_labels)
        if self.picker.chosen_by != metric and rule != DEFAULT:
            self.chosen = f"by {metric_name(self.picker.chosen_by)}, {self.chosen}"
        self.data = [d for d in results.data_with(metric) if not data or d in data]

        self.methods = [ComparedRow(name, "method", self._picks(name)) for name in results.methods]
        self.controls = self._control_rows()
        levels = (
            ComparedRow(f"{n} (every feature)", "level", self._picks(n)) for n in results.levels
        )
        self.levels = [row for row in levels if row.picks]
        self.covered = self._coverage()
        self._whole = self
        self._known_ranks: dict[tuple[object, ...], dict[ComparedRow, dict[str, float]]] = {}

    def within(
        self, data: Iterable[str] | None = None, methods: Collection[str] | None = None
    ) -> MethodComparison:
        """The same comparison, judged on these data sets alone, or among these methods alone."""
        narrowed = copy(self)
        for name, member in vars(MethodComparison).items():
            if isinstance(member, cached_property):
                vars(narrowed).pop(name, None)
        if data is not None:
            narrowed.covered = list(data)
        if methods is not None:
            narrowed.methods = [row for row in self.methods if row.label in methods]
        return narrowed

    # What it is called

    @property
    def name(self) -> str:
        """The metric for a reader, after the task unless that is the default: "holdout ACC"."""
        task = self.results.task
        return ("" if task == CLUSTER else f"{task} ") + metric_name(self.metric)

    @property
    def stem(self) -> str:
        """The task, unless it is the default, and the metric, for the names of files."""
        return self.results.file_name(self.metric)

    @property
    def slug(self) -> str:
        return f"{self.stem}-{self.rule}"

    @property
    def rule_sentence(self) -> str:
        return f"Settings chosen {self.chosen} (rule={self.rule}: {RULES[self.rule]})."

    @property
    def unit(self) -> str:
        """What ranks and tests count, by the plainest word that is true."""
        return "origin" if len(self.origins) < len(self.covered) else "data set"

    @property
    def extent(self) -> str:
        """Such as "12 data sets", or "12 data sets of 9 origins"."""
        text = count(len(self.covered), "data set")
        return f"{text} of {count(len(self.origins), 'origin')}" if self.unit == "origin" else text

    # Rows and cells

    @property
    def rows(self) -> list[ComparedRow]:
        return self.methods + self.controls + self.levels

    def row(self, label: str) -> ComparedRow | None:
        return next((row for row in self.rows if row.label == label), None)

    @cached_property
    def origins(self) -> dict[str, list[str]]:
        """The covered data sets by origin."""
        return self.results.by_origin(self.covered)

    def found(self, row: ComparedRow) -> list[str]:
        """The covered data sets on which a row has a result."""
        return [data for data in self.covered if data in row.picks]

    def missing(self, row: ComparedRow) -> list[str]:
        return [data for data in self.covered if data not in row.picks]

    def values(self, row: ComparedRow) -> dict[str, float]:
        """A row's cells on the covered data sets."""
        return {data: row.picks[data].value for data in self.found(row)}

    def average(self, row: ComparedRow) -> float | None:
        """The mean over the origins, if the row has every covered data set."""
        if not self.covered or self.missing(row):
            return None
        return self.results.mean(self.values(row))

    def filled_average(self, row: ComparedRow) -> float:
        """The mean over the origins, in which a missing cell counts as the worst in its column."""
        rivals, values = self._whole.methods + self.controls, self.values(row)
        for data in self.missing(row):
            cells = (other.picks[data].value for other in rivals if data in other.picks)
            values[data] = min(cells, key=lambda value: self.sign * value)
        return self.results.mean(values)

    def control_picks(self, row: ComparedRow) -> dict[str, PickedResult]:
        """The control at a method's budget on each of its data sets; empty if any is missing."""
        found = {
            data: self.picker.control(data, row.picks[data].budget) for data in self.found(row)
        }
        return {data: pick for data, pick in found.items() if pick} if all(found.values()) else {}

    def seconds(self, row: ComparedRow) -> float | None:
        """A method's median time over the data sets on which it is judged."""
        times = (self.results.seconds(row.label, data) for data in self.found(row))
        known = [spent for spent in times if spent is not None]
        return median(known) if known else None

    # Ranks

    @cached_property
    def ranks(self) -> dict[ComparedRow, dict[str, float]]:
        """The rank on each origin, of the methods that have most of the covered data sets."""
        rows = [row for row in self.methods if _is_most(len(self.found(row)), len(self.covered))]
        key = *rows, *self.covered  # comparisons made by ``within`` share what is known
        if key not in self._known_ranks:
            ranks = self._rank_tests(rows).ranks.tolist() if rows else []
            by_origin = (dict(zip(self.origins, own, strict=True)) for own in ranks)
            self._known_ranks[key] = dict(zip(rows, by_origin, strict=True))
        return self._known_ranks[key]

    def mean_rank(self, row: ComparedRow, data: Iterable[str] | None = None) -> float:
        """A ranked method's mean rank over all origins, or over those of some data sets."""
        origins = self.origins if data is None else self.results.by_origin(data)
        return fmean([self.ranks[row][origin] for origin in origins])

    def standing(self, row: ComparedRow) -> tuple[float, float]:
        """A ranked method's sort key: its mean rank, and among equals its average."""
        average = self.average(row)
        merit = -np.inf if average is None else round(self.sign * average, stats.DIGITS)
        return round(self.mean_rank(row), stats.DIGITS), -merit

    @cached_property
    def ranked(self) -> list[ComparedRow]:
        """The methods that have ranks, best first."""
        return sorted(self.ranks, key=self.standing)

    @property
    def leaders(self) -> list[ComparedRow]:
        """The first method, and those that tie with it."""
        best = self.ranked and self.standing(self.ranked[0])
        return [row for row in self.ranked if self.standing(row) == best]

    @cached_property
    def rank_tests(self) -> stats.RankTests | None:
        """The tests of the ``ranked`` methods, in that order, given two of them and two origins."""
        if len(self.ranked) < 2 or len(self.origins) < 2:
            return None
        return self._rank_tests(self.ranked)

    # Gains

    @cached_property
    def over_random(self) -> dict[ComparedRow, MethodGain]:
        """Each ranked method that has a control at its budget, against that control."""
        return self._gains({row: self.control_picks(row) for row in self.ranked})

    @cached_property
    def over_variance(self) -> dict[ComparedRow, MethodGain]:
        """Each other ranked method against ``variance``, if that has all of its data sets."""
        variance = self.row(VARIANCE)
        has = variance.picks.keys() if variance else set()
        return self.over_method(VARIANCE, [r for r in self.ranked if has >= set(self.found(r))])

    def over_method(self, label: str, rows: Iterable[ComparedRow]) -> dict[ComparedRow, MethodGain]:
        """Each of the rows against one other method, on the data sets that both have."""
        if (rival := self.row(label)) is None:
            return {}
        return self._gains(
            {
                row: {data: rival.picks[data] for data in self.found(row) if data in rival.picks}
                for row in rows
                if row is not rival
            }
        )

    @cached_property
    def beside(self) -> MethodComparison | None:
        """A second metric on the same data: one that clusters beside one that does not."""
        if self is not self._whole:
            return self._whole.beside and self._whole.beside.within(self.covered)
        wanted = FIRST_METRICS if self.metric == WITHOUT_CLUSTERING else [WITHOUT_CLUSTERING]
        if not (measured := [metric for metric in wanted if metric in self.results.metrics]):
            return None
        return MethodComparison(self.results, measured[0], self.rule).within(self.covered)

    def gain_beside(self, row: ComparedRow) -> MethodGain | None:
        """The gain over random by the second metric, if that has the same data sets."""
        twin = self.beside.row(row.label) if self.beside else None
        if self.beside is None or twin is None or self.beside.found(twin) != self.found(row):
            return None
        return self.beside.over_random.get(twin)

    # Parts of the data

    def unshaped_data(self, method: str) -> list[str]:
        """The covered data sets whose origins had no part in developing a method."""
        return [data for data in self.covered if method not in self.results.datasets[data].shaped]

    @cached_property
    def unshaped(self) -> dict[ComparedRow, MethodComparison]:
        """For each method that some of the data shaped, the comparison on the rest, if any."""
        rests = {row: tuple(self.unshaped_data(row.label)) for row in self.ranked}
        parts = {rest: self.within(rest) for rest in set(rests.values())}
        return {row: parts[rest] for row, rest in rests.items() if len(rest) < len(self.covered)}

    def kinds(self) -> dict[str, list[str]]:
        """The data sets by kind, the largest kind first. Those without one come last, under ""."""
        groups = defaultdict(list)
        for data in self.covered:
            groups[self.results.datasets[data].kind].append(data)
        return dict(sorted(groups.items(), key=lambda g: (not g[0], -len(g[1]), g[0])))

    def _picks(self, method: str) -> dict[str, PickedResult]:
        found = {data: self.picker.method(method, data) for data in self.data}
        return {data: pick for data, pick in found.items() if pick}

    def _control_rows(self) -> list[ComparedRow]:
        """A row for each budget that a method has."""
        name = self.results.control
        draws = max(len(self.picker.candidates(name, data)) for data in self.data)
        budgets = {min(row.budget, draws) for row in self.methods if row.picks} or {1}
        verb = "picked from" if self.rule == TRANSFER else "best of"
        rows = []
        for budget in sorted(budgets - {0}):
            picks = {
                data: pick for data in self.data if (pick := self.picker.control(data, budget))
            }
            label = f"{name} (mean)" if budget == 1 else f"{name} ({verb} {budget})"
            rows.append(ComparedRow(label, "control", picks))
        return [row for row in rows if row.picks]

    def _coverage(self) -> list[str]:
        """The largest complete block's data sets, and others that most of its methods have.

        So a method that lacks a few takes none from the rest, while those of another study stay
        out. One that would cost the methods their control stays out too. A method "has" a data
        set on which it failed, so that failing cannot take a data set out of the comparison.
        """
        deciding = [row for row in self.methods if row.picks] or self.rows
        solved = [data for data in self.data if any(data in row.picks for row in deciding)]
        failures = self.results.failures
        tried = {
            r: {d for d in solved if d in r.picks or (r.label, d) in failures} for r in deciding
        }
        rows, shared = complete_block(tried, self.data)
        controls = [row for row in self.controls if row.picks.keys() >= set(shared)]
        versions = {self.results.datasets[data].main_version for data in shared}
        others = [
            data
            for data in self.data
            if self.results.datasets[data].main_version not in versions
            and _is_most(sum(data in tried[row] for row in rows), len(rows))
            and all(data in row.picks for row in controls)
        ]
        return self.results.one_version_each(d for d in self.data if d in shared or d in others)

    def _rank_tests(self, rows: list[ComparedRow]) -> stats.RankTests:
        """NaN stands for a missing cell, and so for the mean of its origin."""
        cells = (dict.fromkeys(self.covered, np.nan) | self.values(row) for row in rows)
        return stats.RankTests(self.sign * np.array(list(map(self.results.origin_means, cells))))

    def _gains(
        self, baselines: Mapping[ComparedRow, Mapping[str, PickedResult]]
    ) -> dict[ComparedRow, MethodGain]:
        """The tests are one family, so they are corrected for the number of methods."""
        by_data = {
            row: {data: self.sign * (row.picks[data].value - p.value) for data, p in picks.items()}
            for row, picks in baselines.items()
            if picks
        }
        by_origin = {row: self.results.origin_means(gains) for row, gains in by_data.items()}
        tests = stats.paired_tests([np.array(gains) for gains in by_origin.values()])
        found = {}
        for row, test in zip(by_data, tests, strict=True):
            picks = baselines[row]
            baseline = self.results.mean({data: pick.value for data, pick in picks.items()})
            outdated = any(pick.outdated or row.picks[d].outdated for d, pick in picks.items())
            found[row] = MethodGain(by_data[row], by_origin[row], baseline, test, outdated)
        return found


def _is_most(part: int, whole: int) -> bool:
    return 2 * part > whole
