"""Each method's gain over random with its confidence interval."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ufsbench.report.analysis.comparison import Row
from ufsbench.report.analysis.leaderboard import Board, Gain
from ufsbench.report.figures import canvas
from ufsbench.report.figures.names import colour, row_name, used_marks
from ufsbench.report.tables.leaderboard import LEVEL

_WIDTH, _LINE, _GAP = 7.4, 0.175, 0.3
"""In inches: the figure's width, the step between methods, and the gap between panels."""


def leaderboard_figure(board: Board) -> canvas.Picture | None:
    """A panel for the leading metric, and one for that beside it."""
    main = board.main
    gains = {row: gain for row in main.contenders if (gain := board.gain(row))}
    if not gains or len(main.covered) < 3:
        return None
    lines: list[tuple[str, Board, Row]] = []
    for row in sorted(gains, key=lambda row: -gains[row].mean):
        lines.append((row_name(main, row), board, row))
        if (part := board.unshaped.get(row)) and part.gain(row):
            lines.append((f"on {len(part.main.found(row))} that did not shape it", part, row))

    left = 0.2 + canvas.CHARACTER * max(len(name) for name, _, _ in lines)
    figure, (whole,) = canvas.panels(
        1,
        size=(_WIDTH - left - 0.25, _LINE * len(lines) + 0.1),
        margin=(left, 0.3, 0.24),
        title=f"Gain over random rankings on {len(main.covered)} data sets: the mean and its "
        f"{LEVEL} confidence interval. Settings chosen {main.chosen} (rule={main.rule}).",
        note=used_marks(main, gains),
        footer=0.25,
    )
    found = {main.name: [part.gain(row) for _, part, row in lines]}
    axes = [whole]
    if board.beside:
        found[board.beside.name] = [part.gain_beside(row) for _, part, row in lines]
        x, y, width, height = whole.get_position().bounds
        half = (width - _GAP / _WIDTH) / 2
        whole.set_position((x, y, half, height))
        axes.append(figure.add_axes((x + width - half, y, half, height)))
    colours = [colour(main, row) for _, _, row in lines]
    for panel, (metric, column) in zip(axes, found.items(), strict=True):
        _draw(panel, {i: gain for i, gain in enumerate(column) if gain}, colours)
        panel.set_title(canvas.label(metric))
        panel.set_yticks(range(len(lines)), [name * (panel is whole) for name, _, _ in lines])
    for text, (_, part, row) in zip(whole.get_yticklabels(), lines, strict=True):
        if row.label in main.results.background.ours:
            text.set_color(colour(main, row))
        text.set_fontstyle("normal" if part is board else "italic")
    entries = [
        (_dot([], [], canvas.GREY, True), "differs from random (Wilcoxon, Holm's correction)"),
        (_dot([], [], canvas.GREY, False), "not shown to differ"),
    ]
    canvas.legend(figure, entries, 2, most=60)
    caption = f"Each method's mean gain in {' and '.join(found)} over random, with its interval."
    return canvas.finish(figure, f"leaderboard-{main.metric}-{main.rule}", caption)


def _draw(panel: Axes, gains: Mapping[int, Gain], colours: list[str]) -> None:
    panel.axvline(0, color=canvas.INK, linestyle="--", linewidth=0.9)
    for line, gain in gains.items():
        panel.plot(gain.interval or [gain.mean] * 2, [line] * 2, color=colours[line])
        panel.add_line(_dot([gain.mean], [line], colours[line], gain.duel.significant))
    panel.set_ylim(len(colours) - 0.3, -0.7)
    panel.tick_params(axis="y", length=0)
    panel.spines["left"].set_visible(False)
    panel.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    panel.xaxis.set_major_formatter(FuncFormatter(canvas.signed_tick))
    panel.grid()


def _dot(xs: list[float], ys: list[float], shade: str, filled: bool) -> Line2D:
    face = shade if filled else "white"
    return Line2D(xs, ys, linestyle="", marker="o", markersize=5, color=shade, mfc=face, zorder=3)
