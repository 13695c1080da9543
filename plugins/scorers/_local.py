"""Graphs that give each sample a weight on each of its k nearest neighbours.

Each is an n × n ``csr_array`` whose rows sum to 1. None is symmetric: take (A + A.T) / 2 for that.
The points may be dense or sparse.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ufsbench import InputError, numerics

from ._arrays import dense

_LEAST_RIDGE = 1e-14
_BLOCK_CELLS = 200_000


def graph(neighbours: np.ndarray, weights: np.ndarray) -> Any:
    """The sparse matrix with ``weights[i, a]`` in row i and column ``neighbours[i, a]``."""
    from scipy import sparse

    n, k = neighbours.shape
    rows = np.repeat(np.arange(n), k)
    return sparse.csr_array((weights.ravel(), (rows, neighbours.ravel())), shape=(n, n))


def offset_grams(X: Any, neighbours: np.ndarray) -> np.ndarray:
    """For each sample, the k × k Gram matrix of the offsets from it to its neighbours."""
    (n, d), k = X.shape, neighbours.shape[1]
    numerics.require_memory(8 * 5 * n * k * k, f"A graph with k = {k}", "Give a smaller k.")
    grams = np.empty((n, k, k))
    for rows in np.array_split(np.arange(n), min(n, -(-n * k * d // _BLOCK_CELLS))):
        groups = X[np.column_stack([rows, neighbours[rows]]).ravel()]
        groups = dense(groups).reshape(len(rows), k + 1, d)
        offsets = groups[:, 1:] - groups[:, :1]
        grams[rows] = offsets @ offsets.transpose(0, 2, 1)
    return grams


def lle_weights(X: Any, k: int, tau: float) -> Any:
    """The weights with which its neighbours best rebuild each sample, as in LLE.

    Row i is (C + τ·trace(C)·I)⁻¹1, scaled to sum to 1, where C is the Gram matrix of the offsets
    from sample i to its neighbours. τ may be 0. Neighbours that are equal share their weight.
    """
    neighbours, _ = numerics.nearest_neighbours(X, k)
    grams = offset_grams(X, neighbours)
    trace = np.einsum("ijj->i", grams)
    values, vectors = np.linalg.eigh(grams / np.where(trace > 0, trace, 1.0)[:, None, None])
    parts = vectors.sum(axis=1)
    parts[np.abs(parts) < 1e-11] = 0  # rounding, which a singular C would magnify
    values = np.where(values > _LEAST_RIDGE, values, 0) + max(tau, _LEAST_RIDGE)
    weights = np.einsum("iab,ib->ia", vectors, parts / values)
    return graph(neighbours, weights / weights.sum(axis=1, keepdims=True))


def adaptive_graph(Z: Any, k: int) -> tuple[Any, np.ndarray]:
    """The adaptive neighbours of Nie, Wang and Huang (KDD 2014): the graph, and each row's g.

    With a row's squared distances d_1 ≤ d_2 ≤ …, g = Σ_(j ≤ k) (d_(k+1) − d_j), and neighbour j
    weighs (d_(k+1) − d_j)/g. That minimises Σ d_j s_j + (g/2) Σ s_j² on the simplex. Where all
    k + 1 distances tie, g is 0 and the first k neighbours weigh the same.
    """
    if Z.shape[0] < k + 2:
        raise InputError(
            f"k = {k} adaptive neighbours need at least {k + 2} samples, not {Z.shape[0]}. "
            "Give a smaller k, or use more data."
        )
    neighbours, distances = numerics.nearest_neighbours(Z, k + 1)
    margins = distances[:, k:] - distances[:, :k]
    g = margins.sum(axis=1)
    tied = g <= 1e-12 * distances[:, k]
    margins[tied], g[tied] = 1, 0
    return graph(neighbours[:, :k], margins / margins.sum(axis=1, keepdims=True)), g
