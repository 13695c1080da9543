"""Warnings about features that may be a label or row numbers."""

import numpy as np

from ufsbench.data.table.names import as_typed, listed, suggests
from ufsbench.data.table.patterns import counters, dwarfs, few_valued, is_serial, is_whole, rising
from ufsbench.data.table.table import Table, take

_ROWS_SEEN, _COLUMNS_SEEN = 300, 200


def warn_of_lookalikes(table: Table, features: list[int], unlabelled: bool) -> None:
    """Note the features that may be something else, with the key that says so."""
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
    hints = {j: suggests(table.name(j)) for j in features}
    numbering.update(j for j in features if hints[j] == "sample" and is_whole(values[:, j]))
    if not table.transposed:
        numbering.update(j for j in features if hints[j] == "feature" and is_serial(values[:, j]))
    _warn(table, sorted(numbering), "row numbers or IDs", "drop")
    labels = [j for j in features if hints[j] in ("label", "group")]
    if unlabelled:
        few = few_valued(table.values, features)
        # Among counts or pixels, only a column at either end stands out, by its place or its name.
        if len(few) > 3 or len(few) == len(features):
            few = [j for j in (features[-1], features[0]) if j in few and _stands_out(table, j)]
        labels += sorted(few, key=lambda j: j != features[-1])
    _warn(table, list(dict.fromkeys(labels)), "a label", "label")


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
