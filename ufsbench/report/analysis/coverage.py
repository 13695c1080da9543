"""Finding what can be averaged when some results are missing."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import combinations
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)


def complete_block(
    has: Mapping[Key, Collection[str]], data: Sequence[str]
) -> tuple[list[Key], list[str]]:
    """Rows and data sets such that every row has every data set, covering many cells.

    The candidates are the data sets of one row, those that two rows share, and those that all
    share. A block that compares rows beats one that holds a single row.
    """
    patterns = {frozenset(found).intersection(data) for found in has.values()} - {frozenset()}
    if not patterns:
        return [], []
    candidates = patterns | {a & b for a, b in combinations(patterns, 2)}
    candidates.add(frozenset.intersection(*patterns))
    blocks = [
        ([row for row in has if shared.issubset(has[row])], [d for d in data if d in shared])
        for shared in sorted(filter(None, candidates), key=sorted)
    ]
    return max(blocks, key=lambda b: (len(b[0]) > 1, len(b[0]) * len(b[1]), len(b[0])))


def widened_block(
    has: Mapping[Key, Collection[str]], data: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The data sets of the complete block, and the others that most of its rows have.

    So a row that lacks a few takes none from the rest, while those of another study stay out.
    """
    rows, shared = complete_block(has, data)
    others = [name for name in data if name not in shared]
    return shared, [d for d in others if is_most(sum(d in has[row] for row in rows), len(rows))]


def is_most(part: int, whole: int) -> bool:
    return 2 * part > whole
