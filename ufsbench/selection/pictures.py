"""The page's pictures: the numbers behind them, then PNG files to embed.

No text of the user's is drawn into them.
"""

from __future__ import annotations

import base64
import io
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_score
from threadpoolctl import threadpool_limits

from ufsbench.core.dataset import Dataset
from ufsbench.report.figures import canvas
from ufsbench.selection.choice import some_rows
from ufsbench.selection.summary import SelectionSummary
from ufsbench.support.arrays import Matrix, column_range, dense

HEAT_LIMIT = 2.0
_HEAT = matplotlib.colormaps["RdBu_r"]
_PAIRED = matplotlib.colormaps["tab20"](np.arange(20))
_CLUSTERS = [to_hex(colour) for colour in (*_PAIRED[::2], *_PAIRED[1::2])]
_NUMBERED = 40
_MOST_ROWS, _MOST_CELLS = 4000, 20_000_000
_COMPONENTS = 10
_HEAT_COLUMNS = 300


@dataclass(frozen=True)
class PrincipalComponents:
    """The samples on their principal components, and each one's share of the variance."""

    points: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True)
class DrawnSamples:
    """The rows that the pictures show. ``clusters`` count from 0.

    ``are_own`` says that the method found them. Otherwise they come from k-means.
    """

    X: Matrix
    clusters: np.ndarray
    are_own: bool
    on_all: PrincipalComponents
    on_kept: PrincipalComponents


@dataclass(frozen=True)
class HeatMap:
    """``values`` has a row for each of the ``ranks``, and ``widths`` columns for each cluster."""

    values: np.ndarray
    ranks: np.ndarray
    widths: np.ndarray


def drawn_samples(summary: SelectionSummary) -> DrawnSamples:
    """A seeded sample of the rows, with their clusters and principal components."""
    X, given, seed = summary.X, summary.selection.scores.clusters, summary.request.seed
    if given is not None and np.count_nonzero(given >= 0) < 2:
        given = None
    rows = np.arange(X.shape[0]) if given is None else np.flatnonzero(given >= 0)
    most = int(np.clip(_MOST_CELLS * X.shape[0] // X.size, 300, _MOST_ROWS))
    rows = some_rows(rows, most, seed)
    X = X[rows]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of equal rows, which the pictures show
        on_all, on_kept = _project(X), _project(X[:, summary.selection.kept])
        if given is None:
            labels = _kmeans(on_all.points, summary.request.n_clusters, seed)
        else:
            labels = given[rows]
    clusters = np.unique(labels, return_inverse=True)[1]
    return DrawnSamples(X, clusters, given is not None, on_all, on_kept)


def heat_map(samples: DrawnSamples, columns: np.ndarray) -> HeatMap:
    """Standard scores, with the features grouped by the cluster in which they are highest.

    Where there are more samples than room, neighbours within a cluster are averaged.
    """
    Z = dense(samples.X[:, columns])
    varies = np.ptp(Z, axis=0) > 0
    Z = (Z - Z.mean(axis=0)) / np.where(varies & (Z.std(axis=0) > 0), Z.std(axis=0), np.inf)
    along = np.argsort(samples.on_kept.points[:, 0], kind="stable")
    groups = [Z[along[samples.clusters[along] == c]] for c in range(samples.clusters.max() + 1)]
    widths = np.array([max(1, round(len(g) * min(1, _HEAT_COLUMNS / len(Z)))) for g in groups])
    cells = [
        part.mean(axis=0)
        for group, width in zip(groups, widths, strict=True)
        for part in np.array_split(group, width)
    ]
    peaks = np.argmax([group.mean(axis=0) for group in groups], axis=0)
    ranks = np.argsort(peaks, kind="stable")
    return HeatMap(np.array(cells).T[ranks], ranks, widths)


def _project(X: Matrix) -> PrincipalComponents:
    low, high = column_range(X)
    X = X[:, low < high]
    if not X.shape[1]:
        return PrincipalComponents(np.zeros((X.shape[0], 1)), np.zeros(1))
    X = X / (high - low).max()
    if min(X.shape) <= _COMPONENTS:
        X = dense(X)
    solver = "arpack" if sparse.issparse(X) else "randomized"
    pca = PCA(min(_COMPONENTS, *X.shape), svd_solver=solver, random_state=0)
    return PrincipalComponents(pca.fit_transform(X), pca.explained_variance_ratio_)


def _kmeans(points: np.ndarray, n_clusters: int | None, seed: int) -> np.ndarray:
    """Cluster the points. With no number given, the best silhouette picks one from 2 to 10."""
    n = len(points)
    counts = [min(n_clusters, n)] if n_clusters else range(2, min(10, max(2, n // 5)) + 1)
    with threadpool_limits(1):  # on a busy machine, threads would mostly wait for each other
        tries = [KMeans(c, n_init=4, random_state=seed).fit_predict(points) for c in counts]
    some = slice(None, None, 1 + n // 1500)

    def quality(labels: np.ndarray) -> float:
        is_defined = 1 < np.unique(labels[some]).size < labels[some].size
        return silhouette_score(points[some], labels[some]) if is_defined else -1.0

    return max(tries, key=quality)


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


def scatter(projection: PrincipalComponents, clusters: np.ndarray) -> str:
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
    return _figure_url(figure)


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
    axes.set(xlabel="rank" if is_share else "number of columns", ylabel=canvas.label(name))
    axes.grid(axis="y")
    return _figure_url(figure)


def _figure_url(figure: Figure) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=200)
    return _data_url(png)


def _pixels(values: np.ndarray, **options: Any) -> str:
    imsave(png := io.BytesIO(), values, format="png", **options)
    return _data_url(png)


def _data_url(png: io.BytesIO) -> str:
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
