"""Row-sparse projections: min tr(WᵀAW) + γ Σ ‖w_j‖^p subject to WᵀW = I, for A = XᵀLX or −XᵀX.

A pass takes for W the lowest eigenvectors of A + γ·diag(q), and then sets
q_j = (p/2)(‖w_j‖² + e)^(p/2 − 1), with e = 2⁻⁵². The first pass has q = 1. Unless d is small, no
pass solves a d × d eigenproblem: it refines the last pass's vectors, through products with X.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import ufsbench
from ufsbench import InputError, numerics

from . import _eigen

_DENSE_UP_TO = 100
_TOL = 1e-7
_STIFF, _CAP = 1e2, 1e7


class Scatter:
    """A = XᵀLX for a graph's Laplacian L, or without one −XᵀX for the centred X.

    A sparse X need not be centred. A's entries are stored if that makes products cheaper.
    """

    def __init__(self, X: Any, L: Any = None) -> None:
        n, d = X.shape
        self._X, self._L = X, L
        # −XᵀX lacks the outer product of this with itself, where X is not centred.
        self._offsets = X.sum(axis=0) / np.sqrt(n) if L is None else np.zeros(d)
        self.diagonal = numerics.column_products(X, self._middle(X)) + self._offsets**2
        self._entries: np.ndarray | None = None
        if d * d <= 2 * X.size:
            self._entries = self.toarray()

    def times(self, V: np.ndarray) -> np.ndarray:
        """VA."""
        if self._entries is not None:
            return V @ self._entries
        Z = np.ascontiguousarray((V @ self._X.T).T)  # BLAS is quicker at this than at XVᵀ
        return self._middle(Z - Z.mean(axis=0)).T @ self._X

    def toarray(self) -> np.ndarray:
        if self._entries is not None:
            return self._entries
        return self._X.T @ self._middle(self._X) + np.outer(self._offsets, self._offsets)

    def _middle(self, Z: Any) -> Any:
        return -Z if self._L is None else self._L @ Z


def total_scatter(problem: ufsbench.Problem) -> tuple[Scatter, float]:
    """−XᵀX for the centred X, divided by the mean of XᵀX's diagonal; and that mean."""
    X, means = numerics.center_columns(problem.matrix)
    unit = float(np.mean(numerics.column_products(X, X) - problem.shape[0] * means**2))
    return Scatter(X / np.sqrt(unit), None), unit


def main_axes(problem: ufsbench.Problem, dim: int) -> np.ndarray:
    """PCA's ``dim`` leading axes, as columns."""
    from scipy.linalg import eigh

    A, _ = total_scatter(problem)
    d = problem.shape[1]
    if is_dense(d, dim):
        return eigh(A.toarray(), subset_by_index=(0, dim - 1))[1]
    start = np.random.RandomState(0).standard_normal((dim + 2, d))
    space = _eigen.Subspace(A.times, A.times(start), dim)
    space.extend(start[:dim])  # in case the data has fewer than dim axes
    return space.lowest(0.0, lambda R, values: R / -values[0], 1e-11)[1].T


def unit_columns(problem: ufsbench.Problem) -> Any:
    """X with columns that have length 1 once centred. Sparse ones are left to be centred later."""
    from scipy import sparse

    X, means = numerics.center_columns(problem.matrix)
    scale = numerics.inverse_sqrt(numerics.column_products(X, X) - problem.shape[0] * means**2)
    return X @ sparse.diags_array(scale) if sparse.issparse(X) else X * scale


def nearest_orthonormal(A: np.ndarray) -> np.ndarray:
    """The matrix with orthonormal columns that is nearest to A: its polar factor."""
    left, _, right = np.linalg.svd(A, full_matrices=False)
    return left @ right


def dimension(given: int | None, default: Callable[[], int], most: int) -> int:
    """The number of W's columns. With d of them, every row would have length 1."""
    if given is None:
        return max(1, min(default(), most))
    if given > max(1, most):
        raise InputError(f"On this data dim can be at most {max(1, most)}. Give a smaller dim.")
    return given


@dataclass(frozen=True)
class Projection:
    """W as d × dim, the objective after each pass, and whether every eigenproblem was solved."""

    W: np.ndarray
    objective: list[float]
    solved: bool


def memory(problem: ufsbench.Problem, dim: int) -> float:
    """The bytes that ``sparse_projection`` needs, with the scaled data."""
    d, cells = problem.shape[1], problem.matrix.size
    squares = 4 * d * d if is_dense(d, dim) else min(d * d, 2 * cells)
    return 8.0 * (4 * cells + squares + 20 * d * (dim + 2))


def sparse_projection(
    A: Scatter, start: np.ndarray, gamma: float, p: float, passes: int, tol: float
) -> Projection:
    """Iterate from ``start``, A's lowest eigenvectors, until the objective moves by under tol."""
    V = np.ascontiguousarray(start.T)
    solver = _Solver(A, V)
    objective: list[float] = []
    while True:
        squares = np.einsum("ij,ij->j", V, V)
        objective.append(np.vdot(V, solver.images) + gamma * np.sum(squares ** (p / 2)))
        if len(objective) == passes or (objective[1:] and abs(objective[-1] - objective[-2]) < tol):
            return Projection(V.T, objective, solver.solved)
        V = solver.lowest(gamma * p / 2 * (squares + np.finfo(float).eps) ** (p / 2 - 1))


def is_dense(d: int, dim: int) -> bool:
    return d <= max(_DENSE_UP_TO, 10 * dim)


class _Solver:
    """Finds the lowest eigenvectors V of A + diag(penalty), as rows. ``images`` is VA."""

    def __init__(self, A: Scatter, start: np.ndarray) -> None:
        self._A, (self._dim, d) = A, start.shape
        self._entries = A.toarray() if is_dense(d, self._dim) else None
        self._space = _eigen.Subspace(A.times, start, self._dim)
        self._tried = np.zeros(d, bool)
        self.images, self.solved = A.times(start), True

    def lowest(self, penalty: np.ndarray) -> np.ndarray:
        """A penalty that dwarfs the rest would drown it in rounding errors, so it is capped.

        Such a feature's tiny entries decide the ranking past the support. They are then taken
        from its own line of the eigenvalue equation, with the true penalty.
        """
        from scipy.linalg import eigh

        size = np.abs(self._A.diagonal).sum() + np.partition(penalty, self._dim - 1)[self._dim - 1]
        capped = np.minimum(penalty, _CAP * size)
        if self._entries is None:
            values, V = self._refine(capped)
        else:
            values, W = eigh(self._entries + np.diag(capped), subset_by_index=(0, self._dim - 1))
            V = np.ascontiguousarray(W.T)
        self.images = self._A.times(V)
        stiff = np.flatnonzero(penalty > _STIFF * size)
        own = self._A.diagonal[stiff]
        polished = own * V[:, stiff] - self.images[:, stiff]
        V[:, stiff] = polished / (penalty[stiff] + own - values[:, None])
        return V

    def _refine(self, penalty: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # A new eigenvector may gather on one feature, where the last pass's would not find it.
        least = np.argpartition(self._A.diagonal + penalty, self._dim)[: self._dim]
        least = least[~self._tried[least]]
        self._tried[least] = True
        self._space.extend((least[:, None] == np.arange(len(penalty))).astype(float))
        typical = np.abs(self._A.diagonal).mean() + 1e-12 * penalty.min()
        found = self._space.lowest(
            penalty,
            lambda R, values: R / (np.maximum(penalty - values[:, None], 0) + typical),
            _TOL,
        )
        self.solved &= self._space.solved
        return found
