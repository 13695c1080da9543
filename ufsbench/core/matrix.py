"""The one place where a matrix is validated and given its stored form."""

from typing import Any

import numpy as np
from scipy import sparse

from ufsbench.support.arrays import Matrix, first_cell
from ufsbench.support.errors import InputError
from ufsbench.support.memory import require_memory

SPARSE_BELOW = 0.1
"""The share of non-zero cells below which a matrix is stored as CSR."""

_LARGEST, _SMALLEST = 1e100, 1e-100  # sums of squares must neither overflow nor vanish


def as_matrix(X: Any) -> Matrix:
    """X as finite float64: a ``csr_array`` if it is mostly zeros, else a C-ordered ndarray.

    The form follows from the values alone, so sparse, dense and integer copies of a matrix take
    the same path through every method and give the same bits. X is never changed, and it is not
    copied if it has that form already.
    """
    if not sparse.issparse(X):
        X = _numeric_array(X)
    if X.dtype.kind not in "biuf":
        raise InputError(f"X holds values of type {X.dtype}. It must hold real numbers.")
    if X.ndim != 2:
        raise InputError(f"X has shape {X.shape}. It must be a table of samples by features.")
    n, d = X.shape
    if n < 2 or d < 1:
        raise InputError(f"X has {n} sample(s) and {d} feature(s); it needs at least 2 and 1.")
    if sparse.issparse(X):
        X = _tidy_csr(X)
        if X.nnz >= SPARSE_BELOW * n * d:
            require_memory(8 * n * d, f"Holding this {n:,} × {d:,} matrix")
            X = X.toarray()
    elif np.count_nonzero(X) < SPARSE_BELOW * n * d:
        X = _tidy_csr(X.astype(np.float32) if X.dtype == np.float16 else X)
    else:
        X = np.ascontiguousarray(X, dtype=np.float64)
    _check_values(X)
    return X


def _numeric_array(X: Any) -> np.ndarray:
    try:
        array = np.asarray(X)
        if array.dtype.kind == "O":
            return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a table of numbers ({error}). Drop text columns.") from error
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _tidy_csr(X: Any) -> sparse.csr_array:
    if sparse.issparse(X):
        X = X.astype(np.float64, copy=False)  # first, or repeated uint8 entries wrap when summed
    matrix = sparse.csr_array(X).astype(np.float64, copy=False)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    index = np.int32 if max(matrix.nnz, *matrix.shape) < 2**31 else np.int64
    matrix.indices = matrix.indices.astype(index, copy=False)
    matrix.indptr = matrix.indptr.astype(index, copy=False)
    return matrix


def _check_values(X: Matrix) -> None:
    values = X.data if sparse.issparse(X) else X.ravel()
    largest = np.maximum(values.max(initial=0), -values.min(initial=0))
    if not np.isfinite(largest) and (found := first_cell(X, lambda cells: ~np.isfinite(cells))):
        row, column, _ = found
        raise InputError(
            f"X holds {'NaN' if np.isnan(X[row, column]) else 'infinity'} in row {row + 1}, "
            f"column {column + 1} (counting from 1). Fill in or remove such values."
        )
    if largest > _LARGEST or 0 < largest < _SMALLEST:
        raise InputError(
            f"The largest value in X is of size {largest:.3g}, outside {_SMALLEST:g} to "
            f"{_LARGEST:g}, so distances cannot be computed. Express the data in another unit."
        )
