"""Numbers that a file sets apart as text, by quotes or by a cell's type, while others are plain.

In the first row they are a header. In the first or last column they may be names or classes.
"""

from collections.abc import Sequence

from ufsbench.data.table.cells import NUMBER, TEXT, parse

Marked = Sequence[tuple[str, bool]]
"""A row's cells, each with whether it is set apart."""

ROWS_SEEN = 10


def has_marked_header(rows: Sequence[Marked]) -> bool:
    """Whether the first row is all marked, and has a name that would not pass for a word."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or not all(map(_has_plain_number, rows[1:])):
        return False
    return all(mark for _, mark in rows[0]) and any(c and parse(c)[0] != TEXT for c, _ in rows[0])


def marked_ends(rows: Sequence[Marked], width: int) -> set[int]:
    """Those of the two outer columns that hold marked whole numbers below the first row."""
    body = rows[1:]
    if not body or not all(len(row) == width and _has_plain_number(row) for row in body):
        return set()
    ends = {0, width - 1}
    return {j for j in ends if all(row[j][1] and row[j][0].lstrip("-").isdecimal() for row in body)}


def _has_plain_number(row: Marked) -> bool:
    return any(not mark and parse(cell)[0] == NUMBER for cell, mark in row)
