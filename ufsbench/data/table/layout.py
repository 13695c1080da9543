"""Where the table lies among a file's first rows: title, header, units and data."""

from collections import Counter
from dataclasses import dataclass
from statistics import median_high

from ufsbench.data.options import ReadOptions
from ufsbench.data.table.cells import BREAK, MISSING, TEXT, Row
from ufsbench.data.table.numeric_header import is_numbering, is_numeric_header
from ufsbench.data.table.seen import Seen
from ufsbench.support.text import count


@dataclass(frozen=True)
class Layout:
    """``start`` is the number of the first row of data, and ``width`` the cells in a row."""

    header: Row | None
    start: int
    width: int
    guessed: bool = True
    """False if the file's format has said that the header holds the names and nothing else."""


def find_layout(head: list[Row], options: ReadOptions, notes: list[str]) -> Layout:
    """Judge the first rows. With ``data.header``, they begin at that row."""
    later = [line for _, line in head[len(head) // 2 :] if not line.startswith("#")]
    widths = Counter(line.count(BREAK) + 1 for line in later or [head[-1][1]])
    first = head[0][1].count(BREAK) + 1
    width = max(widths, key=lambda w: (widths[w], w == first, w))
    rows = [Seen(row, width) for row in head]
    body = rows[len(rows) // 2 :]
    numeric, textual = [], []
    for j in range(len(rows[0].cells)):
        numbers, words = (sum(f(row, [j]) for row in body) for f in (Seen.numbers, Seen.words))
        if numbers and numbers >= words:
            numeric.append(j)
        elif words:
            textual.append(j)

    at, named = 0, True
    if not options.header:
        at, named = _find_top(rows, numeric, textual, width, options.header is None)
    top, start = at, rows[at].number + named
    if options.transpose:  # rows of labels may stand above the sample names
        while top and rows[top - 1].filled >= rows[at].filled - 1 > 1:
            top -= 1
        start = rows[top].number
    if top:
        notes.append(f"{count(top, 'row')} above the table skipped")
    if not named and options.header is None:
        notes.append(f"no header (else data.header={rows[at].number})")
    elif named and not options.header and rows[at].numbers(numeric) > rows[at].words(numeric):
        notes.append(
            f"numbers in row {rows[at].number} taken as the header (else data.header=none)"
        )
    below = rows[at + 1 :]
    if named and not options.transpose and below[1:] and _is_units(below[0], numeric, textual):
        notes.append(f"row {below[0].number} skipped as units")
        start = below[1].number
    elif named and not options.transpose and is_numbering(below, numeric):
        number = below[0].number
        notes.append(
            f"row {number} kept as a sample but may be a header (then data.header={number})"
        )
    return Layout(rows[at].row if named else None, start, width)


def _find_top(
    rows: list[Seen], numeric: list[int], textual: list[int], width: int, guess: bool
) -> tuple[int, bool]:
    """The table's first row, and whether that is a header."""
    if not numeric:
        return 0, guess
    usual = median_high(row.numbers(numeric) for row in rows if row.numbers(numeric))
    in_use = len(numeric) + len(textual)

    def is_title(row: Seen) -> bool:
        opening = next((kind for kind in row.kinds if kind != MISSING), MISSING)
        sparse = row.filled <= max(1, in_use / 2) and row.filled < in_use
        short = row.length < width - 1 or (row.length != width and not row.numbers(numeric))
        return (sparse or short) and (opening == TEXT or (short and row.filled == 1))

    def is_data(row: Seen) -> bool:
        numbers = row.numbers(numeric)
        return numbers > usual / 2 and numbers >= row.words(numeric) and not is_title(row)

    data = next((i for i, row in enumerate(rows) if is_data(row)), len(rows) - 1)
    named = [i for i, row in enumerate(rows[:data]) if _is_names(row, numeric, in_use)]
    if named and guess:
        return max(named, key=lambda i: _fit(rows[i], width)), True
    if guess and is_numeric_header(rows[data], rows[data + 1 :], numeric, textual):
        return data, True
    return next((i for i, row in enumerate(rows[:data]) if not is_title(row)), data), False


def _is_names(row: Seen, numeric: list[int], in_use: int) -> bool:
    words, numbers = row.words(numeric), row.numbers(numeric)
    full = row.filled > min(2, in_use / 2) or row.filled == row.length == in_use - 1
    return words > numbers and (full or words == len(numeric))


def _fit(row: Seen, width: int) -> tuple[bool, int, bool, bool]:
    """Of several rows of words, the header is as wide as the data and has the most names."""
    distinct = len(set(row.cells[1:]) - {""}) + (row.filled > 1 or width <= 2)
    remark = row.row[1].startswith("#") or row.cells[0].endswith(":")
    return abs(row.length - width) <= 1, distinct, not remark, row.length == width


def _is_units(row: Seen, numeric: list[int], textual: list[int]) -> bool:
    """Words under the numeric columns' names, with no sample name or label beside them."""
    units = [row.cells[j] for j in numeric if row.cells[j]]
    if row.numbers(numeric) or len(units) < 2 or any(unit.startswith("#") for unit in units):
        return False
    if not textual:
        return row.words(numeric) > 1 and len(set(units)) > 1
    blank = all(row.cells[j].lower().strip("[]()-") in ("", "unit", "units") for j in textual)
    return blank and (row.words(numeric) > 0 or set(units) == {"-"})
