"""Quality against time, with a named point for each method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from ufsbench.report.analysis.comparison import Row
from ufsbench.report.analysis.leaderboard import Board
from ufsbench.report.figures import canvas
from ufsbench.report.figures.names import colour, name_places, row_name, used_marks

_TEXT = 7.0


def quality_time_figure(board: Board) -> canvas.Picture | None:
    """The gain over random, or without a control the mean rank. It takes two timed methods."""
    main = board.main
    quality = {row: gain.mean for row in main.contenders if (gain := board.gain(row))}
    sign, what = (1, f"gain in {main.name} over random") if quality else (-1, "mean rank")
    quality = quality or {row: main.mean_ranks[row] for row in main.contenders}
    times = {row: board.seconds(row) for row in quality}
    points = {
        row: (max(spent, canvas.SHORTEST), quality[row])
        for row, spent in times.items()
        if spent is not None
    }
    if len(points) < 2:
        return None
    size = (6.5, min(4.6, 2.0 + 0.09 * len(points)))
    figure, (panel,) = canvas.panels(
        1,
        size,
        margin=(0.7, 0.45, 0.05),
        title=f"Quality by {main.name} against time; the upper left is best. Settings chosen "
        f"{main.chosen} (rule={main.rule}).",
        note=used_marks(main, points),
        footer=0.25,
    )
    xs, ys = zip(*points.values(), strict=True)
    panel.scatter(xs, ys, 18, [colour(main, row) for row in points], zorder=3)
    panel.margins(y=0.1)
    canvas.seconds_axis(panel, xs)
    front = [points[row] for row in unbeaten({r: (x, sign * y) for r, (x, y) in points.items()})]
    front.append((panel.get_xlim()[1], front[-1][1]))
    (steps,) = panel.step(*zip(*front, strict=True), where="post", color=canvas.GREY, linewidth=0.8)
    entries = [(steps, "the best within a given time")]
    if sign > 0:
        entries.append(
            (panel.axhline(0, color=canvas.INK, linestyle="--", linewidth=0.9), "random")
        )
        panel.yaxis.set_major_formatter(FuncFormatter(canvas.signed_tick))
    else:
        panel.invert_yaxis()
    panel.set_xlabel("seconds to rank the features once, the median over the data sets")
    panel.set_ylabel(canvas.label(what))
    panel.grid()
    _name(panel, list(points.values()), [row_name(main, row) for row in points], size)
    canvas.legend(figure, entries, 2)
    caption = f"Each method's {what} against its time."
    return canvas.finish(figure, f"quality-time-{main.metric}-{main.rule}", caption)


def unbeaten(points: dict[Row, tuple[float, float]]) -> list[Row]:
    """Of points (time, quality), those that are better than every faster one, fastest first."""
    front: list[Row] = []
    for row in sorted(points, key=lambda row: (points[row][0], -points[row][1])):
        if not front or points[row][1] > points[front[-1]][1]:
            front.append(row)
    return front


def _name(
    panel: Axes, points: Sequence[tuple[float, float]], names: list[str], size: tuple[float, float]
) -> None:
    """Write each name near its point, with a line to it where it had to move away."""
    panel.set_ylim(panel.get_ylim())
    inches = (panel.transData - panel.transAxes).transform(points) * size
    halves = np.array([(canvas.text_width(name, _TEXT) / 2 + 0.02, 0.05) for name in names])
    places = name_places(inches, (2 * halves[:, 0]).tolist(), size)
    for name, point, place, half in zip(names, inches, places, halves, strict=True):
        x, y = place / size
        text = panel.text(x, y, name, size=_TEXT, ha="center", va="center", zorder=2.9)
        text.set(transform=panel.transAxes, bbox={"fc": "white", "ec": "none", "pad": 0.6})
        nearest = point.clip(place - half, place + half)
        if np.hypot(*(nearest - point)) > 0.1:
            ends = np.array([point, nearest]) / size
            panel.plot(*ends.T, color=canvas.GREY, linewidth=0.5, transform=panel.transAxes)
