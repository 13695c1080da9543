"""``data.scale``."""

import numpy as np
from scipy import sparse

from ufsbench.core.matrix import as_matrix
from ufsbench.support.arrays import Matrix, column_range
from ufsbench.support.errors import InputError
from ufsbench.support.memory import require_memory
from ufsbench.support.remedy import Key, Remedy

_CELLS_SEEN = 10**6


def scaled(matrix: Matrix, how: str) -> Matrix:
    """A scaled copy, or the matrix itself for "none".

    "zscore" gives each feature mean 0 and deviation 1, "minmax" maps each to [0, 1], and "unit"
    gives each sample length 1. "lognorm" brings each sample's total to the median of the totals
    above zero, then takes log(1 + x). A constant feature, or a sample of zeros, becomes zeros.
    """
    if how == "none":
        return matrix
    if how == "lognorm":
        return _log_normalised(matrix)
    if how == "unit":
        lengths = np.sqrt((matrix * matrix).sum(axis=1))
        return as_matrix(matrix / _or_infinite(lengths)[:, None])
    low, high = column_range(matrix)
    if sparse.issparse(matrix):
        if how == "minmax" and not low.any():
            return as_matrix(matrix / _or_infinite(high))
        n, d = matrix.shape
        others = "unit" if low.min() < 0 else "lognorm, unit"
        require_memory(
            24 * n * d,
            f"data.scale={how} makes this sparse {n:,} × {d:,} matrix dense, which",
            f"Use data.scale={others} or none, which keep it sparse.",
        )
        matrix = matrix.toarray()
    result = matrix - low
    if how == "minmax":
        result /= _or_infinite(high - low)
    else:
        result -= result.mean(axis=0)
        result /= _or_infinite(np.sqrt(np.einsum("ij,ij->j", result, result) / len(result)))
    return as_matrix(result)


def _log_normalised(matrix: Matrix) -> Matrix:
    if (lowest := matrix.min()) < 0:
        raise InputError(
            f"lognorm is for counts, and the data goes down to {lowest:.3g}, so it may have been "
            "scaled already.",
            remedy=Remedy("Set {}, or read the counts themselves.", Key("data.scale", "none")),
        )
    totals = matrix.sum(axis=1)
    if not totals.any():
        return matrix
    factors = np.median(totals[totals > 0]) / _or_infinite(totals)
    if not sparse.issparse(matrix):
        values = matrix * factors[:, None]
        return as_matrix(np.log1p(values, out=values))
    values = np.repeat(factors, np.diff(matrix.indptr))
    values *= matrix.data
    np.log1p(values, out=values)
    return as_matrix(sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape))


def looks_like_counts(matrix: Matrix) -> bool:
    """Whether many features are whole numbers from zero up, with a long, thin tail.

    Pixels, ratings and flags fill their range instead, or end at a byte's 255.
    """
    n, d = matrix.shape
    if sparse.issparse(matrix):
        seen = matrix.data[:: 1 + matrix.nnz // _CELLS_SEEN]
    else:
        seen = matrix[:: 1 + n * d // _CELLS_SEEN]
    seen = seen[seen != 0]
    if d < 20 or not len(seen) or seen.min() < 0 or (seen % 1).any():
        return False
    top = seen.max()
    return bool(top != 255 and seen.mean() < 0.4 * top and (seen > 0.75 * top).mean() < 0.08)


def _or_infinite(sizes: np.ndarray) -> np.ndarray:
    return np.where(sizes > 0, sizes, np.inf)
