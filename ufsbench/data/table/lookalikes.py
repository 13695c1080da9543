"""Numeric columns that look like labels or row numbers."""

from collections.abc import Sequence

import numpy as np

from ufsbench.data.table.names import listed, suggests
from ufsbench.data.table.table import Table, take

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


def _rising(values: np.ndarray) -> set[int]:
    """The columns of whole numbers that only go up, as serial numbers with gaps do."""
    if len(values) < 10:
        return set()
    likely = np.flatnonzero((values[1:10] > values[:9]).all(axis=0)).tolist()
    return {j for j in likely if (values[1:, j] > values[:-1, j]).all() and is_whole(values[:, j])}


def few_valued(values: np.ndarray, columns: Sequence[int]) -> list[int]:
    """The columns of a few whole numbers that recur, judged by rows from all over the table."""
    rows = np.unique(np.linspace(0, len(values) - 1, _ROWS_SEEN).astype(int)).tolist()
    found: list[int] = []
    for start in range(0, len(columns), 4096):
        chosen = columns[start : start + 4096]
        seen = np.sort(take(values, rows, chosen), axis=0)
        whole = ((seen == np.rint(seen)) | np.isnan(seen)).all(axis=0)
        distinct = 1 + np.count_nonzero(seen[1:] > seen[:-1], axis=0)
        few = whole & (distinct > 1) & (distinct <= min(_MOST_CLASSES, len(rows) // 2))
        found += (chosen[k] for k in np.flatnonzero(few).tolist())
    return found


def warn_of_lookalikes(table: Table, features: list[int], unlabelled: bool) -> None:
    """Note the features that may be something else, with the key that says so."""
    if not features:
        return
    first = table.values[:, features[0]]
    numbering = (counters(table.values) | _rising(table.values)).intersection(features)
    if len(first) >= 5 and is_whole(first) and len(np.unique(first)) == len(first):
        others = take(table.values, range(5), features[1:])
        if (first[1:] > first[:-1]).all() or not (others == np.rint(others)).all(axis=0).any():
            numbering.add(features[0])
    _warn(table, sorted(numbering), "row numbers or IDs", "drop")
    labels = [j for j in features if suggests(table.name(j)) in ("label", "group")]
    if unlabelled:
        few = few_valued(table.values, features)
        # Among counts or pixels, only a column at either end stands out, by its place or its name.
        if len(few) > 3 or len(few) == len(features):
            few = [j for j in (features[-1], features[0]) if j in few and _stands_out(table, j)]
        labels += sorted(few, key=lambda j: j != features[-1])
    _warn(table, list(dict.fromkeys(labels)), "a label", "label")


def _stands_out(table: Table, j: int) -> bool:
    """Whether a column is unnamed or is not one of a numbered series such as g1, g2, g3."""
    return not table.name(j)[-1:].isdigit()


def _warn(table: Table, columns: list[int], what: str, key: str) -> None:
    if columns:
        table.notes.append(
            f"kept as {'features' if columns[1:] else 'a feature'} but may be {what} "
            f"(then data.{key}={table.key(columns[0])}): {listed([*map(table.title, columns)])}"
        )
