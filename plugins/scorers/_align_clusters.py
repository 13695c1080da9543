"""The clusters of ``align``: spectral clustering on one graph made from four views."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import sparse

import ufsbench
from ufsbench import numerics

from ._align_columns import Centred, top_eigenpairs

_STARTS = 30
_DENSE_UP_TO = 300
_DECIMALS = 9
"""Rows of length 1 are compared to this many places, so that equal samples stay equal."""


def find_clusters(problem: ufsbench.Problem, Z: Centred, c: int) -> tuple[np.ndarray, int]:
    """Each row's cluster, numbered from the largest, and the number of parts of the graph.

    There are fewer than c clusters if fewer than c rows differ.
    """
    problem.progress("Finding singular vectors", 0.0)
    points = views(Z, c)
    problem.progress("Finding singular vectors", 0.5)
    points += views(Z.standardized(), c)
    W = sum(graph(view, min(max(Z.n // (3 * c), 4), 10, Z.n - 1)) for view in points)
    problem.progress("Finding clusters")
    _, first, same = np.unique(np.hstack(points), axis=0, return_index=True, return_inverse=True)
    rows, parts = embedding(W, c)
    labels = same.ravel() if first.size <= c else _kmeans(rows, c, problem.seed)
    _, starts, labels, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((starts, -sizes)))[labels], parts


def views(Z: Centred, c: int) -> list[np.ndarray]:
    """U·diag(√s), and the first columns of U, with rows of length 1."""
    U, s = Z.leading(max(50, 3 * c))
    return [_unit_rows(U * np.sqrt(s)), _unit_rows(U[:, : max(10, 2 * c)])]


def graph(points: np.ndarray, k: int) -> sparse.csr_array:
    """The locally scaled graph of the k nearest. Rows that coincide have the weight 1."""
    n = len(points)
    indices, squared = numerics.nearest_neighbours(points, k)
    sigma = np.maximum(np.sqrt(squared[:, -1]), 10.0**-_DECIMALS)
    weights = np.exp(-squared / (sigma[:, None] * sigma[indices]))
    starts = np.arange(0, n * k + 1, k)
    directed = sparse.csr_array((weights.ravel(), indices.ravel(), starts), shape=(n, n))
    return (directed + directed.T) / 2


def embedding(W: sparse.csr_array, c: int) -> tuple[np.ndarray, int]:
    """The c leading eigenvectors with rows of length 1, and the number of parts of the graph.

    Each part is solved alone: Lanczos iterations would miss an eigenvalue that two parts share.
    """
    from scipy.sparse.csgraph import connected_components

    degrees = W.sum(axis=1)
    scale = sparse.diags_array(numerics.inverse_sqrt(degrees + 0.01 * degrees.mean()))
    S = sparse.csr_array(scale @ W @ scale)
    parts, part = connected_components(S > 1e-12, directed=False)
    found = []
    for members in np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1]):
        block = S[members][:, members]
        is_small = members.size <= max(_DENSE_UP_TO, 4 * c)
        pairs = top_eigenpairs(block.toarray() if is_small else block, min(c, members.size))
        found += [(value, members, v) for value, v in zip(pairs[0], pairs[1].T, strict=True)]
    found.sort(key=lambda pair: -round(pair[0], 12))
    vectors = np.zeros((len(part), c))
    for column, (_, members, vector) in enumerate(found[:c]):
        vectors[members, column] = vector
    return _unit_rows(vectors), parts


def _kmeans(rows: np.ndarray, c: int, seed: int) -> np.ndarray:
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # of fewer clusters, which is noted
        return KMeans(c, n_init=_STARTS, random_state=seed).fit_predict(rows)


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    """A row that is 0 but for rounding has no direction, and becomes 0."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    lengths[lengths <= 1e-11 * lengths.max()] = np.inf
    return np.round(rows / lengths, _DECIMALS)
