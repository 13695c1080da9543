"""Where the table lies among a file's first rows: title, header, units and data."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from ufsbench.data.options import ReadOptions
from ufsbench.data.table.cells import BREAK, MISSING, ODD, TEXT, Row, parse, tidy
from ufsbench.data.table.names import suggests
from ufsbench.support.text import count

_SEEN_COLUMNS = 200


@dataclass(frozen=True)
class Layout:
    """``start`` is the number of the first row of data, and ``width`` the cells in a row."""

    header: Row | None
    start: int
    width: int
    guessed: bool = True
    """False if the file's format has said that the header holds the names and nothing else."""


class _Seen:
    """The cells at both ends of a row, which are enough to tell what the row is."""

    def __init__(self, row: Row, width: int) -> None:
        self.row, self.number = row, row[0]
        cells = row[1].split(BREAK)
        self.length = len(cells)
        if len(cells) == width - 1 and cells[-1].strip() and width > 1:
            cells.insert(0, "")  # as R writes a header
        cells = (cells + [""] * width)[:width]
        del cells[_SEEN_COLUMNS:-5]
        self.cells = [tidy(cell) for cell in cells]
        self.kinds = [parse(cell)[0] for cell in cells]
        self.filled = sum(map(bool, self.cells))

    def numbers(self, columns: list[int]) -> int:
        return sum(self.kinds[j] <= ODD for j in columns)

    def words(self, columns: list[int]) -> int:
        return sum(self.kinds[j] == TEXT for j in columns)

    def values(self, columns: list[int]) -> list[float]:
        return [parse(self.cells[j].replace(",", "."))[1] for j in columns if self.kinds[j] <= ODD]


def find_layout(head: list[Row], options: ReadOptions, notes: list[str]) -> Layout:
    """Judge the first rows. With ``data.header``, they begin at that row."""
    later = [line for _, line in head[len(head) // 2 :] if not line.startswith("#")]
    widths = Counter(line.count(BREAK) + 1 for line in later or [head[-1][1]])
    first = head[0][1].count(BREAK) + 1
    width = max(widths, key=lambda w: (widths[w], w == first, w))
    rows = [_Seen(row, width) for row in head]
    body = rows[len(rows) // 2 :]
    numeric, textual = [], []
    for j in range(len(rows[0].cells)):
        numbers, words = (sum(f(row, [j]) for row in body) for f in (_Seen.numbers, _Seen.words))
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
    elif named and not options.transpose and _is_numbering(below, numeric):
        number = below[0].number
        notes.append(
            f"row {number} kept as a sample but may be a header (then data.header={number})"
        )
    return Layout(rows[at].row if named else None, start, width)


def _find_top(
    rows: list[_Seen], numeric: list[int], textual: list[int], width: int, guess: bool
) -> tuple[int, bool]:
    """The table's first row, and whether that is a header."""
    if not numeric:
        return 0, guess
    usual = median_high(row.numbers(numeric) for row in rows if row.numbers(numeric))
    in_use = len(numeric) + len(textual)

    def is_title(row: _Seen) -> bool:
        opening = next((kind for kind in row.kinds if kind != MISSING), MISSING)
        sparse = row.filled <= max(1, in_use / 2) and row.filled < in_use
        short = row.length < width - 1 or (row.length != width and not row.numbers(numeric))
        return (sparse or short) and (opening == TEXT or (short and row.filled == 1))

    def is_data(row: _Seen) -> bool:
        numbers = row.numbers(numeric)
        return numbers > usual / 2 and numbers >= row.words(numeric) and not is_title(row)

    data = next((i for i, row in enumerate(rows) if is_data(row)), len(rows) - 1)
    named = [i for i, row in enumerate(rows[:data]) if _is_names(row, numeric, in_use)]
    if named and guess:
        return max(named, key=lambda i: _fit(rows[i], width)), True
    if guess and _is_numeric_header(rows[data], rows[data + 1 :], numeric, textual):
        return data, True
    return next((i for i, row in enumerate(rows[:data]) if not is_title(row)), data), False


def _is_names(row: _Seen, numeric: list[int], in_use: int) -> bool:
    words, numbers = row.words(numeric), row.numbers(numeric)
    full = row.filled > min(2, in_use / 2) or row.filled == row.length == in_use - 1
    return words > numbers and (full or words == len(numeric))


def _fit(row: _Seen, width: int) -> tuple[bool, int, bool, bool]:
    """Of several rows of words, the header is as wide as the data and has the most names."""
    distinct = len(set(row.cells[1:]) - {""}) + (row.filled > 1 or width <= 2)
    remark = row.row[1].startswith("#") or row.cells[0].endswith(":")
    return abs(row.length - width) <= 1, distinct, not remark, row.length == width


def _is_numeric_header(
    row: _Seen, below: list[_Seen], numeric: list[int], textual: list[int]
) -> bool:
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
    if len(set(values)) == len(values) >= 5 and _is_numbering([row, *below], numeric, 0.5):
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


def _is_numbering(rows: list[_Seen], numeric: list[int], share: float = 0) -> bool:
    """Whether only the first row is all positive whole numbers, as a row of replicates' is.

    In each of the others, more than ``share`` of the numbers must have a fraction.
    """
    if len(rows) < 4 or len(first := rows[0].values(numeric)) < 4:
        return False
    others = (row.values(numeric) for row in rows[1:])
    fractional = all(sum(v % 1 > 0 for v in values) > share * len(values) for values in others)
    return fractional and all(value > 0 and not value % 1 for value in first)


def _is_units(row: _Seen, numeric: list[int], textual: list[int]) -> bool:
    """Words under the numeric columns' names, with no sample name or label beside them."""
    units = [row.cells[j] for j in numeric if row.cells[j]]
    if row.numbers(numeric) or len(units) < 2 or any(unit.startswith("#") for unit in units):
        return False
    if not textual:
        return row.words(numeric) > 1 and len(set(units)) > 1
    blank = all(row.cells[j].lower().strip("[]()-") in ("", "unit", "units") for j in textual)
    return blank and (row.words(numeric) > 0 or set(units) == {"-"})
