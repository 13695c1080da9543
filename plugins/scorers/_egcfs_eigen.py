"""EGCFS's eigenproblem: the lowest eigenvectors of XᵀMX + diag(penalty), M = I − UUᵀ − S.

X is centred, U has a few columns and S is sparse. XᵀMX has rank n at most and is not definite.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import ufsbench
from ufsbench import numerics

from . import _eigen, _l21

_ROUNDING = 1e-12
_TOL, _LOOSEST_TOL = 1e-6, 1e-3
_WIDEST_DECOMPOSED = 2000
_HEAVY_GRAPH = 0.5
"""If a row of S sums to more, M is far from I. The search then uses Xᵀ|M|X in place of XᵀX."""


class Centred:
    """The data less its means. Sparse data stays sparse, with the means kept apart."""

    def __init__(self, problem: ufsbench.Problem) -> None:
        self.X, self._means = numerics.center_columns(problem.matrix)
        self.is_dense = isinstance(self.X, np.ndarray)
        self.squares = numerics.column_products(self.X, self.X) - problem.shape[0] * self._means**2

    def times(self, W: np.ndarray) -> np.ndarray:
        return self.X @ W - self._means @ W

    def transpose_times(self, Z: np.ndarray) -> np.ndarray:
        return self.X.T @ (Z - Z.mean(axis=0))

    def toarray(self) -> np.ndarray:
        return self.X if self.is_dense else self.X.toarray() - self._means

    def scatter(self, U: np.ndarray, S: Any) -> np.ndarray:
        """XᵀMX."""
        return self.transpose_times(_middle(U, S, self.toarray()))

    def span(self) -> tuple[np.ndarray, np.ndarray]:
        """V, an orthonormal basis of the samples' span, and XV."""
        n, d = self.X.shape
        if d <= n:
            values, vectors = np.linalg.eigh(self.transpose_times(self.toarray()))
            V = vectors[:, values > _ROUNDING * values[-1]]
            return V, self.times(V)
        values, vectors = np.linalg.eigh(self.times(self.toarray().T))
        kept = values > _ROUNDING * values[-1]
        roots = np.sqrt(values[kept])
        return self.transpose_times(vectors[:, kept] / roots), vectors[:, kept] * roots


def _middle(U: np.ndarray, S: Any, Z: np.ndarray) -> np.ndarray:
    return Z - U @ (U.T @ Z) - S @ Z


def _root_of_magnitude(U: np.ndarray, S: Any) -> np.ndarray:
    """An R with RᵀR = |M|, which is M with its eigenvalues made positive."""
    values, vectors = np.linalg.eigh(_middle(U, S, np.eye(len(U))))
    return (vectors * np.sqrt(np.abs(values))).T


def is_small(d: int, m: int) -> bool:
    """Whether it is quicker to decompose the d × d matrix."""
    return d <= max(300, 8 * m)


def lowest_unpenalised(
    data: Centred, U: np.ndarray, S: Any, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest eigenvectors of XᵀMX, and which of them lie in the null space of X.

    Those come between the negative and the positive eigenvalues, and are chosen as in UDFS.
    """
    from scipy.linalg import eigh

    V, Z = data.span()
    last = min(width, V.shape[1]) - 1
    values, rotation = eigh(Z.T @ _middle(U, S, Z), subset_by_index=(0, last))
    null = _eigen.null_vectors(V, width)
    order = np.argsort(np.r_[values, np.zeros(null.shape[1])], kind="stable")[:width]
    return np.hstack([V @ rotation, null])[:, order], order > last


def lowest(
    data: Centred, U: np.ndarray, S: Any, penalty: np.ndarray, guess: np.ndarray
) -> tuple[np.ndarray, bool]:
    """As many of the lowest eigenvectors as ``guess`` has, and whether they reached tolerance."""
    from scipy.linalg import eigh

    d, m = guess.shape
    # With huge values, rounding in XᵀMX blurs the penalty, and the search gets no closer than this.
    tol = max(_TOL, np.finfo(float).eps * data.squares.sum() / penalty.min())
    if is_small(d, m) or (tol > _LOOSEST_TOL and d <= _WIDEST_DECOMPOSED):
        return eigh(data.scatter(U, S) + np.diag(penalty), subset_by_index=(0, m - 1))[1], True

    # Sparse columns are nearly orthogonal. That helps only while the penalty outweighs most.
    X = None if not data.is_dense and np.median(data.squares / penalty) < 1 else data.toarray()
    if X is not None and S.sum(axis=1).max() > _HEAVY_GRAPH:
        X = _root_of_magnitude(U, S) @ X

    @cache
    def inverse(shift: float) -> Callable[[np.ndarray], np.ndarray]:
        """(XᵀX + diag(penalty + shift))⁻¹, or without X the inverse of its diagonal."""
        if X is not None:
            return _l21.Ridge(X, 1 / (penalty + shift)).solve
        return lambda B: B / (penalty + shift + data.squares)[:, None]

    def correct(residuals: np.ndarray, values: np.ndarray) -> np.ndarray:
        # A negative eigenvalue can dwarf the penalty. It is allowed for, to a power of 4.
        shifts = 4 ** np.round(np.log2(np.maximum(-values, penalty.min())) / 2)
        shifts[-values <= penalty.min()] = 0
        errors = np.empty_like(residuals)
        for shift in np.unique(shifts):
            errors[shifts == shift] = inverse(shift)(residuals[shifts == shift].T).T
        return errors

    space = _eigen.Subspace(
        lambda V: data.transpose_times(_middle(U, S, data.times(V.T))).T, guess.T, m
    )
    space.extend(inverse(0.0)(data.transpose_times(U)).T)  # M is least along U
    return space.lowest(penalty, correct, tol)[1].T, space.solved and tol <= _LOOSEST_TOL
