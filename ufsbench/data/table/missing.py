"""What ``data.missing`` does to a matrix that has NaN where values are missing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ufsbench.support.arrays import first_cell
from ufsbench.support.errors import InputError
from ufsbench.support.text import count

Place = Callable[[int, int], str]


def one_of(total: int) -> str:
    return f" (the first of {total:,})" if total > 1 else ""


def settle_missing(
    X: Any, unlabelled: np.ndarray, how: str, place: Place, notes: list[str]
) -> tuple[Any, np.ndarray]:
    """X, filled in place or without its incomplete rows, and the indices of the rows that stay."""
    complete = ~unlabelled
    if found := first_cell(X, np.isnan):
        i, j, total = found
        if how == "error":
            raise InputError(
                f"The value in {place(i, j)} is missing{one_of(total)}. Set data.missing=mean or "
                "median to fill such cells, or data.missing=drop to leave out their samples."
            )
        if how == "drop":
            complete[_rows_with_gaps(X)] = False
        else:
            _fill(X, how, place)
            notes.append(f"{count(total, 'missing value')} filled with the feature's {how}")
    rows = np.flatnonzero(complete)
    if len(rows) == len(complete):
        return X, rows
    if len(rows) < 2:
        raise InputError(
            f"data.missing=drop leaves {len(rows)} of {len(complete):,} samples. Use "
            "data.missing=mean or median, or leave out the emptiest features with data.drop=."
        )
    notes.append(f"{count(len(complete) - len(rows), 'sample')} with missing values dropped")
    return X[rows], rows


def _rows_with_gaps(X: Any) -> np.ndarray:
    if sparse.issparse(X):
        return np.searchsorted(X.indptr, np.flatnonzero(np.isnan(X.data)), side="right") - 1
    return np.flatnonzero(np.isnan(X).any(axis=1))


def _fill(X: Any, how: str, place: Place) -> None:
    def middle(column: np.ndarray, j: int) -> float:
        present = column[~np.isnan(column)]
        if not len(present):
            raise InputError(
                f"The feature at {place(0, j)} has no values to take a {how} of. "
                "Leave it out with data.drop=."
            )
        with np.errstate(over="ignore"):
            return float(np.mean(present) if how == "mean" else np.median(present))

    if not sparse.issparse(X):
        for j in np.flatnonzero(np.isnan(X).any(axis=0)).tolist():
            X[np.isnan(X[:, j]), j] = middle(X[:, j], j)
        return
    gaps, by_column = np.isnan(X.data), X.tocsc()
    fills = np.zeros(X.shape[1])
    for j in np.unique(X.indices[gaps]).tolist():
        fills[j] = middle(by_column[:, [j]].toarray().ravel(), j)
    X.data[gaps] = fills[X.indices[gaps]]
