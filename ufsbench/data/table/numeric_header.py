"""Whether a first row of numbers holds names, not a sample."""

from itertools import pairwise

from ufsbench.data.table.cells import TEXT, parse
from ufsbench.data.table.names import suggests
from ufsbench.data.table.seen import Seen


def is_numeric_header(row: Seen, below: list[Seen], numeric: list[int], textual: list[int]) -> bool:
    """Whether a row of mostly numbers holds names: wavelengths, years, or 1, 2, 3 in any order."""
    if not below:
        return False
    for j in (*textual, *numeric):
        role = suggests(row.cells[j])
        recurs = any(other.cells[j] == row.cells[j] for other in below)
        if role not in ("", "nameless") and len(row.cells[j]) > 1 and not recurs:
            return True
    if sum(_is_foreign(row.cells[j], [other.cells[j] for other in below]) for j in textual) > max(
        1, len(textual) / 2
    ):
        return True
    values = row.values(numeric)
    if not row.cells[0] and all(other.cells[0] for other in below):
        index = [value for other in below for value in other.values([0])]
        if 0 in textual or (len(index) > 1 and _counts(index)):
            return len(set(values)) == len(values)
    others = [other.values(numeric) for other in below]
    if _counts(values) and len(values) > 1 and not _counts(others[0]):
        fractions = all(any(value % 1 for value in other) for other in others)
        return fractions or len(values) >= 5 or (values[0] == 0 and len(values) >= 3)
    if len(values) >= 5 and _counts(sorted(values)) and not any(_counts(sorted(o)) for o in others):
        return True
    if len(set(values)) == len(values) >= 5 and is_numbering([row, *below], numeric, 0.5):
        return True
    if _is_scale(values) and not any(map(_is_scale, others)):
        return True
    return len(values) >= 8 and _monotone(values) and not any(map(_monotone, others))


def _is_foreign(cell: str, below: list[str]) -> bool:
    """Whether a word stands above a column of a few recurring words, and is none of them."""
    return parse(cell)[0] == TEXT and cell not in below and 5 * len(set(below)) <= len(below)


def _counts(values: list[float]) -> bool:
    return bool(values) and values[0] in (0, 1) and all(b - a == 1 for a, b in pairwise(values))


def _is_scale(values: list[float]) -> bool:
    """Years or wavelengths: large whole numbers in even steps."""
    if len(values) < 2 or any(value < 100 or value % 1 for value in values):
        return False
    steps = {b - a for a, b in pairwise(values)}
    years = all(1900 <= value <= 2100 for value in values) and _monotone(values)
    return years or (len(values) > 2 and len(steps) == 1 and 0 not in steps)


def _monotone(values: list[float]) -> bool:
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))


def is_numbering(rows: list[Seen], numeric: list[int], share: float = 0) -> bool:
    """Whether only the first row is all positive whole numbers, as a row of replicates' is.

    In each of the others, more than ``share`` of the numbers must have a fraction.
    """
    if len(rows) < 4 or len(first := rows[0].values(numeric)) < 4:
        return False
    others = (row.values(numeric) for row in rows[1:])
    fractional = all(sum(v % 1 > 0 for v in values) > share * len(values) for values in others)
    return fractional and all(value > 0 and not value % 1 for value in first)
