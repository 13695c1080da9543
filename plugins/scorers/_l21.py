"""Reweighted least squares for the ℓ2,1 norm, the sum of the lengths of a matrix's rows.

A length r is smoothed to √(r² + ε²) − ε. That lies below a parabola in r which touches it at the
current r, so minimising the parabola, a ridge problem, never raises the objective. A row that
the exact norm would make zero settles at a length of order ε, which is larger the nearer the row
is to entering the solution, so such features are ranked too.

Details, with [ours] for a choice of this project's:

- In the penalty, a length r is replaced by √(r² + ε²) − ε, where ε is a millionth of a typical
  length [ours]. Rows that would be zero then keep a tiny length, which is larger the nearer they
  are to leaving zero. So those features are ranked too, though their order depends somewhat on tol.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

import ufsbench
from ufsbench import numerics

SMOOTHING = 1e-6
"""ε, for rows whose natural length is 1."""
_RESIDUAL = 1e-12
_FILLED = 0.03
"""A sparse column with more than this share of non-zeros is multiplied as a dense one."""
_SINGLE_PRECISION_TRACE, _REFINEMENTS = 1e6, 10


def lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def norm(lengths: np.ndarray, epsilon: float | np.ndarray) -> float:
    """The smoothed ℓ2,1 norm of a matrix whose rows have these lengths."""
    return float(np.sum(lengths * (lengths / (np.hypot(lengths, epsilon) + epsilon))))


def widths(lengths: np.ndarray, epsilon: float | np.ndarray) -> np.ndarray:
    """The w of the touching parabolas r²/w. The papers' diagonal matrix D holds 1/w."""
    return 2 * np.hypot(lengths, epsilon)


def coefficient_epsilon(X: Any) -> float:
    """ε for the coefficients that fit targets of length 1 from the columns of X."""
    return SMOOTHING / float(np.sqrt(numerics.column_products(X, X).max()))


def gram(X: Any) -> np.ndarray | None:
    """XᵀX if keeping it makes ``Ridge`` cheaper than working in the number of rows."""
    widest = X.shape[0] * (2 if isinstance(X, np.ndarray) else 1)
    return outer_products(X.T) if X.shape[1] <= widest else None


def data_gram(problem: ufsbench.Problem) -> np.ndarray | None:
    return gram(problem.matrix)


def outer_products(X: Any) -> np.ndarray:
    """XXᵀ. The well-filled columns of a sparse X are quicker to multiply as dense ones."""
    if isinstance(X, np.ndarray):
        return X @ X.T
    X = X.tocsc()
    is_filled = np.diff(X.indptr) > _FILLED * X.shape[0]
    filled, rest = X[:, is_filled].toarray(), X[:, ~is_filled]
    products = filled @ filled.T
    products += (rest @ rest.T).toarray()
    return products


def ridge_bytes(n: int, d: int) -> float:
    """The memory for an n × d matrix, its ``gram`` and one ``Ridge``."""
    return 8.0 * (2 * n * d + 3 * (d if d <= 2 * n else n) ** 2)


class Ridge:
    """The matrix A = XᵀX + diag(1/spread), factorised in the smaller of X's two dimensions.

    X is dense or sparse.
    """

    def __init__(self, X: Any, spread: np.ndarray, gram: np.ndarray | None = None) -> None:
        self._X, self._spread = X, spread[:, None]
        self._dual = gram is None and X.shape[1] > X.shape[0]
        if self._dual:
            scaled = X * np.sqrt(spread)
            self._factor = cholesky(outer_products(scaled), 1.0)
        else:
            self._factor = cholesky(outer_products(X.T) if gram is None else gram, 1 / spread)

    def regress(self, Y: np.ndarray) -> np.ndarray:
        """A⁻¹XᵀY: the W that minimises ‖XW − Y‖² + Σ ‖w_j‖²/spread_j."""
        if self._dual:
            return self._spread * (self._X.T @ self._divide(Y))
        return self._divide(self._X.T @ Y)

    def solve(self, B: np.ndarray) -> np.ndarray:
        """A⁻¹B."""
        if self._dual:
            scaled = self._spread * B
            return scaled - self.regress(self._X @ scaled)
        return self._divide(B)

    def _divide(self, B: np.ndarray) -> np.ndarray:
        from scipy.linalg import cho_solve

        return cho_solve((self._factor, True), B, check_finite=False)


def refined_regression(
    X: Any, spread: np.ndarray, Y: np.ndarray, W: np.ndarray, most_steps: int
) -> np.ndarray | None:
    """``Ridge(X, spread).regress(Y)`` by conjugate gradients from W; None if they do not get there.

    Each column is a system of its own, scaled by A's diagonal.
    """
    columns, ridge = X.T, 1 / spread[:, None]
    diagonal = numerics.column_products(X, X)[:, None] + ridge
    W, pull = W.copy(), columns @ Y
    residual = pull - columns @ (X @ W) - ridge * W
    enough = _RESIDUAL**2 * numerics.column_products(pull, pull / diagonal)
    direction, size = np.zeros_like(W), np.ones(W.shape[1])
    for _ in range(most_steps):
        scaled = residual / diagonal
        size, previous = numerics.column_products(residual, scaled), size
        if np.all(size <= enough):
            return W
        direction = scaled + direction * _ratio(size, previous)
        image = columns @ (X @ direction) + ridge * direction
        step = _ratio(size, numerics.column_products(direction, image))
        W += step * direction
        residual -= step * image
    return None


def regression(X: Any, spread: np.ndarray, Y: np.ndarray, gram: np.ndarray | None) -> np.ndarray:
    """``Ridge(X, spread, gram).regress(Y)``, a third faster if X is wide and dense.

    The n × n system is then formed and factorised in single precision, and iterative refinement
    corrects the solution in double precision. A system with too large values goes to ``Ridge``.
    """
    from scipy.linalg import cho_factor, cho_solve

    is_wide = gram is None and isinstance(X, np.ndarray)
    if is_wide and numerics.column_products(X, X) @ spread < _SINGLE_PRECISION_TRACE:
        scaled = np.multiply(X, np.sqrt(spread), out=np.empty(X.shape, np.float32))
        system = scaled @ scaled.T
        np.fill_diagonal(system, system.diagonal() + 1)
        factor = cho_factor(system.T, lower=True, overwrite_a=True, check_finite=False)
        Z, residual = np.zeros_like(Y), Y
        for _ in range(_REFINEMENTS):
            Z += cho_solve(factor, residual.astype(np.float32), check_finite=False)
            W = (Z.T @ X) * spread
            residual = Y - Z - (W @ X.T).T
            if np.linalg.norm(residual) <= _RESIDUAL * np.linalg.norm(Y):
                return W.T
    return Ridge(X, spread, gram).regress(Y)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)


def cholesky(products: np.ndarray, ridge: np.ndarray | float) -> np.ndarray:
    """The lower factor of products + diag(ridge).

    A ridge that would be lost in rounding is raised to what the factorisation needs.
    """
    from scipy.linalg.lapack import dpotrf

    diagonal = products.diagonal()
    for floor in (1e-14, 1e-12, 1e-10, 1e-8):
        matrix = products.copy().T  # symmetric, and now in LAPACK's order
        np.fill_diagonal(matrix, diagonal + np.maximum(ridge, floor * diagonal))
        factor, failed = dpotrf(matrix, lower=True, clean=False, overwrite_a=True)
        if not failed and np.isfinite(factor.diagonal()).all():
            return factor
    raise ufsbench.InputError(
        "Its weights are out of all proportion to the data. Scale the data, or change sparsity."
    )


def settle(
    steps: Iterator[tuple[np.ndarray, Any]], tol: float, max_iter: int, **diagnostics: Any
) -> ufsbench.Scores:
    """Take (scores, objective) from ``steps`` until the objective changes by under tol of itself.

    The objective may be the first of a tuple of numbers, each of which must then settle.
    """
    history: list[np.ndarray] = []
    converged = False
    for step in islice(steps, max_iter):
        scores, terms = step[0], np.atleast_1d(step[1])
        converged = bool(history and np.all(np.abs(history[-1] - terms) <= tol * np.abs(terms)))
        history.append(terms)
        if converged:
            break
    diagnostics |= {"iterations": len(history), "objective": np.array(history)[:, 0]}
    return ufsbench.Scores(scores, diagnostics, converged=converged)
