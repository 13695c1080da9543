"""A leaderboard: the cells of its entries in every measure, as a whole or on one kind of data."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from ufsbench.core.registry import Registry
from ufsbench.leaderboard import current
from ufsbench.leaderboard.catalogue import TAKES_ONLY, TASKS_BY_SUITE
from ufsbench.leaderboard.entries import LeaderboardEntries, LeaderboardScope, lacking_note
from ufsbench.leaderboard.means import read_means, write_means
from ufsbench.leaderboard.shipped import edition
from ufsbench.report.analysis.facts import PluginFacts
from ufsbench.report.analysis.measures import MEASURES
from ufsbench.report.analysis.overall import (
    deciding,
    first_measure,
    measured,
    overall,
    overall_with_intervals,
    planted_apart,
)
from ufsbench.report.analysis.protocols import results_by_task
from ufsbench.report.analysis.rules import DEFAULT, TRANSFER
from ufsbench.report.analysis.standing import kinds
from ufsbench.report.tables.failures import failed_settings
from ufsbench.support.errors import InputError

YOURS = "yours"
"""The remark after the name of a method that was computed here."""


@dataclass(frozen=True, eq=False)
class Leaderboard:
    """``whole`` has the cells of every method, and ``failed`` the settings that failed there.

    ``yours`` names the user's methods, computed here or read from files. ``files`` has the content
    of a result file for each plugin that was computed here. ``typed`` has the keys that narrowed
    the leaderboard, and ``notes`` say what was left out. ``confirmable`` names the user's methods
    for which some shipped data is still new, and ``confirming`` is the command that runs
    them on it.
    """

    whole: pd.DataFrame
    failed: pd.DataFrame
    typed: str
    notes: Sequence[str]
    facts: PluginFacts
    yours: Sequence[str] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)
    confirmable: Collection[str] = ()
    confirming: str = ""
    agrees: bool = True
    """False if a file's rows were recomputed, and came out otherwise."""

    @classmethod
    def of(cls, entries: LeaderboardEntries) -> Leaderboard:
        agrees, facts = entries.add_files(), entries.facts
        board = cls._checked(*_frames(entries, facts), entries.scope, entries.notes, facts)
        whole, yours = board.whole, [*entries.yours, *sorted(facts.from_file)]
        every = {facts.origins[name] for name in entries.broad}
        met = {
            m: {facts.origins.get(data) for data in facts.developed_on.get(m, ())}
            for m in entries.yours
        }
        return replace(
            board,
            whole=whole.assign(remark=whole.remark.mask(whole.method.isin(entries.yours), YOURS)),
            yours=yours,
            files=entries.result_files(facts),
            confirmable=[method for method in met if every - met[method]],
            agrees=agrees,
        )

    @classmethod
    def shipped(cls, scope: LeaderboardScope, registry: Registry) -> Leaderboard:
        """The shipped methods alone, from the file of their means if that serves."""
        asked = scope.data_tasks(registry)
        if scope.rule == DEFAULT and (means := read_means(registry)):
            cells, failed = means
            places = pd.MultiIndex.from_frame(cells[["data", "task"]])
            if len(cells := cells[places.isin(asked)]):
                cells = cells.assign(
                    seconds=cells.seconds * current.yardstick_seconds(),
                    used_batches=cells.used_batches & cells.metric.eq("batch_share").any(),
                )
                notes, facts = lacking_note(asked, set(places)), PluginFacts(edition=edition())
                return cls._checked(cells, failed, scope, notes, facts)
        return cls.of(LeaderboardEntries(scope, registry))

    @classmethod
    def _checked(
        cls,
        cells: pd.DataFrame | None,
        failed: pd.DataFrame,
        scope: LeaderboardScope,
        notes: Sequence[str],
        facts: PluginFacts,
    ) -> Leaderboard:
        if cells is None or (order := overall(whole := planted_apart(cells))).empty:
            raise InputError(" ".join(["No method has results on most of the data.", *notes]))
        whole = whole[whole.covered]
        if scope.rule == TRANSFER and first_measure(whole, order).origin.nunique() < 2:
            raise InputError(
                "rule=transfer chooses a setting on the data sets of other origins, so it needs at "
                "least two. Take more data, or use rule=best."
            )
        failed = failed.merge(whole[["task", "data"]].drop_duplicates())
        return cls(whole, failed, scope.typed, notes, facts)

    @cached_property
    def inapplicable(self) -> list[str]:
        """The methods that refuse some of this data for its kind."""
        own = self.whole[self.whole.method.isin(TAKES_ONLY)]
        is_counted = own.measure.isin([measure.key for measure in MEASURES if measure.decides])
        return list(own.method[is_counted & own.value.isna()].unique())

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The cells of the methods that apply to all of the data."""
        return self.whole[~self.whole.method.isin(self.inapplicable)]

    @cached_property
    def order(self) -> pd.DataFrame:
        return overall(self.cells)

    @cached_property
    def places(self) -> pd.DataFrame:
        """The order, with the interval of each place."""
        return overall_with_intervals(self.cells)

    @cached_property
    def first(self) -> pd.DataFrame:
        """The cells of the first measure, which give the extent and the times."""
        return first_measure(self.cells, self.order)

    @property
    def unranked(self) -> list[str]:
        """The methods that are listed apart: those that do not apply, or mostly failed."""
        methods = self.whole.method[self.whole.role == "method"].unique()
        return [method for method in methods if method not in self.order.index]

    def where_it_ran(self, method: str) -> pd.DataFrame:
        """The cells on the data sets where an unranked method has every measure that counts."""
        keys, whole = [measure.key for measure in deciding(self.order)], self.whole
        own = whole[(whole.method == method) & whole.measure.isin(keys)]
        measures = own.value.groupby(own.data).count()
        has_all = whole.data.isin(measures.index[measures == len(keys)])
        return whole[has_all & whole.method.isin([method, *self.order.index])]

    @cached_property
    def by_kind(self) -> dict[str, Leaderboard]:
        """The leaderboard on each kind of data, the largest first. Empty if there is one kind."""
        boards = {}
        for kind in filter(None, kinds(self.first).index):
            data = self.first.data[self.first.kind == kind]
            board = replace(self, whole=self.whole[self.whole.data.isin(data)])
            if len(board.order):
                boards[kind] = board
        return boards if len(boards) > 1 else {}


def _frames(
    entries: LeaderboardEntries, facts: PluginFacts
) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """The entries' cells in every measure, and their settings that failed."""
    tasks = results_by_task(entries.records, facts).values()
    curves = [results.curves for results in tasks]
    return measured(curves, entries.scope.rule), failed_settings(curves)


def refresh_means(registry: Registry) -> None:
    """Derive the file of means from the rows, unless a method has to be left out."""
    entries = LeaderboardEntries(LeaderboardScope(list(TASKS_BY_SUITE)), registry, time_unit=1.0)
    cells, failed = _frames(entries, entries.facts)
    if cells is not None and not entries.absent:
        write_means(cells, failed, registry)
