"""Metrics that fit a ridge model on the seen rows and test it on the unseen ones.

The predictors Z are the chosen columns, centred but not standardised: a column that is nearly
constant on the seen rows would otherwise be magnified without bound on the unseen ones.

There may be thousands of targets Y, but the errors depend on them only through the products Y Yᵀ
of rows. With those computed once, a subset's cost does not grow with the number of targets.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

import ufsbench

RIDGE_WEIGHTS = 10.0 ** np.arange(-4, 3.1, 0.5)
"""The weights to choose from, as multiples of the predictors' mean sum of squares."""

_MOST_ROWS_FOR_GRAM = 3000


class LinearAccuracy(ufsbench.Metric):
    """Balanced accuracy on the unseen rows of a ridge classifier fitted on the seen ones."""

    name = "linear_acc"
    needs_from_task = ("unseen_rows",)

    def measure(self, subset: ufsbench.Subset) -> float:
        classes, numbered = np.unique(subset.seen.labels, return_inverse=True)
        Y = np.eye(classes.size)[numbered]
        Zt, unseen = _predictors(subset.seen.X, subset.X)
        inverse = _Regression.of(Zt, _CentredRows(Y)).best_inverse(subset.columns.size)
        scores = unseen.T @ (inverse @ (Zt @ Y)) + Y.mean(axis=0)
        is_right = classes[scores.argmax(axis=1)] == subset.labels
        sizes = np.bincount(subset.labels)
        return float(np.mean(np.bincount(subset.labels, is_right)[sizes > 0] / sizes[sizes > 0]))


class Explained(ufsbench.Metric):
    """The share of all columns' variance on the unseen rows that the chosen columns predict."""

    needs_labels = False
    needs_from_task = ("unseen_rows",)

    def measure(self, subset: ufsbench.Subset) -> float:
        seen = subset.seen.shared(_CentredRows)
        # Rounded, as the last digits depend on which larger subset was measured before this one.
        return round(subset.shared(_Reconstruction, seen).explained(subset), 10)


class _CentredRows:
    """A matrix Y less the column means of the ``seen`` rows S, which by default are its own.

    A sparse Y stays sparse, and is centred inside the products. ``squares`` has each row's sum of
    squares.
    """

    def __init__(self, Y: Any, seen: _CentredRows | None = None) -> None:
        self.mean: np.ndarray = seen.mean if seen else Y.mean(axis=0)
        self.matrix = Y if scipy.sparse.issparse(Y) else Y - self.mean
        self._S = seen.matrix if seen else self.matrix
        self._pending = self.mean * scipy.sparse.issparse(Y)  # what is still to be subtracted
        self.squares = (self.matrix * self.matrix).sum(axis=1) + self._pending @ self._pending
        self.squares -= 2 * (self.matrix @ self._pending)
        self._gram = None
        if max(self._S.shape[0], Y.shape[0]) <= min(2 * Y.shape[1], _MOST_ROWS_FOR_GRAM):
            gram = self._S @ self.matrix.T
            gram = gram.toarray() if scipy.sparse.issparse(gram) else gram
            gram -= (self._S @ self._pending)[:, None]
            self._gram = gram - gram.mean(axis=0)

    def times_gram(self, Zt: np.ndarray) -> np.ndarray:
        """Zᵀ S Yᵀ, for centred columns Z of the seen rows."""
        if self._gram is not None:
            return Zt @ self._gram
        by_target = Zt @ self._S
        return by_target @ self.matrix.T - (by_target @ self._pending)[:, None]


@dataclass(frozen=True)
class _Regression:
    """What ridge regression of the targets Y on the predictors Z needs, with K = Y Yᵀ."""

    Zt: np.ndarray
    ZtK: np.ndarray
    ZtZ: np.ndarray
    ZtKZ: np.ndarray
    target_squares: np.ndarray

    @classmethod
    def of(cls, Zt: np.ndarray, targets: _CentredRows) -> _Regression:
        ZtK = targets.times_gram(Zt)
        return cls(Zt, ZtK, Zt @ Zt.T, ZtK @ Zt.T, targets.squares)

    def on(self, places: np.ndarray) -> _Regression:
        """The regression on some of the predictors."""
        squares = (_block(self.ZtZ, places), _block(self.ZtKZ, places))
        return _Regression(self.Zt[places], self.ZtK[places], *squares, self.target_squares)

    def best_inverse(self, n_columns: int) -> np.ndarray:
        """(ZᵀZ + αI)⁻¹ for the weight α with the least leave-one-out squared error.

        ``n_columns`` is the number of chosen columns, which sets the scale of the weights.
        """
        values, axes = _principal_axes(self.ZtZ)
        # One row for each α: the factor w = 1 / (λ + α) of each principal component.
        w = 1 / (values + values.sum() / n_columns * RIDGE_WEIGHTS[:, None])
        T = axes.T @ self.Zt
        leverages = 1 / T.shape[1] + w @ (T * T)
        # A row's fitted values have the squared length Σ t_k t_l G_kl w_k w_l. As w_k w_l is
        # (w_k − w_l) / (λ_l − λ_k), or w_k² for equal λ, one product with T serves every α.
        G, gaps = axes.T @ self.ZtKZ @ axes, values - values[:, None]
        is_equal = np.abs(gaps) <= 1e-5 * (values + values[:, None])
        apart = np.divide(G, gaps, out=np.zeros_like(G), where=~is_equal)
        is_diagonal = np.count_nonzero(is_equal) == values.size
        together = np.diag(G)[:, None] * T if is_diagonal else (G * is_equal) @ T
        residuals = self.target_squares + (w * w) @ (T * together)
        residuals -= 2 * w @ (T * (axes.T @ self.ZtK - apart @ T))
        best = (residuals / (1 - leverages) ** 2).sum(axis=1).argmin()
        return (axes * w[best]) @ axes.T


class _Reconstruction:
    """Predicts all the columns of the unseen rows from some of them.

    A ranking's subsets lie within one another and come largest first, so the products of the last
    columns are kept for those that follow.
    """

    def __init__(self, unseen: Any, seen: _CentredRows) -> None:
        self._seen, self._unseen = seen, _CentredRows(unseen, seen)
        self._columns = np.empty(0, np.int64)

    def explained(self, subset: ufsbench.Subset) -> float:
        if not (total := self._unseen.squares.sum()):
            return 0.0
        columns = subset.columns
        if np.isin(columns, self._columns, assume_unique=True).all():
            places = self._columns.searchsorted(columns)
        else:
            Zt, Ut = _predictors(subset.seen.X, subset.X)
            self._regression = _Regression.of(Zt, self._seen)
            self._UtU, self._agreement = Ut @ Ut.T, self._unseen.times_gram(Zt) @ Ut.T
            self._columns = columns if columns.size < Zt.shape[1] else columns[:0]
            places = np.arange(len(Zt))
        regression = self._regression.on(places)
        # With U the unseen rows' predictors, the prediction is U (ZᵀZ + αI)⁻¹ Zᵀ Y.
        inverse = regression.best_inverse(columns.size)
        size = np.vdot(inverse @ regression.ZtKZ, _block(self._UtU, places) @ inverse)
        return float(2 * np.vdot(inverse, _block(self._agreement, places)) - size) / total


def _predictors(seen: np.ndarray, unseen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both sets of rows, centred on the seen ones and transposed.

    Unless the columns are fewer than the seen rows, their principal components stand in for them.
    That changes no prediction.
    """
    mean = seen.mean(axis=0)
    Z, U = (seen - mean) * (np.ptp(seen, axis=0) > 0), unseen - mean
    if Z.shape[1] < Z.shape[0]:
        return np.ascontiguousarray(Z.T), U.T
    values, axes = _principal_axes(Z @ Z.T)
    return (axes * np.sqrt(values)).T, (axes / np.sqrt(values)).T @ (Z @ U.T)


def _principal_axes(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A Gram matrix's eigenvalues and eigenvectors, without those that are zero within rounding."""
    values, vectors = np.linalg.eigh(gram)
    is_kept = values > 1e-12 * values.max(initial=0)
    return values[is_kept], vectors[:, is_kept]


def _block(square: np.ndarray, places: np.ndarray) -> np.ndarray:
    return square[places][:, places]


@ufsbench.hookimpl
def ufsbench_metrics() -> list[type[ufsbench.Metric]]:
    return [LinearAccuracy, Explained]
