"""Methods in figures: their names and colours, and room for a name beside each point."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.figures import canvas
from ufsbench.report.tables.cells import name_cell
from ufsbench.report.tables.table import MARKS

_HEIGHT, _DOT = 0.12, 0.04
"""In inches: the height of a name, and the radius that it keeps clear around a point."""


def row_name(comparison: Comparison, row: Row) -> str:
    """A row's name as in the tables, with its marks."""
    cell = name_cell(comparison, row)
    return canvas.label(cell.shown) + cell.marks


def used_marks(comparison: Comparison, rows: Iterable[Row]) -> str:
    """What the marks on those names mean."""
    used = {mark for row in rows for mark in name_cell(comparison, row).marks}
    return " ".join(f"{mark} {meaning}." for mark, meaning in MARKS.items() if mark in used)


def colour(comparison: Comparison, row: Row) -> str:
    return canvas.COLOURS[4 if row.label in comparison.results.background.ours else 0]


def name_places(points: np.ndarray, widths: Sequence[float], size: Sequence[float]) -> np.ndarray:
    """The centre of each point's name: the nearest place that covers no point and no other name.

    All is in inches from the lower left of a panel of ``size``. The most crowded go first, and
    where nothing is free a name takes the place that covers least.
    """
    taken = [(*point, _DOT, _DOT) for point in points]
    turns = np.radians([0, 180, 90, 270, 45, 315, 135, 225, 20, 340, 160, 200])
    directions = np.column_stack([np.cos(turns), np.sin(turns)])
    distances = _DOT + 0.015 + 0.07 * np.arange(14)
    crowding = [sum(math.dist(point, other) < 0.5 for other in points) for point in points]
    places = np.empty_like(points)
    for index in np.argsort(crowding, kind="stable")[::-1]:
        half = np.array([widths[index], _HEIGHT]) / 2
        to_edge = directions / np.abs(directions).max(axis=1, keepdims=True)
        options = (points[index] + to_edge * (half + distances[:, None, None])).reshape(-1, 2)
        boxes = np.array(taken)
        overlap = half + boxes[:, 2:] - np.abs(options[:, None] - boxes[:, :2])
        cost = overlap.clip(0).prod(axis=2).sum(axis=1)
        cost += ((options < half) | (options > np.array(size) - half)).any(axis=1)
        places[index] = options[cost.argmin()]
        taken.append((*places[index], *half))
    return places
