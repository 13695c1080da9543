"""A comparison read as a leaderboard: with a second metric, times, and parts of its data sets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from ufsbench.report.analysis import stats
from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.results.rows import FIRST_METRICS

WITHOUT_CLUSTERING = "nn_acc"
"""The metric that stands beside the others, as it shows who suits k-means alone."""


@dataclass(frozen=True)
class Gain:
    """A method against random. ``outdated`` is true if older code computed either side."""

    mean: float
    interval: tuple[float, float] | None
    duel: stats.Duel
    outdated: bool


class Board:
    """``main`` orders the methods, and ``beside`` is another metric on the same data sets."""

    def __init__(self, main: Comparison, beside: Comparison | None = None) -> None:
        self.main = main
        self.beside = beside.within(main.covered) if beside else None
        if not any(map(self.gain_beside, main.contenders)):
            self.beside = None

    def gain(self, row: Row) -> Gain | None:
        return _gain(self.main, row)

    def gain_beside(self, row: Row) -> Gain | None:
        """The gain by the other metric, if that was measured on the same data sets."""
        if self.beside is None or row.role != "method":
            return None
        twin = self.beside.methods[self.main.methods.index(row)]
        same_data = self.beside.found(twin) == self.main.found(row)
        return _gain(self.beside, twin) if same_data else None

    def seconds(self, row: Row) -> float | None:
        """A method's median time over the data sets on which it is judged."""
        times = (self.main.results.seconds(row.label, data) for data in self.main.found(row))
        known = [spent for spent in times if spent is not None]
        return median(known) if known else None

    @cached_property
    def unshaped(self) -> dict[Row, Board]:
        """For each method that some of the data sets shaped, the board on the others alone.

        That board is empty if there are no others.
        """
        main, results = self.main, self.main.results
        boards: dict[tuple[str, ...], Board] = {}
        found = {}
        for row in main.contenders:
            if row.label in results.background.developed_on:
                others = tuple(data for data in main.covered if not results.shaped(row.label, data))
                if len(others) < len(main.covered):
                    if others not in boards:
                        boards[others] = Board(main.within(others), self.beside)
                    found[row] = boards[others]
        return found

    def kinds(self) -> dict[str, list[str]]:
        """The data sets by kind, the largest kind first. Those without one come last, under ""."""
        groups = defaultdict(list)
        for data in self.main.covered:
            groups[self.main.results.kind(data)].append(data)
        return dict(sorted(groups.items(), key=lambda g: (not g[0], -len(g[1]), g[0])))


def second_opinion(metric: str, metrics: Sequence[str]) -> str | None:
    """The metric to show beside another: one that clusters beside one that does not."""
    wanted = FIRST_METRICS if metric == WITHOUT_CLUSTERING else [WITHOUT_CLUSTERING]
    return next((name for name in wanted if name in metrics), None)


def _gain(comparison: Comparison, row: Row) -> Gain | None:
    if (gains := comparison.gains(row)) is None:
        return None
    picks = [row.picks[data] for data in comparison.found(row)] + comparison.control_picks(row)
    outdated = any(pick.outdated for pick in picks)
    return Gain(float(gains.mean()), stats.interval(gains), comparison.duels[row], outdated)
