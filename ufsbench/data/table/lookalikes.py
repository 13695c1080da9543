"""Warnings about features that may be a label or row numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ufsbench.data.table.names import as_typed, listed, suggests
from ufsbench.data.table.patterns import (
    class_at_an_end,
    counters,
    dwarfs,
    few_valued,
    is_serial,
    is_whole,
    rising,
)
from ufsbench.data.table.table import Table, take
from ufsbench.support.arrays import dense

_ROWS_SEEN, _COLUMNS_SEEN = 300, 200


def warn_of_lookalikes(
    table: Table, features: list[int], unlabelled: bool, label_in_doubt: bool = False
) -> None:
    """Note the features that may be something else, with the key that says so.

    A label is in doubt if nothing but its recurring words speaks for it.
    """
    if not features:
        return
    values, first = table.values, table.values[:, features[0]]
    numbering = (counters(values) | rising(values)).intersection(features)
    if len(first) >= 5 and is_serial(first):
        others = take(values, range(5), features[1:])
        alone = not (others == np.rint(others)).all(axis=0).any()
        if alone or (first[1:] > first[:-1]).all():
            numbering.add(features[0])
    whole = [j for j in features[:_COLUMNS_SEEN] if len(first) >= 20 and is_whole(values[:20, j])]
    serial = [j for j in whole if is_serial(values[:_ROWS_SEEN, j])]
    if 0 < len(serial) <= 2:  # more of them are measurements
        rest = [j for j in features[:_COLUMNS_SEEN] if j not in serial]
        leads = serial == features[:1] and not table.name(features[0])
        numbering.update(j for j in serial if leads or dwarfs(values, j, rest))
    present = first[~np.isnan(first)]
    leads_whole = len(present) >= 20 and is_whole(present) and present.min() < present.max()
    if leads_whole and dwarfs(values, features[0], features[1:_COLUMNS_SEEN]):
        numbering.add(features[0])  # however often it recurs, as with several rows for a subject
    hints = {j: suggests(table.name(j)) for j in features}
    numbering.update(j for j in features if hints[j] == "sample" and is_whole(values[:, j]))
    if not table.transposed:
        numbering.update(j for j in features if hints[j] == "feature" and is_serial(values[:, j]))
    _warn(table, sorted(numbering), "row numbers or IDs", "drop")
    labels = [j for j in features if hints[j] in ("label", "group")]
    if not unlabelled:
        labels = [j for j in labels if is_whole(values[:, j])]
    if label_in_doubt and features[2:] and features[-1] == values.shape[1] - 1:
        labels += [j for j in class_at_an_end(values, features) if j == features[-1]]
    if unlabelled:
        few = few_valued(table.values, features)
        # Among counts or pixels, only a column at either end stands out, by its place or its name.
        if len(few) > 3 or len(few) == len(features):
            few = [j for j in (features[-1], features[0]) if j in few and _stands_out(table, j)]
        labels += sorted(few, key=lambda j: j != features[-1])
    _warn(table, list(dict.fromkeys(labels)), "a label", "label")


def warn_of_joined_columns(
    X: Any,
    columns: Sequence[int],
    unlabelled: bool,
    notes: list[str],
    names: Sequence[str] = (),
    positions: Sequence[int] = (),
) -> None:
    """A label or row numbers may have been joined to a matrix; if it is sparse, at an end."""
    positions = positions or range(1, X.shape[1] + 1)
    if sparse.issparse(X):
        # Only a column with few zeros stands out there.
        ends = [j for j in sorted({*columns[:1], *columns[-1:]}) if X[:, [j]].nnz > X.shape[0] / 3]
        X, columns = dense(X[:, ends]), range(len(ends))
        positions, names = [positions[j] for j in ends], names and [names[j] for j in ends]
    table = Table(X, X, list(names), (), positions, lambda _: [], lambda _: [], notes)
    warn_of_lookalikes(table, list(columns), unlabelled)


def _stands_out(table: Table, j: int) -> bool:
    """Whether a column is unnamed, or has very few values and is not one of g1, g2, g3, …."""
    name = table.name(j)
    return not name or (not name[-1].isdigit() and len(np.unique(table.values[:, j])) <= 12)


def _warn(table: Table, columns: list[int], what: str, key: str) -> None:
    if columns:
        table.notes.append(
            f"kept as {'features' if columns[1:] else 'a feature'} but may be {what} "
            f"(then {as_typed(key, table.key(columns[0]))}): {listed([*map(table.title, columns)])}"
        )
