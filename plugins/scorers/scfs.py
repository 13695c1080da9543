"""Subspace clustering-based feature selection (Parsa, Zare and Ghatee, 2020).

Details, with [ours] for a choice of this project's:

- X is not centred. If it has negative values, its minimum is subtracted [ours]; the authors' demo
  adds |min X| whatever its sign. An update that would make an entry of G negative leaves it just
  above 0 [ours].
- The grid, tol and max_iter are the authors', and the default is the middle of the grid.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import ufsbench
from ufsbench import numerics

from . import _clusters, _l21
from ._nonnegative import keep_positive

_GRID = [1e-4, 1e-2, 1, 1e2, 1e4]
_ROW_SUM_WEIGHT = 1e6  # γ
_RIDGE, _LEAST_LENGTH = 1e-6, 1e-16
_START_FUZZINESS, _START_STEPS, _START_TOL = 1.0005, 300, 1e-4


class SCFS(ufsbench.Scorer):
    """Subspace clustering: clusters that rebuild the samples, and a row-sparse regression on them.

    With G ≥ 0 of size n × c, W of size d × c, 1 a vector of ones and γ = 1e6,

        min ‖X − GGᵀX‖² + α‖XW − G‖² + β‖W‖_2,1 + γn‖GGᵀ1 − 1‖²,

    from a k-means clustering. The score is the length of the feature's row of W. Parsa et al.,
    "Unsupervised feature selection based on adaptive similarity learning and subspace
    clustering", Engineering Applications of Artificial Intelligence 2020.
    """

    needs_clusters = True

    regression: float = ufsbench.param(
        1.0, grid=_GRID, min=1e-12, max=1e12, help="α, on the regression"
    )
    sparsity: float = ufsbench.param(1.0, grid=_GRID, min=1e-12, max=1e12, help="β, on ‖W‖_2,1")
    tol: float = ufsbench.param(1e-5, min=0, help="stop at this relative change of the objective")
    max_iter: int = ufsbench.param(1000, min=1, help="the most iterations")

    def score(self, problem: ufsbench.Problem) -> ufsbench.Scores:
        n, d = problem.shape
        numerics.require_memory(_l21.ridge_bytes(n, d), f"SCFS on {n:,} × {d:,}")
        return _l21.settle(self._steps(problem), self.tol, self.max_iter)

    def _steps(self, problem: ufsbench.Problem) -> Iterator[tuple[np.ndarray, float]]:
        (n, d), alpha, beta = problem.shape, self.regression, self.sparsity
        G = problem.shared(_first_clusters)
        X, gram = problem.shared(_without_negatives), problem.shared(_gram)
        total = numerics.column_products(X, X).sum()
        cluster_sums, reweighting = G.T @ X, np.ones(d)
        while True:
            W = _l21.Ridge(X, alpha / (beta * reweighting + _RIDGE), gram).regress(G)
            lengths, fitted = _l21.lengths(W), X @ W
            reweighting = 1 / (2 * np.maximum(lengths, _LEAST_LENGTH))
            M = X @ cluster_sums.T + n * _ROW_SUM_WEIGHT * G.sum(axis=0)
            ratio = (2 * M + alpha * fitted) / (M @ (G.T @ G) + G @ (G.T @ M) + alpha * G)
            G = keep_positive(G * ratio)
            cluster_sums = G.T @ X
            products = cluster_sums @ cluster_sums.T
            rebuilding = total - 2 * np.trace(products) + np.vdot(G.T @ G, products)
            regression = alpha * np.sum((fitted - G) ** 2) + beta * lengths.sum()
            row_sums = n * _ROW_SUM_WEIGHT * np.sum((G @ G.sum(axis=0) - 1) ** 2)
            yield lengths, rebuilding + regression + row_sums


def _without_negatives(problem: ufsbench.Problem) -> Any:
    """X, less its least value if that is negative."""
    least = problem.matrix.min()
    return problem.matrix if least >= 0 else problem.X - least


def _gram(problem: ufsbench.Problem) -> np.ndarray | None:
    return _l21.gram(problem.shared(_without_negatives))


def _first_clusters(problem: ufsbench.Problem) -> np.ndarray:
    """The first G, from fuzzy c-means with so little fuzziness that it is in effect k-means."""
    U = _clusters.random_memberships(problem)
    c_means = _clusters.FuzzyCMeans(numerics.center_columns(problem.matrix)[0], _START_FUZZINESS)
    for _ in range(_START_STEPS):
        previous, U = U, c_means.step(np.maximum(U, np.finfo(float).eps))
        if np.linalg.norm(U - previous) < _START_TOL:
            break
    U = U[:, U.any(axis=0)]  # a cluster may have ended empty
    return keep_positive(U / np.sqrt(U.sum(axis=0)))


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [SCFS]
