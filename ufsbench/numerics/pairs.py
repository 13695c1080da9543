"""All pairs of a set of points, a block at a time, in memory that is linear in the input."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ufsbench.numerics import _pair_kernels as kernels
from ufsbench.support.arrays import Matrix, read_only

_BLOCK_ROWS = 256


class Pairs:
    """Estimates every squared distance in single precision, with a bound on each one's error.

    For a block of ``products``, pair (i, j) is at ``norms[i] + norms[j] - 2 * unit * product``,
    give or take ``slack[i] + slack[j]``. Callers measure exactly wherever that leaves a doubt, so
    their results do not depend on the estimates.
    """

    def __init__(self, points: Matrix) -> None:
        self.n, d = points.shape
        self._is_sparse = sparse.issparse(points)
        if self._is_sparse:
            points = sparse.csr_array(points, dtype=np.float64, copy=True)
            points.sum_duplicates()
            exact = (points.data, points.indices.astype(np.int32), points.indptr.astype(np.int64))
            scale = _power_of_two(np.abs(points.data).max(initial=0))
            self._rough = (points / scale).astype(np.float32)
            norms = np.asarray(self._rough.power(2).sum(axis=1, dtype=np.float64))
            terms = np.diff(points.indptr).max()
        else:
            points = np.ascontiguousarray(points, dtype=np.float64)
            exact = (points.ravel(), np.empty(0, np.int32), np.arange(self.n + 1) * d)
            scale = _power_of_two(points.max() - points.min())
            self._rough = np.empty(points.shape, np.float32)
            centre = points.mean(axis=0)
            for start in range(0, self.n, rows := max(1, 50_000 // d)):
                self._rough[start : start + rows] = (points[start : start + rows] - centre) / scale
            norms = np.einsum("ij,ij->i", self._rough, self._rough).astype(np.float64)
            terms = d
        for array in exact:
            array.flags.writeable = False  # one compiled version for all inputs
        self.points = exact
        self.unit = scale**2
        self.norms = self.unit * norms
        # A sum of t single-precision products is off by at most t·2⁻²⁴ of the norms' product,
        # and each norm by as much of itself. The constant covers underflow.
        self.slack = (terms + 8) * (2.0**-23 * self.norms + 1e-36 * self.unit)

    def blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield (start, products of the rows from ``start`` with all rows from ``start``)."""
        if self._is_sparse:
            columns = self._rough.tocsc()
            ends = columns.indptr.astype(np.int64)
            by_column = read_only((columns.data, columns.indices.astype(np.int32), ends))
            cursor = ends.copy()
        room = np.empty(min(_BLOCK_ROWS, self.n) * self.n, np.float32)
        for start in range(0, self.n, _BLOCK_ROWS):
            rest = self.n - start
            rows = min(_BLOCK_ROWS, rest)
            products = room[: rows * rest].reshape(rows, rest)
            if self._is_sparse:
                products.fill(0)
                kernels.sparse_products(self.points, by_column, cursor, start, products)
            else:
                np.matmul(self._rough[start : start + rows], self._rough[start:].T, out=products)
            yield start, products

    def measure(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The exact squared distances of the given pairs."""
        return kernels.distances(self.points, first, second)


def _power_of_two(size: float) -> float:
    return float(2.0 ** np.frexp(size)[1])
