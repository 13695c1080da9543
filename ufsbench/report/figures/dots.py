"""Figures with a line for each method and a dot for each data set: gain over random, and time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean, median

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ufsbench.report.analysis.comparison import Comparison
from ufsbench.report.analysis.results import Results
from ufsbench.report.figures import canvas
from ufsbench.report.tables.cells import method_cell
from ufsbench.report.tables.study import seconds


def gain_figure(comparison: Comparison) -> canvas.Picture | None:
    found = {row: comparison.gains(row) for row in comparison.ranked}
    gains = {
        _name(comparison.results, r.label): g.tolist() for r, g in found.items() if g is not None
    }
    if not gains:
        return None
    figure, panel = _dot_plot(
        dict(sorted(gains.items(), key=lambda item: -fmean(item[1]))),
        f"Gain in {comparison.name} over random rankings at the same budget. Settings chosen "
        f"{comparison.chosen} (rule={comparison.rule}).",
        fmean,
        "mean",
    )
    panel.axvline(0, color=canvas.INK, linestyle="--", linewidth=1)
    reach = 1.08 * max(abs(gain) for values in gains.values() for gain in values) or 1
    panel.set_xlim(-reach, reach)
    panel.set_xlabel("← worse than random        better than random →")
    caption = f"Each method's {comparison.name} against that of random rankings, by data set."
    return canvas.finish(figure, f"gain-{comparison.metric}-{comparison.rule}", caption)


def time_figure(results: Results) -> canvas.Picture | None:
    times = {
        _name(results, method): [max(spent, canvas.SHORTEST) for spent in by_data.values()]
        for method, by_data in seconds(results).items()
        if method != results.control
    }
    if not times:
        return None
    figure, panel = _dot_plot(times, "Time to rank the features at one setting.", median, "median")
    canvas.seconds_axis(panel, [spent for found in times.values() for spent in found])
    return canvas.finish(figure, "time", "Time for each method, on the data sets where it ran.")


def _name(results: Results, method: str) -> str:
    return method_cell(results, method).shown


def _dot_plot(
    values: Mapping[str, Sequence[float]],
    title: str,
    centre: Callable[[Sequence[float]], float],
    centre_name: str,
) -> tuple[Figure, Axes]:
    names = [canvas.label(name) for name in values]
    left = 0.3 + canvas.CHARACTER * max(map(len, names))
    size = (5.4, 0.2 * len(names) + 0.2)
    figure, (panel,) = canvas.panels(1, size, (left, 0.45, 0.05), title, footer=0.25)
    points = [(value, line) for line, found in enumerate(values.values()) for value in found]
    (dots,) = panel.plot(*zip(*points, strict=True), "o", color=canvas.GREY, fillstyle="none")
    centres = [centre(found) for found in values.values()]
    (marks,) = panel.plot(centres, range(len(names)), "D", color=canvas.COLOURS[0], markersize=5.5)
    panel.set_yticks(range(len(names)), names)
    panel.set_ylim(len(names) - 0.4, -0.6)
    panel.grid()
    canvas.legend(figure, [(dots, "one data set"), (marks, centre_name)], 2)
    return figure, panel
