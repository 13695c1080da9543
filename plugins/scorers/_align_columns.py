"""Centred columns that stay sparse, and their leading singular vectors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ufsbench import numerics

from ._arrays import dense

# A Gram matrix with a side of up to this is quicker than Lanczos iterations.
_GRAM_IF_DENSE, _GRAM_IF_SPARSE = 4000, 500
# Lanczos takes hundreds of passes over the stored values, so beyond this many it is too slow.
_LANCZOS_UP_TO, _LANCZOS_TOLERANCE = 2_000_000, 1e-4
_BATCH = 32


class CentredColumns:
    """Z = M - m, the matrix less its column means, in a unit in which no power of it overflows."""

    def __init__(self, M: Any, m: np.ndarray) -> None:
        self.M, self.m = M, m
        self.n, self.d = M.shape
        self.is_sparse = sparse.issparse(M)
        self.squares = np.maximum(numerics.column_products(M, M) - self.n * m**2, 0)

    @classmethod
    def of(cls, matrix: Any) -> CentredColumns:
        M, m = numerics.center_columns(matrix)
        values = M.data if sparse.issparse(M) else M
        unit = max(values.max(), -values.min())
        values /= unit
        return cls(M, m / unit)

    def standardized(self) -> CentredColumns:
        """Every column at one length."""
        scale = numerics.inverse_sqrt(self.squares)
        M = self.M @ sparse.diags_array(scale) if self.is_sparse else self.M * scale
        return CentredColumns(M, self.m * scale)

    def subset(self, mask: np.ndarray) -> CentredColumns:
        """The columns that the mask marks."""
        return self if mask.all() else CentredColumns(self.M[:, mask], self.m[mask])

    def group_sums(self, groups: np.ndarray) -> np.ndarray:
        """The sum of each group's rows."""
        members = sparse.csr_array((np.ones(self.n), (groups, np.arange(self.n))))
        return dense(members @ self.M) - np.outer(np.bincount(groups), self.m)

    def products(self) -> Callable[[int, np.ndarray], np.ndarray]:
        """The function (j, promise) ↦ Zᵀz_j.

        One pass over a dense matrix gives many products in little more time than one. So those of
        the columns with the most ``promise`` of being asked for next are made along with it.
        """
        if self.is_sparse:
            columns = self.M.tocsc()

            def product(j: int, promise: np.ndarray) -> np.ndarray:
                stored = slice(*columns.indptr[j : j + 2])
                rows = self.M[columns.indices[stored]]
                return columns.data[stored] @ rows - self.n * self.m[j] * self.m

            return product
        if self.d <= min(2 * self.n, _GRAM_IF_DENSE):
            gram = self._feature_gram()
            return lambda j, promise: gram[j]
        ready: dict[int, np.ndarray] = {}

        def product_in_batches(j: int, promise: np.ndarray) -> np.ndarray:
            if j not in ready:
                if len(ready) > self.n // 2:  # so that they take less memory than the matrix
                    ready.clear()
                width = min(_BATCH, self.n // 8)
                waiting = -promise
                waiting[list(ready)] = np.inf
                batch = np.union1d(np.argpartition(waiting, width)[:width], j).tolist()
                ready.update(zip(batch, self.M[:, batch].T @ self.M, strict=True))
            return ready[j]

        return product_in_batches

    def leading(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """(U, s): the leading left singular vectors and values, as many as the rank allows."""
        from scipy import linalg

        side = min(self.n, self.d)
        count = min(count, self.n - 1, self.d)
        if side <= count + 1 and not self.is_sparse:
            # Small tables mix units, and squaring would lose their small directions.
            U, s, _ = linalg.svd(self.M, full_matrices=False, lapack_driver="gesvd")
            rank = min(count, np.count_nonzero(s > 1e-11 * s[0]))
            return U[:, :rank], s[:rank]
        if side <= max(4 * count, _GRAM_IF_SPARSE if self.is_sparse else _GRAM_IF_DENSE):
            gram = self._sample_gram() if self.n == side else self._feature_gram()
            values, vectors = top_eigenpairs(gram, count)
        elif self.M.size <= _LANCZOS_UP_TO:
            values, vectors = self._lanczos(count)
        else:
            values, vectors = self._randomized(count)
        kept = values > 1e-13 * values[0]
        s, vectors = np.sqrt(values[kept]), vectors[:, kept]
        return vectors if len(vectors) == self.n else (self.M @ vectors - self.m @ vectors) / s, s

    def _feature_gram(self) -> np.ndarray:
        return dense(self.M.T @ self.M) - self.n * np.outer(self.m, self.m)

    def _sample_gram(self) -> np.ndarray:
        shift = self.M @ self.m
        return dense(self.M @ self.M.T) - shift - shift[:, None] + self.m @ self.m

    def _lanczos(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        from scipy.sparse.linalg import LinearOperator

        transposed = self.M.T

        def times(u: np.ndarray) -> np.ndarray:
            result = self.M @ (transposed @ (u - u.mean()))
            return result - result.mean()

        gram = LinearOperator((self.n, self.n), matvec=times, dtype=float)
        return top_eigenpairs(gram, count, _LANCZOS_TOLERANCE)

    def _randomized(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """scikit-learn cannot centre a sparse matrix, so Z is solved within a subspace of M."""
        from sklearn.utils.extmath import randomized_svd

        # Transposed, the random start lies among the samples, and the columns' order has no say.
        options = {"n_oversamples": 0, "n_iter": 7, "transpose": False, "random_state": 0}
        span = randomized_svd(self.M.T, count + 11, **options)[2].T
        basis = np.linalg.qr(span - span.mean(axis=0))[0]
        projected = self.M.T @ (basis - basis.mean(axis=0))
        values, vectors = top_eigenpairs(projected.T @ projected, count)
        return values, basis @ vectors


def top_eigenpairs(
    symmetric: Any, count: int, tolerance: float = 1e-12
) -> tuple[np.ndarray, np.ndarray]:
    """The largest eigenvalues, falling, and their vectors: by LAPACK for an array, else ARPACK."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import eigsh

    n = symmetric.shape[0]
    if isinstance(symmetric, np.ndarray):
        values, vectors = eigh(symmetric, subset_by_index=(n - count, n - 1))
        if values.size < count:  # LAPACK may not find a subset among many equal values
            values, vectors = eigh(symmetric, driver="evd")
    else:
        start = np.random.default_rng(0).standard_normal(n)
        room = min(n, 2 * count + 40)
        values, vectors = eigsh(symmetric, count, which="LA", v0=start, ncv=room, tol=tolerance)
    best = np.argsort(-values, kind="stable")[:count]
    return values[best], vectors[:, best]
