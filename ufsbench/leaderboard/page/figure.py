"""The whole standing as one picture, which stays readable at 700 pixels wide."""

from __future__ import annotations

import io
import textwrap

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ufsbench.leaderboard import tables
from ufsbench.leaderboard.build import TAKES_ONLY
from ufsbench.leaderboard.standing import Leaderboard
from ufsbench.report.analysis.rules import DEFAULT
from ufsbench.report.analysis.wording import listed
from ufsbench.report.figures import canvas
from ufsbench.report.tables.overall import wholly_shaped_notes
from ufsbench.report.tables.table import (
    BETTER,
    FAVOURED,
    MARKS,
    PARTIAL,
    TOLD_CLASSES,
    WORSE,
    ReportCell,
    ReportLine,
)

# The axes fill the figure and count in inches, from the top left.
_WIDTH, _MARGIN, _LINE, _NAMES, _COLUMN, _TEXT_LINE = 7.0, 0.08, 0.175, 1.5, 0.565, 0.145
_BARS = _NAMES + 0.32
_DPI = 200
_SHADES = LinearSegmentedColormap.from_list("shades", ["#f1ba73", "white", "#a2d6f3"])
_UNSHAPED = "◆"
_MARKS = (BETTER, WORSE, PARTIAL, TOLD_CLASSES, FAVOURED)


def standing_figure(board: Leaderboard) -> bytes:
    """A PNG with a line for each method: a bar for its overall rank, then its figures."""
    order, table = board.order, tables.in_three_decimals(tables.standing_table(board))
    assert table
    lines = [line for line in table.lines if line.kind != "apart"]
    titles = table.header[2:]
    at = "at their defaults" if order.first.rule == DEFAULT else f"tuned by rule={order.first.rule}"
    heading = f"{len(order.mean_ranks)} methods {at}, on {order.first.extent}"
    footer = textwrap.wrap(_key(board, lines), 128)
    top = 0.68
    bottom = top + _LINE * len(lines)
    height = bottom + 0.15 + _TEXT_LINE * len(footer)

    figure = Figure(figsize=(_WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(height, 0))
    axes.set_axis_off()
    axes.text(_MARGIN, 0.17, heading, size=10, weight="bold", va="center")
    first_column = _WIDTH - _MARGIN - _COLUMN * len(titles)
    axes.text(_NAMES, top - 0.04, "Overall rank\n(1 is best)", size=7.5, va="bottom")
    for column, title in enumerate(titles):
        x = first_column + (column + 0.5) * _COLUMN
        axes.text(x, top - 0.04, title.replace(" ", "\n"), size=7.5, ha="center", va="bottom")
    inches_per_rank = (first_column - _BARS - 0.08) / max(order.mean_ranks.values())
    for index, line in enumerate(lines):
        y = top + (index + 0.5) * _LINE
        if index == 0 or line.group != lines[index - 1].group:
            axes.plot([_MARGIN, _WIDTH - _MARGIN], [y - _LINE / 2] * 2, color=canvas.INK, lw=0.6)
        _draw_rank(axes, board, line, y, inches_per_rank)
        for column, cell in enumerate(line.cells[2:]):
            _draw_cell(axes, cell, first_column + column * _COLUMN, y)
    axes.text(_MARGIN, bottom + 0.08, "\n".join(footer), size=7.3, va="top", linespacing=1.35)
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI)
    return png.getvalue()


def _draw_rank(axes: Axes, board: Leaderboard, line: ReportLine, y: float, scale: float) -> None:
    """The name, a bar as long as the overall rank, and a diamond at that on unshaped origins."""
    name, rank = line.cells[:2]
    colour = {"ours": canvas.COLOURS[4], tables.YOURS: canvas.COLOURS[2]}.get(line.kind)
    style = "italic" if line.kind in ("control", "level") else "normal"
    shown = canvas.label(name.shown, 24) + _marks(name)
    axes.text(_MARGIN, y, shown, va="center", color=colour or canvas.INK, style=style)
    if rank.value is None:
        return
    axes.barh(y, scale * rank.value, 0.75 * _LINE, _BARS, color=colour or canvas.GREY, alpha=0.3)
    axes.text(_BARS - 0.05, y, f"{rank.value:.1f}", ha="right", va="center", size=7.5)
    if (part := board.order.unshaped(name.text)) and name.text in part.mean_ranks:
        x = _BARS + scale * part.mean_ranks[name.text]
        axes.plot(x, y, "D", color=colour or canvas.INK, markersize=3.2)


def _draw_cell(axes: Axes, cell: ReportCell, left: float, y: float) -> None:
    colour = _SHADES((cell.shade + 1) / 2) if cell.shade else "white"
    axes.add_patch(Rectangle((left, y - _LINE / 2), _COLUMN, _LINE, fc=colour, ec="white", lw=0.5))
    x, weight = left + 0.72 * _COLUMN, "bold" if cell.place == 1 else "normal"
    axes.text(x, y, cell.text, ha="right", va="center", size=7.5, weight=weight)
    axes.text(x, y, _marks(cell), va="center", size=6.5)


def _marks(cell: ReportCell) -> str:
    return "".join(mark for mark in cell.marks if mark in _MARKS)


def _key(board: Leaderboard, lines: list[ReportLine]) -> str:
    """What a reader needs who sees only the picture."""
    order = board.order
    used = {mark for line in lines for cell in line.cells for mark in _marks(cell)}
    used |= {_UNSHAPED for method in order.mean_ranks if order.unshaped(method)}
    meanings = {_UNSHAPED: "the rank on the origins that did not shape the method"} | MARKS
    meanings |= {BETTER: "significantly better than random", WORSE: "significantly worse"}
    sentences = [
        f"The overall rank is the mean rank in {listed(m.title for m in order.deciding)}, "
        "which ufsbench chose. Higher figures are better; blue ranks well, and orange badly.",
        "".join(
            f"{mark} {meaning}. " for mark, meaning in meanings.items() if mark in used
        ).strip(),
        *wholly_shaped_notes(order),
        "Seconds are the median for one ranking.",
    ]
    sentences += [
        f"{method} takes only {TAKES_ONLY[method]}, and is not shown."
        for method in board.inapplicable
    ]
    return canvas.label(" ".join([*sentences, *board.notes]), 2000)
