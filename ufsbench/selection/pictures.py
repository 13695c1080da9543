"""The page's pictures, as PNG files to embed. No text of the user's is drawn into them."""

from __future__ import annotations

import base64
import io
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ufsbench.core.dataset import Dataset
from ufsbench.report.figures import canvas
from ufsbench.selection.samples import Projection

HEAT_LIMIT = 2.0
_HEAT = matplotlib.colormaps["RdBu_r"]
_PAIRED = matplotlib.colormaps["tab20"](np.arange(20))
_CLUSTERS = [to_hex(colour) for colour in (*_PAIRED[::2], *_PAIRED[1::2])]
_NUMBERED = 40


def cluster_colour(cluster: int) -> str:
    return _CLUSTERS[cluster % len(_CLUSTERS)]


def heat_scale() -> list[str]:
    return [to_hex(_HEAT(share)) for share in np.linspace(0, 1, 9)]


def heat_image(values: np.ndarray) -> str:
    """One pixel for each value. The page stretches it, and names its rows."""
    return _pixels(values, cmap=_HEAT, vmin=-HEAT_LIMIT, vmax=HEAT_LIMIT)


def pixel_image(dataset: Dataset, columns: np.ndarray) -> str | None:
    """Where the chosen features lie, if they are pixels. No value from the data is drawn."""
    if dataset.image_shape is None:
        return None
    ranks = np.full(dataset.X.shape[1], np.nan)
    ranks[columns] = np.arange(columns.size)
    colours = matplotlib.colormaps[canvas.SEQUENTIAL].with_extremes(bad=canvas.FAINT)
    image = ranks.reshape(dataset.image_shape[:2], order=dataset.image_order)
    return _pixels(image, cmap=colours, vmin=0, vmax=1.25 * columns.size)


def scatter(projection: Projection, clusters: np.ndarray) -> str:
    """The first two components. One alone is spread out at random, so that points can be seen."""
    figure = Figure(figsize=(3.9, 3.3))
    axes = figure.add_axes((0.07, 0.08, 0.92, 0.91), xticks=[], yticks=[])
    n, rng = len(clusters), np.random.default_rng(0)
    names = [f"component {i}: {s:.1%} of the variance" for i, s in enumerate(projection.shares, 1)]
    points = projection.points[:, :2]
    if points.shape[1] == 1 or projection.shares[1] < 1e-12:
        points, names = np.column_stack([points[:, 0], rng.random(n)]), [names[0], "at random"]
    low, high = np.quantile(points, [0.01, 0.99], axis=0)
    reach = np.where(high > low, 0.25 * (high - low), np.inf)
    points = np.clip(points, low - reach, high + reach)
    mixed = rng.permutation(n)  # so that no cluster hides the others
    colours = [cluster_colour(cluster) for cluster in clusters[mixed]]
    size = np.clip(500 / n**0.65, 2.5, 24)
    axes.scatter(points[mixed, 0], points[mixed, 1], s=size, c=colours, linewidths=0, alpha=0.8)
    halo = [withStroke(linewidth=2, foreground="white")]
    for cluster in range(clusters.max() + 1) if clusters.max() < _NUMBERED else ():
        x, y = np.median(points[clusters == cluster], axis=0)
        axes.text(
            x, y, str(cluster + 1), ha="center", va="center", weight="bold", path_effects=halo
        )
    axes.set(xlabel=names[0], ylabel=names[1])
    return _drawn(figure)


def curve(values: np.ndarray, name: str, kept: int, is_share: bool = False) -> str:
    """A value for each count or rank from 1, with a line at the last that is kept."""
    figure = Figure(figsize=(3.9, 2.3), layout="constrained")
    axes, counts = figure.subplots(), np.arange(1, values.size + 1)
    colour = canvas.COLOURS[0]
    if is_share:
        axes.stairs(values, np.r_[0, counts] + 0.5, fill=True, color=colour)
        axes.set_ylim(0, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.plot(counts, values, color=colour, marker="o" if values.size <= 40 else "")
    if kept <= values.size:
        x = kept + 0.5 * is_share
        axes.axvline(x, color=canvas.COLOURS[4], linestyle="--", linewidth=1)
        place = axes.get_xaxis_transform()
        axes.text(x, 1.02, f"{kept:,} kept", ha="center", color=canvas.COLOURS[4], transform=place)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="rank" if is_share else "number of features", ylabel=canvas.label(name))
    axes.grid(axis="y")
    return _drawn(figure)


def _drawn(figure: Figure) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=200)
    return _address(png)


def _pixels(values: np.ndarray, **options: Any) -> str:
    imsave(png := io.BytesIO(), values, format="png", **options)
    return _address(png)


def _address(png: io.BytesIO) -> str:
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
