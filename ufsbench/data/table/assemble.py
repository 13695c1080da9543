"""From a ``Table`` to a ``Dataset``, refusing any cell that is not the number it should be."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ufsbench.core.dataset import Dataset
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.cells import BOOLEAN, GROUPED, INFINITE, ODD, TEXT
from ufsbench.data.table.labels import absent, labels_from_text
from ufsbench.data.table.missing import one_of, settle_missing
from ufsbench.data.table.names import Finder, listed, quoted, suggests
from ufsbench.data.table.roles import Roles
from ufsbench.data.table.table import Table, take
from ufsbench.support.arrays import first_cell
from ufsbench.support.errors import InputError


def assemble(table: Table, options: ReadOptions) -> Dataset:
    if len(table.rows) < 2:
        raise InputError(
            f"It has {len(table.rows)} sample(s) and needs at least 2. If that is not what it "
            "holds, check data.header=, data.sep= and data.transpose=."
        )
    roles = Roles(table, options)
    features, notes = roles.features, table.notes
    if not features:
        raise InputError(
            f"It has no numeric {table.noun} to use as a feature ({'; '.join(notes) or 'all empty'}"
            "). Check data.sep=, data.header= and data.transpose=."
        )
    samples = [] if roles.samples is None else roles.texts(roles.samples)
    rows = _chosen_rows(table, samples, roles.unmatched)
    _check_cells(table, rows, features)
    labels: list[str] = []
    unlabelled = np.zeros(len(rows), bool)
    if roles.label is not None:
        labels = roles.texts(roles.label)
        unlabelled = absent(labels)[rows]
        if unlabelled.any() and options.missing != "drop":
            row = rows[unlabelled.argmax()]
            rename = f" If {quoted(labels[row])} is a class, rename it." if labels[row] else ""
            raise InputError(
                f"The label in {table.place(row, roles.label)} is missing"
                f"{one_of(unlabelled.sum())}. Fill it in, or set data.missing=drop to leave out "
                f"such samples.{rename}"
            )
    X = take(table.values, rows, features)
    table.values = np.empty((0, 0))  # as large as X, and not needed again
    X, stay = settle_missing(
        X, unlabelled, options.missing, lambda i, j: table.place(rows[i], features[j]), notes
    )
    final = [rows[i] for i in stay]
    names = [table.feature_name(j) for j in features]
    if repeated := [quoted(name) for name, times in Counter(names).items() if times > 1]:
        notes.append(f"names used more than once: {listed(repeated)}")
    sample_column = "" if roles.samples is None else table.name(roles.samples)
    return Dataset(
        X,
        labels_from_text([labels[i] for i in final], notes) if labels else None,
        feature_names=names,
        sample_names=[samples[i] for i in final] if samples else (),
        label_name="" if roles.label is None else table.name(roles.label),
        sample_column="" if suggests(sample_column) == "nameless" else sample_column,
        notes=tuple(notes),
    )


def _chosen_rows(table: Table, samples: list[str], drop: list[str]) -> list[int]:
    """All rows but those that ``data.drop`` names, which it can in a transposed table."""
    dropped = set()
    if drop := [name for name in drop if not Finder(table.set_aside).matches(name, False)]:
        names = [*samples, *(table.names or ())]
        dropped = Finder(names, noun="row or column").every("drop", drop)
        shown = [quoted(names[i]) for i in sorted(dropped)]
        table.notes.append(f"samples left out as asked: {listed(shown)}")
    return [i for i in range(len(table.rows)) if i not in dropped]


def _check_cells(table: Table, rows: Sequence[int], features: Sequence[int]) -> None:
    kinds = take(table.kinds, rows, features)
    if found := first_cell(kinds, lambda kind: (kind >= INFINITE) & (kind <= TEXT)):
        i, j, total = found
        kind, row, column = kinds[i, j], rows[i], features[j]
        text = table.row_texts([row])[0][column]
        remedy = (
            f"Correct it, empty it and set data.missing=, or leave the {table.noun} out with "
            f"data.drop={table.key(column)}."
        )
        if kind == ODD:
            remedy += " Numbers need one decimal mark (data.decimal=) and no units or brackets."
        elif kind == TEXT and not table.transposed:
            if row == 0 and not table.names:
                remedy += f" If that row holds names, set data.header={table.rows[0]}."
            elif np.count_nonzero(kinds[i] == TEXT) > max(1, len(features) / 2):
                remedy += (
                    " If that row holds the names, set data.header="
                    f"{table.rows[row]}; if labels, data.transpose=true."
                )
            else:
                remedy += f" If it is the label, set data.label={table.key(column)}."
        raise InputError(
            f"The value {quoted(text)} in {table.place(row, column)} is "
            f"{'infinite' if kind == INFINITE else 'not a number'}{one_of(total)}. {remedy}"
        )
    if (kinds == GROUPED).any():
        table.notes.append("thousands separators")
    if (kinds == BOOLEAN).any():
        table.notes.append("true and false read as 1 and 0")
