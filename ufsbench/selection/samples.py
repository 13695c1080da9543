"""The numbers behind the page's pictures, from few enough rows to draw."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_score

from ufsbench.selection.outcome import Outcome
from ufsbench.support.arrays import Matrix, column_range, dense

_MOST_ROWS, _MOST_CELLS = 4000, 20_000_000
_COMPONENTS = 10
_HEAT_COLUMNS = 300


@dataclass(frozen=True)
class Projection:
    """The samples on their principal components, and each one's share of the variance."""

    points: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True)
class Shown:
    """The rows that are drawn. ``clusters`` count from 0, and are the methods' if ``are_given``."""

    X: Matrix
    clusters: np.ndarray
    are_given: bool
    on_all: Projection
    on_chosen: Projection


@dataclass(frozen=True)
class Heat:
    """``values`` has a row for each of the ``ranks``, and ``widths`` columns for each cluster."""

    values: np.ndarray
    ranks: np.ndarray
    widths: np.ndarray


def shown_samples(outcome: Outcome) -> Shown:
    X, given, seed = outcome.X, outcome.choice.scores.clusters, outcome.request.seed
    if given is not None and np.count_nonzero(given >= 0) < 2:
        given = None
    rows = np.arange(X.shape[0]) if given is None else np.flatnonzero(given >= 0)
    most = int(np.clip(_MOST_CELLS * X.shape[0] // X.size, 300, _MOST_ROWS))
    if rows.size > most:
        rows = np.sort(np.random.default_rng(seed).choice(rows, most, replace=False))
    X = X[rows]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of equal rows, which the pictures show
        on_all, on_chosen = _project(X), _project(X[:, outcome.choice.columns])
        if given is None:
            labels = _kmeans(on_all.points, outcome.request.n_clusters, seed)
        else:
            labels = given[rows]
    clusters = np.unique(labels, return_inverse=True)[1]
    return Shown(X, clusters, given is not None, on_all, on_chosen)


def heat(shown: Shown, columns: np.ndarray) -> Heat:
    """Standard scores, with the features grouped by the cluster in which they are highest.

    Where there are more samples than room, neighbours within a cluster are averaged.
    """
    Z = dense(shown.X[:, columns])
    varies = np.ptp(Z, axis=0) > 0
    Z = (Z - Z.mean(axis=0)) / np.where(varies & (Z.std(axis=0) > 0), Z.std(axis=0), np.inf)
    along = np.argsort(shown.on_chosen.points[:, 0], kind="stable")
    groups = [Z[along[shown.clusters[along] == c]] for c in range(shown.clusters.max() + 1)]
    widths = np.array([max(1, round(len(g) * min(1, _HEAT_COLUMNS / len(Z)))) for g in groups])
    cells = [
        part.mean(axis=0)
        for group, width in zip(groups, widths, strict=True)
        for part in np.array_split(group, width)
    ]
    peaks = np.argmax([group.mean(axis=0) for group in groups], axis=0)
    ranks = np.argsort(peaks, kind="stable")
    return Heat(np.array(cells).T[ranks], ranks, widths)


def _project(X: Matrix) -> Projection:
    low, high = column_range(X)
    X = X[:, low < high]
    if not X.shape[1]:
        return Projection(np.zeros((X.shape[0], 1)), np.zeros(1))
    X = X / (high - low).max()
    if min(X.shape) <= _COMPONENTS:
        X = dense(X)
    solver = "arpack" if sparse.issparse(X) else "randomized"
    pca = PCA(min(_COMPONENTS, *X.shape), svd_solver=solver, random_state=0)
    return Projection(pca.fit_transform(X), pca.explained_variance_ratio_)


def _kmeans(points: np.ndarray, n_clusters: int | None, seed: int) -> np.ndarray:
    """With no number given, that from 2 to 10 which has the best silhouette."""
    n = len(points)
    counts = [min(n_clusters, n)] if n_clusters else range(2, min(10, max(2, n // 5)) + 1)
    tries = [KMeans(c, n_init=4, random_state=seed).fit_predict(points) for c in counts]
    some = slice(None, None, 1 + n // 1500)

    def quality(labels: np.ndarray) -> float:
        is_defined = 1 < np.unique(labels[some]).size < labels[some].size
        return silhouette_score(points[some], labels[some]) if is_defined else -1.0

    return max(tries, key=quality)
