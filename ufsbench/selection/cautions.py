"""Two ways in which a ranking misleads although every method did its job."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ufsbench.support.arrays import Matrix
from ufsbench.support.remedy import Key, Remedy

_FEW, _NEARLY_ALL, _APART = 5, 0.9, 25
_RARE = 0.05
_BLOCK_CELLS = 2_000_000


def dominant_columns(X: Matrix) -> tuple[np.ndarray, float]:
    """The few columns, if any, that hold nearly all the variance, and the share that they hold.

    They are at most half of the columns, and each stands far above the others' mean.
    """
    variances = _variances(X)
    largest = np.argsort(-variances, kind="stable")[: np.count_nonzero(variances)]
    values = variances[largest]
    for few in range(1, min(_FEW, values.size // 2) + 1):
        share = values[:few].sum() / values.sum()
        if share >= _NEARLY_ALL and values[few - 1] >= _APART * values[few:].mean():
            return largest[:few], share
    return largest[:0], 0.0


def nearly_constant(X: Matrix, columns: np.ndarray) -> dict[int, int]:
    """Those of the columns that have one value in nearly every row, and how many rows differ.

    Among counts or words that is the rule, so a column must be much emptier than the matrix.
    """
    n, d = X.shape
    is_sparse = sparse.issparse(X)
    most = min(_RARE * n, (X.nnz if is_sparse else np.count_nonzero(X)) / d / 4)
    source = X[:, columns].tocsc() if is_sparse else None
    found = {}
    for place, j in enumerate(columns.tolist()):
        values = X[:, j] if source is None else source[:, [place]].toarray().ravel()
        # So common a value is the median of any rows that are more than twice those that differ.
        usual = np.median(values[: 2 * int(most) + 1])
        if 0 < (differing := np.count_nonzero(values != usual)) <= most:
            found[j] = int(differing)
    return found


def cautions(scaled: Matrix, rare: dict[int, int], names: Sequence[str]) -> Iterator[str]:
    """The warnings for the matrix that the methods saw, and the result of ``nearly_constant``."""
    columns, share = dominant_columns(scaled)
    if columns.size:
        percent = f"{share:.1%}" if share < 0.9995 else "over 99.9%"
        holds = "holds" if columns.size == 1 else "hold"
        scale = Key("data.scale", "minmax" if sparse.issparse(scaled) else "zscore")
        yield (
            f"{_listed(columns.tolist(), names)} {holds} {percent} of the variance, so distances "
            "between samples show little else. "
        ) + Remedy("If the columns differ in their units, give {}.", scale).worded()
    if rare:
        are, them = ("is", "it") if len(rare) == 1 else ("are", "them")
        chosen = [names[j] for j in rare]
        is_plain = len(rare) <= _FEW and all(map(str.isidentifier, chosen))
        drop = Key("data.drop", chosen) if is_plain else Key("data.drop")
        yield (
            f"{_listed(list(rare), names)} {are} chosen but nearly constant: all but "
            f"{'' if len(rare) == 1 else 'at most '}{max(rare.values()):,} of the "
            f"{scaled.shape[0]:,} rows have one value. "
        ) + Remedy(f"Unless those rows matter, leave {them} out with {{}}.", drop).worded()


def _listed(columns: Sequence[int], names: Sequence[str]) -> str:
    words = [repr(names[j]) for j in columns[:_FEW]]
    words += [f"{len(columns) - _FEW:,} more"] * (len(columns) > _FEW)
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _variances(X: Matrix) -> np.ndarray:
    """A block of rows at a time, so that no copy of a large matrix is made."""
    n, d = X.shape
    if sparse.issparse(X):
        means, squares, stored = np.ones(n) @ X / n, np.zeros(d), np.zeros(d)
        for start in range(0, X.nnz, _BLOCK_CELLS):
            columns, values = (part[start : start + _BLOCK_CELLS] for part in (X.indices, X.data))
            squares += np.bincount(columns, (values - means[columns]) ** 2, d)
            stored += np.bincount(columns, minlength=d)
        squares += (n - stored) * means**2
    else:
        means, step = X.mean(axis=0), max(1, _BLOCK_CELLS // d)
        blocks = (X[start : start + step] - means for start in range(0, n, step))
        squares = sum((np.einsum("ij,ij->j", block, block) for block in blocks), np.zeros(d))
    return np.where(squares / n > (1e-10 * means) ** 2, squares / n, 0.0)  # not mere rounding
