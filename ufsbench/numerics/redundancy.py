"""The squared correlations between features, as an operator."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from ufsbench.numerics.columns import center_columns, column_products
from ufsbench.numerics.graphs import inverse_sqrt
from ufsbench.support.arrays import Matrix, dense

_BLOCK_CELLS = 2_000_000
_SPARSE_SQUARE = 5600
_LATE_SQUARE = 11_000


class Redundancy:
    """A, the d × d matrix of squared correlations between the columns of a matrix.

    ``A @ z`` needs memory linear in the input. Entries are stored from the start if they take at
    most four times the room of the data as a dense array. They are also stored, up to eight times
    that room and 1 GB, once a product would cost about as much as finding them all. For sparse
    data both limits are 250 MB. ``solve_qp`` works on ``restrict``-ed parts.

    Parameters
    ----------
    matrix : ndarray or sparse array
        Samples by features.

    Examples
    --------
    >>> A = numerics.Redundancy(np.array([[1.0, -2, 1], [2, -4, 0], [3, -6, 1]]))
    >>> (A @ np.array([1.0, 0, 0])).round(6)
    array([1., 1., 0.])
    """

    def __init__(self, matrix: Matrix) -> None:
        M, means = center_columns(matrix)
        n = M.shape[0]
        scale = inverse_sqrt(column_products(M, M) - n * means**2)
        if sparse.issparse(M):
            rows = (M @ sparse.diags_array(scale)).T.tocsr()
        else:
            rows = np.multiply(M, scale, out=M).T
        self._set_up(rows, np.sqrt(n) * means * scale)

    def _set_up(self, rows: Matrix, offsets: np.ndarray) -> None:
        """Correlation ij is ``rows[i]·rows[j] - offsets[i] * offsets[j]``."""
        d, n = rows.shape
        self.shape = (d, d)
        self._rows, self._offsets = rows, offsets
        self._transposed = rows.T.tocsr() if sparse.issparse(rows) else rows.T
        self._entries: np.ndarray | None = None
        self._largest_square = _SPARSE_SQUARE if sparse.issparse(rows) else d
        self._largest_copy = min(max(4 * n, 1024), self._largest_square)
        self._may_store = d <= min(8 * n, _LATE_SQUARE, self._largest_square)
        if d <= self._largest_copy:
            self._entries = self.toarray()

    def __matmul__(self, z: np.ndarray) -> np.ndarray:
        d, n = self._rows.shape
        support = np.flatnonzero(z)
        if self._entries is None and self._may_store and support.size > n:
            self._entries = self.toarray()
        if self._entries is not None and support.size > d / 4:
            return blas.dsymv(1.0, self._entries.T, z)
        if self._entries is None and n < min(support.size, self._largest_square):
            return self._through_samples(z, support)
        return sum((z[part] @ self._take(part) for part in _parts(support, d)), np.zeros(d))

    def _through_samples(self, z: np.ndarray, support: np.ndarray) -> np.ndarray:
        """Az = diag(Zᵀ (Z diag(z) Zᵀ) Z), where Z holds the centred columns of length 1."""
        d, n = self._rows.shape
        inner = np.zeros((n, n))
        for part in _parts(support, n):
            rows = self._rows[part]
            inner += dense(rows.T @ (rows * z[part, None]))
        inner -= inner.mean(axis=0)  # centring this centres the columns, on both sides
        inner -= inner.mean(axis=1, keepdims=True)
        size = max(1, _BLOCK_CELLS // n)
        blocks = (self._rows[start : start + size] for start in range(0, d, size))
        return np.concatenate([column_products(rows.T, (rows @ inner).T) for rows in blocks])

    def restrict(self, features: np.ndarray) -> np.ndarray | Redundancy:
        """The rows and columns of the given features."""
        if self._may_store and features.size > self._largest_copy:
            return _Part(self, features)
        if self._entries is not None:
            return self._entries[np.ix_(features, features)]
        part = object.__new__(Redundancy)
        part._set_up(self._rows[features], self._offsets[features])
        return part if part._entries is None else part._entries

    def toarray(self) -> np.ndarray:
        """All d² entries."""
        if self._entries is None and not sparse.issparse(self._rows):
            correlations = self._rows @ self._rows.T  # which NumPy knows to be symmetric
            return np.square(correlations, out=correlations)
        entries = np.empty(self.shape)
        for part in _parts(np.arange(self.shape[0]), self.shape[0]):
            entries[part] = self._take(part)
        return entries

    def _take(self, features: np.ndarray) -> np.ndarray:
        if self._entries is not None:
            return self._entries[features]
        correlations = dense(self._rows[features] @ self._transposed)
        if sparse.issparse(self._rows):
            correlations -= np.outer(self._offsets[features], self._offsets)
        return np.square(correlations, out=correlations)


class _Part(Redundancy):
    """Most of the rows and columns of a redundancy matrix, too many to be worth a copy."""

    def __init__(self, whole: Redundancy, features: np.ndarray) -> None:
        self._whole, self._features = whole, features
        self.shape = (features.size, features.size)

    def __matmul__(self, z: np.ndarray) -> np.ndarray:
        spread = np.bincount(self._features, z, self._whole.shape[0])
        return (self._whole @ spread)[self._features]

    def restrict(self, features: np.ndarray) -> np.ndarray | Redundancy:
        return self._whole.restrict(self._features[features])

    def toarray(self) -> np.ndarray:
        return self._whole._take(self._features)[:, self._features]


def _parts(indices: np.ndarray, cells_each: int) -> list[np.ndarray]:
    size = max(1, _BLOCK_CELLS // cells_each)
    return [indices[start : start + size] for start in range(0, indices.size, size)]
