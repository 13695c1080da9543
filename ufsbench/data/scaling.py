"""``data.scale``."""

import numpy as np
from scipy import sparse

from ufsbench.core.matrix import as_matrix
from ufsbench.support.arrays import Matrix, column_range
from ufsbench.support.memory import require_memory


def scaled(matrix: Matrix, how: str) -> Matrix:
    """A scaled copy, or the matrix itself for "none".

    "zscore" gives each feature mean 0 and deviation 1, "minmax" maps each to [0, 1], and "unit"
    gives each sample length 1. A constant feature, or a sample of zeros, becomes zeros.
    """
    if how == "none":
        return matrix
    if how == "unit":
        lengths = np.sqrt((matrix * matrix).sum(axis=1))
        return as_matrix(matrix / _or_infinite(lengths)[:, None])
    low, high = column_range(matrix)
    if sparse.issparse(matrix):
        if how == "minmax" and not low.any():
            return as_matrix(matrix / _or_infinite(high))
        n, d = matrix.shape
        require_memory(
            24 * n * d,
            f"data.scale={how} makes this sparse {n:,} × {d:,} matrix dense, which",
            "Use data.scale=unit or none, which keep it sparse.",
        )
        matrix = matrix.toarray()
    result = matrix - low
    if how == "minmax":
        result /= _or_infinite(high - low)
    else:
        result -= result.mean(axis=0)
        result /= _or_infinite(np.sqrt(np.einsum("ij,ij->j", result, result) / len(result)))
    return as_matrix(result)


def _or_infinite(sizes: np.ndarray) -> np.ndarray:
    return np.where(sizes > 0, sizes, np.inf)
