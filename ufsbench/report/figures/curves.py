"""A metric against the number of features: a panel for each data set, or one for them all."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import groupby
from statistics import fmean

from matplotlib.artist import Artist
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.wording import MANY_DATA, listed
from ufsbench.report.figures import canvas
from ufsbench.report.figures.names import row_name, used_marks
from ufsbench.report.tables.cells import method_cell

_DASHES = ("--", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 2)), (0, (4, 4)))


def curve_figures(comparison: Comparison) -> list[canvas.Picture]:
    """As many figures as it takes to give every method of a figure its own colour.

    Several figures of many panels each are more than anyone reads, so those show the mean gain.
    """
    groups = _groups(comparison)
    stem = f"curves-{comparison.metric}-{comparison.rule}"
    crowded = len(groups) > 1 and len(comparison.covered) > MANY_DATA

    def draw(rows: list[Row]) -> Callable[[Comparison, list[Row], str], canvas.Picture]:
        return _mean_figure if crowded and all(map(comparison.control_picks, rows)) else _figure

    return [
        draw(rows)(comparison, rows, f"{stem}-{index}" if len(groups) > 1 else stem)
        for index, rows in enumerate(groups, start=1)
    ]


def _groups(comparison: Comparison) -> list[list[Row]]:
    """The methods in groups, those of one scorer together where they fit."""
    most = len(canvas.COLOURS)
    rows = (row for row in comparison.methods if row.picks)
    groups: list[list[Row]] = [[]]
    for _, same in groupby(rows, key=lambda row: comparison.results.scorer_of[row.label]):
        family = list(same)
        parts = math.ceil(len(family) / most)
        for part in (family[start::parts] for start in range(parts)):
            if len(groups[-1]) + len(part) > most:
                groups.append([])
            groups[-1] += part
    return groups


def _mean_figure(comparison: Comparison, methods: list[Row], name: str) -> canvas.Picture:
    """At each of the protocol's counts, the mean gain over random on the data that have it."""
    figure, (panel,) = canvas.panels(
        1,
        size=(5.6, 2.3),
        margin=(0.68, 0.42, 0.1),
        title=f"Mean gain in {comparison.name} over random on {len(comparison.covered)} data sets. "
        f"Settings chosen {comparison.chosen} (rule={comparison.rule}).",
        note=used_marks(comparison, methods),
        footer=0.12 + 0.18 * math.ceil(len(methods) / 3),
    )
    entries: list[tuple[Artist, str]] = []
    for row, colour, marker in zip(methods, canvas.COLOURS, canvas.MARKERS, strict=False):
        gains = defaultdict(list)
        for data, control in zip(comparison.found(row), comparison.control_picks(row), strict=True):
            chance, pick = dict(zip(control.counts, control.curve, strict=True)), row.picks[data]
            for size, value in zip(pick.counts, pick.curve, strict=True):
                gains[size].append(comparison.sign * (value - chance[size]))
        sizes = [size for size in comparison.results.protocol.counts if size in gains]
        (line,) = panel.plot(sizes, [fmean(gains[m]) for m in sizes], color=colour, marker=marker)
        entries.append((line, row_name(comparison, row)))
    panel.axhline(0, color=canvas.INK, linestyle="--", linewidth=0.9)
    panel.yaxis.set_major_formatter(FuncFormatter(canvas.signed_tick))
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    panel.set_xlabel("features", labelpad=2)
    panel.grid(axis="y")
    canvas.legend(figure, entries, 3)
    names = listed(row.label for row in methods)
    return canvas.finish(figure, name, f"Gain in {comparison.name} by number of features: {names}.")


def _figure(comparison: Comparison, methods: list[Row], name: str) -> canvas.Picture:
    budgets = {row.budget for row in methods}
    controls = [row for row in comparison.controls if row.budget in budgets]
    controls = controls or comparison.controls[-1:]
    rows = methods + controls + comparison.levels
    data = [d for d in comparison.data if any(d in row.picks for row in methods or rows)]
    roomy = len(data) <= 2
    shown = {row: method_cell(comparison.results, row.label).shown for row in rows}
    widest = max(len(canvas.label(name)) for name in shown.values()) * canvas.CHARACTER + 0.6
    across = max(1, min(4, int((5.5 if len(data) == 1 else 7) / widest)))
    figure, axes = canvas.panels(
        len(data),
        size=(4.6 if len(data) == 1 else 3.4, 2.3) if roomy else (1.8, 1.4),
        margin=(0.68, 0.42, 0.24),
        title=f"{comparison.name} by number of features. Settings chosen {comparison.chosen} "
        f"(rule={comparison.rule}).",
        footer=0.12 + 0.18 * math.ceil(len(rows) / across),
    )
    styles: dict[Row, dict] = {
        row: {"color": colour, "marker": marker, "zorder": 3}
        for row, colour, marker in zip(methods, canvas.COLOURS, canvas.MARKERS, strict=False)
    }
    for index, row in enumerate(controls):
        styles[row] = {"color": canvas.INK, "linestyle": _DASHES[index % len(_DASHES)]}
        if any(len(pick.counts) == 1 for pick in row.picks.values()):
            styles[row] |= {"marker": "_", "markersize": 14}

    handles: dict[Row, Artist] = {}
    for panel, where in zip(axes, data, strict=True):
        for row in rows:
            pick = row.picks.get(where)
            if pick and row.role == "level":
                handles[row] = panel.axhline(pick.value, color=canvas.GREY, linestyle=":")
            elif pick:
                (handles[row],) = panel.plot(pick.counts, pick.curve, **styles[row])
        panel.set_title(canvas.label(where, 46 if roomy else 30))
        panel.set_xlabel("features", labelpad=2)
        if panel.get_position().x0 == axes[0].get_position().x0:
            panel.set_ylabel(canvas.label(comparison.name, 24))
        panel.xaxis.set_major_locator(
            MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.grid(axis="y")
    canvas.legend(figure, [(handles[row], shown[row]) for row in rows if row in handles], across)
    names = listed(row.label for row in methods or rows)
    return canvas.finish(figure, name, f"{comparison.name} by number of features: {names}.")
