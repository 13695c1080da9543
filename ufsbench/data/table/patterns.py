"""What the values in a column of numbers show: record numbers, classes, or neither."""

from collections.abc import Sequence

import numpy as np

from ufsbench.data.table.table import take

_MOST_CLASSES = 100
_ROWS_SEEN = 300


def is_whole(column: np.ndarray) -> bool:
    return bool((column == np.rint(column)).all())


def counters(values: np.ndarray) -> set[int]:
    """The columns that go up by one from row to row."""
    if len(values) < 3:
        return set()
    with np.errstate(all="ignore"):
        likely = np.flatnonzero((np.diff(values[:3], axis=0) == 1).all(axis=0)).tolist()
        return {j for j in likely if (np.diff(values[:, j]) == 1).all() and is_whole(values[:, j])}


def is_serial(column: np.ndarray) -> bool:
    """Whether a column is whole numbers of which hardly any recur, as record numbers are."""
    return is_whole(column) and len(np.unique(column)) >= 0.9 * len(column)


def is_issued(column: np.ndarray) -> bool:
    """Whether distinct whole numbers look given out, not measured: long, rising or without gaps."""
    gapless = np.ptp(column) < len(column)
    return bool(np.median(column) >= 1000 or gapless or (np.diff(column) > 0).all())


def in_runs(column: np.ndarray) -> bool:
    """Whether equal values stand together, as a subject's rows or a sorted file's classes do."""
    return bool(1 + np.count_nonzero(column[1:] != column[:-1]) == len(np.unique(column)))


def dwarfs(values: np.ndarray, j: int, others: Sequence[int]) -> bool:
    """Whether a column has five digits or more, and is a hundred times the size of any other."""
    seen = np.nan_to_num(abs(take(values, _spread(len(values)), [j, *others])))
    own, *rest = np.median(seen, axis=0)
    return bool(rest and own >= max(10**4, 100 * max(rest)))


def _spread(n: int) -> list[int]:
    return np.unique(np.linspace(0, n - 1, _ROWS_SEEN).astype(int)).tolist()


def rising(values: np.ndarray) -> set[int]:
    """The columns of whole numbers that only go up, as serial numbers with gaps do."""
    if len(values) < 10:
        return set()
    likely = np.flatnonzero((values[1:10] > values[:9]).all(axis=0)).tolist()
    return {j for j in likely if (values[1:, j] > values[:-1, j]).all() and is_whole(values[:, j])}


def few_valued(values: np.ndarray, columns: Sequence[int]) -> list[int]:
    """The columns of a few whole numbers that recur, judged by rows from all over the table."""
    rows = _spread(len(values))
    most = min(_MOST_CLASSES, len(rows) // 2, max(20, len(rows) // 4))
    found: list[int] = []
    for start in range(0, len(columns), 4096):
        chosen = columns[start : start + 4096]
        seen = np.sort(take(values, rows, chosen), axis=0)
        whole = ((seen == np.rint(seen)) | np.isnan(seen)).all(axis=0)
        distinct = 1 + np.count_nonzero(seen[1:] > seen[:-1], axis=0)
        few = whole & (distinct > 1) & (distinct <= most)
        found += (chosen[k] for k in np.flatnonzero(few).tolist())
    return found


def class_at_an_end(values: np.ndarray, columns: Sequence[int]) -> list[int]:
    """The last or first column, if it has a few whole values and no other column is like it.

    The others must have twice as many values, unless the last is the one that sorts the rows.
    """
    few = few_valued(values, columns)
    seen = take(values, _spread(len(values)), few)
    sizes = {j: len(np.unique(column)) for j, column in zip(few, seen.T, strict=True)}
    for j in (columns[-1], columns[0]):
        groups = j in sizes and (sizes[j] <= max(10, len(values) / 5) or in_runs(values[:, j]))
        if groups and all(size >= 2 * sizes[j] for k, size in sizes.items() if k != j):
            return [j]
    last = columns[-1]
    sorts = last in sizes and len(values) >= 10 * sizes[last] and in_runs(values[:, last])
    return [last] if sorts and np.unique(values[:, last], return_counts=True)[1].min() > 2 else []
