"""Tables with a row for each feature: telling them, and turning them round."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from ufsbench.data.options import ReadOptions, span
from ufsbench.data.table import proofs
from ufsbench.data.table.cells import MISSING, parse
from ufsbench.data.table.doubts import warning
from ufsbench.data.table.names import annotates, has_two_meanings, suggests
from ufsbench.data.table.table import Table, excerpt, spread, take, tally
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy

TURNED = warning("the rows look like features, such as genes", "transpose", True)

_ACCESSIONS = {
    "feature": re.compile(r"ENS[A-Z]*[GTP]\d{6}|.+_at$|ILMN_\d|[NX][MR]_\d|cg\d{8}|hsa-"),
    "sample": re.compile(r"GSM\d|[SED]RR\d|TCGA.|GTEX.|.*[ACGT]{12}"),
}
# Gene symbols have no common form, but any long list of them holds some of the large families.
_GENE_FAMILY = re.compile(
    r"(RP[LS]|ZNF|ZFP|TMEM|CCDC|KRT|CXCL|LINC|NDUF[ABS])\d+|(SLC|COL)\d+A\d+|C\d+orf\d+",
    re.IGNORECASE,
)
_AXIS = re.compile(r"wave|\bnm\b|cm-1|m/z|ppm|freq|shift|energy|theta", re.IGNORECASE)


def looks_turned(
    X: Any, columns: Sequence[int], heads: list[str], row_names: list[list[str]], corner: str = ""
) -> bool:
    """Names that lean one way decide. Otherwise a long table is tried both ways round.

    ``heads`` name the ``columns`` of X, which is dense or CSR. ``row_names`` has each list of
    names that the rows have, and ``corner`` is the header of the first.
    """
    keyed = suggests(corner) == "feature"
    if keyed and (corner[-1] in "sS" or not has_two_meanings(corner)):
        return True
    across, down = _leaning(heads), next(filter(None, map(_leaning, row_names)), "")
    if across or down:
        return across != "feature" and down != "sample"
    n, d, numbers = X.shape[0], len(columns), np.array([parse(head)[1] for head in heads[:200]])
    unnamed = not any(heads) or proofs.counts_up(numbers[1:])
    if n < 20 or d < 3 or (proofs.is_scale(numbers) and not unnamed):  # as years name features
        return False
    seen = np.nan_to_num(excerpt(X, spread(columns, 200), 2000))
    if (_AXIS.search(heads[0]) or (unnamed and d > 10)) and proofs.is_scale(seen[:, 0]):
        return _gain_of_turning(seen[:, 1:]) > 1.1
    is_short = not keyed and (n < 200 if row_names else n < 1000 or d < 6)
    mostly_zeros = 2 * np.count_nonzero(seen) <= seen.size
    # Only single cells outnumber their genes, and ratings from 0 to 10 are no expression.
    if is_short or (not mostly_zeros and (n < d or len(np.unique(seen)) <= 11)):
        return False
    needed = 1.5 if row_names else 2.0
    if row_names and n >= 10 * d:  # ratios have no level, and gain little: a tie may do
        is_odd = keyed or len(set(heads)) < d / 2 or (mostly_zeros and seen.max() > 5)
        needed = 0.95 if is_odd else 1.1 if n >= 1000 else needed
    return _gain_of_turning(seen) > needed


def _gain_of_turning(seen: np.ndarray) -> float:
    """How many times narrower a feature's span is in the turned table, in draws of equal size."""
    seen, k = np.arcsinh(seen), min(*seen.shape, 20)  # arcsinh, so that large values do not decide
    sides = (np.random.default_rng(0).permuted(side, axis=0) for side in (seen, seen.T))
    widths = (proofs.spans(side[: len(side) // k * k].reshape(k, -1)) for side in sides)
    as_read, turned = (np.log(width + seen.std() / 10 + 1e-300).mean() for width in widths)
    return float(np.exp(as_read - turned))


def _leaning(names: Sequence[str]) -> str:
    """What most of the names are names of: "feature", "sample" or ""."""
    if len({name for name in names[:50_000] if _GENE_FAMILY.fullmatch(name)}) >= 3:
        return "feature"
    votes = Counter(map(_kind, seen := spread(names, 100)))
    return next((kind for kind in _ACCESSIONS if votes[kind] > len(seen) / 2), "")


def _kind(name: str) -> str:
    if kind := next((kind for kind, form in _ACCESSIONS.items() if form.match(name)), ""):
        return kind
    numbered = re.fullmatch(r"([^\W\d_]{4,})[ _.-]?\d+", name)  # gene_7, Sample 12
    return suggests(numbered[1]) if numbered and not has_two_meanings(name) else ""


def transpose(table: Table, options: ReadOptions) -> Table:
    """The table with the file's rows as its columns. The old one gives up its values."""
    table.notes.append("transposed")
    named_by, samples = _choose_columns(table, options)
    names, table.reading.keys["feature_names"] = None, "none"
    if named_by is not None:
        table.reading.mark("column", [table.columns[named_by]], "feature names")
        table.reading.keys["feature_names"] = table.finder.key(named_by)
        # A corner such as "gene" describes the rows, not the header.
        corner = "" if suggests(table.name(named_by)) == "feature" else table.name(named_by)
        names = [*table.texts(named_by), corner] if table.names else table.texts(named_by)
    n, positions, header = len(table.rows), table.rows, [table.name(j) for j in samples]
    positions = [*positions, table.header_row] if table.names else positions
    row_texts, column_texts = table.row_texts, table.column_texts

    def turned_columns(chosen: Sequence[int]) -> list[list[str]]:
        fetched = iter(row_texts([i for i in chosen if i < n]))
        rows = (next(fetched) if i < n else None for i in chosen)
        return [header if cells is None else [cells[j] for j in samples] for cells in rows]

    def turned(matrix: np.ndarray) -> np.ndarray:
        together = samples and samples[-1] - samples[0] + 1 == len(samples)
        return (matrix[:, samples[0] : samples[-1] + 1] if together else take(matrix, samples)).T

    values, table.values = turned(table.values), np.empty((0, 0))
    return Table(
        values,
        turned(table.kinds),
        names,
        [table.columns[j] for j in samples],
        positions,
        turned_columns,
        lambda chosen: column_texts([samples[i] for i in chosen]),
        table.notes,
        transposed=True,
        guess_unnamed=table.guess_unnamed,
        reading=table.reading,
    )


def _choose_columns(table: Table, options: ReadOptions) -> tuple[int | None, list[int]]:
    """The file's column that names the features, and those that are samples."""
    finder, width = table.finder, len(table.columns)
    numbers = tally(table.kinds, axis=1)[0]
    if not numbers.any():
        remedy = Remedy("Check {} and {}.", Key("data.sep"), Key("data.header"))
        raise InputError("It holds no numbers.", remedy=remedy)
    measured = 2 * numbers >= np.median(numbers[numbers > 0])  # not the rows of labels
    numbers, words = tally(table.kinds[measured])
    in_use = (table.kinds != MISSING).any(axis=0)
    used = [j for j in range(width) if in_use[j] or table.name(j)]
    table.reading.mark("column", (table.columns[j] for j in set(range(width)) - set(used)), "empty")
    named_by = finder.one("feature_names", options.feature_names)
    chosen = finder.every("columns", options.columns) - {named_by}
    guess = options.guess and (table.guess_unnamed or bool(table.names))
    about = [j for j in used if guess and words[j] > numbers[j] and j not in chosen]
    for j in (j for j in used[: 2 * guess] if j not in {*about, *chosen} and numbers[j]):
        name, cells = table.name(j), table.values[measured, j]
        keyed = suggests(name) in ("nameless", "feature") or name.lower() in ("id", "name", "index")
        keyed &= bool(table.names)
        if len(cells) >= 8 and proofs.is_scale(cells) and not proofs.counts_up(cells):
            about.insert(sum(words[k] > numbers[k] for k in about), j)
        elif len(cells) >= 5 and proofs.counts_up(cells):
            about.append(j)  # a count names the features only if nothing else does
        elif j == used[0] and (keyed or (annotates(name) and proofs.identifies(name, cells))):
            about.insert(0 if keyed else len(about), j)
    free = sorted(set(used) - {*about, named_by})
    empty = [j for j in free if not numbers[j] + words[j]]
    samples = sorted((chosen & set(free) if chosen else set(free)) - set(empty))
    if guess and not chosen and samples[1:]:
        described = _annotations(table, samples, measured, options)
        about, samples = about + described, sorted(set(samples) - set(described))
    named_by = about[0] if about and options.feature_names is None else named_by
    if chosen:
        table.leave_out(sorted(set(used) - {*samples, named_by}), "left out as not in data.columns")
    else:
        about = [j for j in about if j != named_by]
        table.leave_out(about, "left out as descriptions", "else data.columns=")
        table.leave_out(empty, "left out as empty")
    return named_by, samples


def _annotations(
    table: Table, columns: list[int], measured: np.ndarray, options: ReadOptions
) -> list[int]:
    """The leading columns that are named as IDs, lengths or positions, and are unlike samples.

    Columns at either end with only one of these two signs stay, with a warning.
    """
    named = list(takewhile(lambda j: annotates(table.name(j)), columns[:-1]))
    shown, finder = proofs.outer(columns), table.finder
    rows = np.array(spread(np.flatnonzero(measured).tolist(), 500))
    seen = table.values[rows[:, None], np.array(shown)]
    odd, agrees = proofs.compare_with_samples(seen, slice(max(len(named), len(shown) // 3), None))
    found = [
        j
        for j, column, is_odd in zip(named, seen.T, odd & ~agrees, strict=False)
        if proofs.is_whole(column) and (is_odd or proofs.identifies(table.name(j), column))
    ]
    unlike = {*np.compress(odd | (np.isin(shown, named) & ~agrees), shown).tolist()}
    dropped = {j for name in options.drop if not span(name) for j in finder.matches(name)}
    rest = [j for j in columns if j not in found and j not in dropped]
    ends = sorted({j for side in (rest, rest[::-1]) for j in takewhile(unlike.__contains__, side)})
    if 0 < len(ends) <= len(rest) - 2:
        key = "drop", [*options.drop, *map(finder.key, ends)]
        if not all(finder.key(j).isidentifier() for j in ends):  # a position would mean a row
            key = "columns", finder.numbered({*rest} - {*ends})
        table.notes.append(warning(f"{finder.titles(ends)} may describe the features", *key))
    return found
