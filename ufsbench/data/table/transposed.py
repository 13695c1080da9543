"""Turning a features-by-samples table round."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from ufsbench.data.table.cells import MISSING, TEXT
from ufsbench.data.table.names import annotates, as_typed, listed, quoted, suggests
from ufsbench.data.table.patterns import is_whole
from ufsbench.data.table.table import Table, take, tally
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy


def transpose(table: Table, header: int | None) -> Table:
    """The file's rows become columns, named by its first column of text.

    ``header`` is the index of the row of sample names, which is among the table's rows.
    """
    n, width = table.values.shape
    heads = [""] * width
    if header is not None:
        heads = table.row_texts([header])[0]
        table.kinds[header] = [TEXT if name else MISSING for name in heads]
        table.values[header] = np.nan
    numbers, words = tally(table.kinds, axis=1)
    measured = (numbers > 0) & (
        numbers * 2 >= np.median(numbers[numbers > 0]) if numbers.any() else 0
    )
    if not measured.any():
        raise InputError(
            "It holds no numbers.",
            remedy=Remedy("Check {} and {}.", Key("data.sep"), Key("data.header")),
        )
    numbers, words = tally(table.kinds[measured])
    textual = np.flatnonzero(words > numbers).tolist()
    used = np.flatnonzero((table.kinds != MISSING).any(axis=0)).tolist()
    first = table.values[measured, used[0]]
    counted = len(first) >= 5 and first[0] in (0, 1) and (np.diff(first) == 1).all()
    keyed = header is not None and suggests(heads[used[0]]) in ("nameless", "feature")
    keyed |= heads[used[0]].lower() in ("id", "name", "index")
    if (keyed or counted) and used[0] not in textual:
        textual.insert(len(textual) if counted else 0, used[0])
    textual += _annotations(
        table, measured, heads, [j for j in used if j not in textual and numbers[j]]
    )
    names = table.column_texts(textual[:1])[0] if textual else None
    if names and header is not None and suggests(names[header]) == "feature":
        names[header] = ""  # the corner cell describes the rows' names, not the samples'
    table.notes.append("transposed")
    if textual[1:]:
        shown = [quoted(heads[j]) if heads[j] else f"column {table.columns[j]}" for j in textual]
        table.notes.append(f"left out as descriptions: {listed(shown[1:])}")
    empty = [j for j in used if not numbers[j] + words[j] and j not in textual]
    if empty:
        shown = [f"column {table.columns[j]}" for j in empty]
        table.notes.append(f"left out as empty: {listed(shown)}")
    samples = sorted(set(used) - set(textual) - set(empty))

    def column_texts(chosen: Sequence[int]) -> list[list[str]]:
        return [[cells[j] for j in samples] for cells in table.row_texts(chosen)]

    def part(matrix: np.ndarray) -> np.ndarray:
        if samples and samples[-1] - samples[0] + 1 == len(samples):
            return matrix[:, samples[0] : samples[-1] + 1].T
        return take(matrix, range(n), samples).T

    return Table(
        part(table.values),
        part(table.kinds),
        names,
        [table.columns[j] for j in samples],
        table.rows,
        column_texts,
        lambda chosen: table.column_texts([samples[i] for i in chosen]),
        table.notes,
        transposed=True,
        guess_unnamed=table.guess_unnamed,
        set_aside=[heads[j] for j in textual[1:] + empty],
    )


def _annotations(
    table: Table, measured: np.ndarray, heads: list[str], numeric: list[int]
) -> list[int]:
    """The leading columns of whole numbers that are named as IDs, lengths or positions."""

    def whole(j: int) -> bool:
        column = table.values[measured, j]
        return is_whole(column[~np.isnan(column)])

    found = list(takewhile(lambda j: annotates(heads[j]) and whole(j), numeric[:-1]))
    first, *others = numeric[len(found) :][:20] or [0]
    if others[1:] and measured.sum() >= 5 and whole(first) and not any(map(whole, others)):
        remedy = as_typed("drop", heads[first]) if heads[first] else "remove it"
        table.notes.append(
            f"kept as a sample but may describe the features (then {remedy}): "
            f"column {table.columns[first]}"
        )
    return found
