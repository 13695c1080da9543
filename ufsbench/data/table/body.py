"""The rows below a table's header, gone through as often as needed and never held whole."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from ufsbench.data.table.cells import BREAK, ODD, Row, parse, tidy
from ufsbench.data.table.layout import Layout
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy
from ufsbench.support.text import count

_PROSE = re.compile(r"\w\W? \w+\W+\w|: ")
_WIDE = 20


class Body:
    """The rows of data, each brought to the table's width or refused."""

    def __init__(self, rows: Callable[[], Iterable[Row]], layout: Layout, sep: str) -> None:
        self._rows, self._layout, self._sep = rows, layout, sep
        self.width = self._needed = layout.width
        self.names: list[str] | None = None
        self.short = False
        self.remarks: set[int] = set()
        self._edges: dict[int, list[str]] = {}
        self._last: deque[Row] = deque(maxlen=8)
        if layout.header:
            names = [tidy(name) for name in layout.header[1].split(BREAK)]
            if names[0] == "#" and len(names) == self.width + 1:
                del names[0]
            elif layout.guessed and names[0].startswith("# "):  # as numpy.savetxt writes a header
                names[0] = names[0][2:].strip()
            self.short = len(names) == self.width - 1 and not self._ends_blank()
            names = [""] * self.short + names
            while names and not names[-1] and len(names) > self.width:
                names.pop()
            if len(names) + 1 < self.width and not self._ends_blank():
                raise self._ragged(layout.header[0], len(names))
            self.width = max(self.width, len(names))
            self.names = names + [""] * (self.width - len(names))
            self._needed = max((j + 1 for j, name in enumerate(names) if name), default=0)

    def _ends_blank(self) -> bool:
        """Whether every row of data ends in a separator."""
        top = self._layout.header[0] if self._layout.header else 0
        lines = (line for number, line in self._rows() if number > top)
        return not any(line.rpartition(BREAK)[2].strip() for line in lines)

    def __iter__(self) -> Iterator[Row]:
        held: list[Row] = []  # sentences, which are footnotes unless data follows them
        for number, line in self._rows():
            if number < self._layout.start:
                continue
            if self.names and self._layout.header and number == self._layout.header[0]:
                line = BREAK.join(self.names)
            if line.startswith("#") and self._is_comment(line):
                self.remarks.add(number)
            elif self.width > 1 and BREAK not in line.strip() and _PROSE.search(line):
                held.append((number, line))
            else:
                for row in (*held, (number, line)):
                    yield row[0], self._fitted(*row)
                held.clear()
        self.remarks.update(number for number, _ in held)

    def remembered(self) -> Iterator[Row]:
        """The rows, keeping the outer columns and last rows, which mostly spares another pass."""
        first: list[str] = []
        last: list[str] = []
        for number, line in self:
            self._last.append((number, line))
            if self.width >= _WIDE:
                first.append(line[: line.index(BREAK)])
                last.append(line[line.rindex(BREAK) + 1 :])
            yield number, line
        self._edges = {0: first, self.width - 1: last} if first else {}

    def _is_comment(self, line: str) -> bool:
        """Whether a line that begins with # is a comment, unlike a row that begins with #N/A."""
        cells = line.split(BREAK)
        if len(cells) == self.width:
            return line.startswith("# ") and BREAK not in line.strip()
        return not any(parse(cell)[0] <= ODD for cell in cells[1:]) or self._sep == " "

    def _fitted(self, number: int, line: str) -> str:
        length = line.count(BREAK) + 1
        if length > self.width:
            kept, *extra = line.rsplit(BREAK, length - self.width)
            if not "".join(extra).strip():
                return kept
        elif length >= self._needed:
            return line + BREAK * (self.width - length)
        raise self._ragged(number, length)

    def _ragged(self, number: int, length: int) -> InputError:
        return InputError(
            f"Row {number} has {count(length, 'cell')}, and the table has {self.width:,} columns "
            f"(split at {self._sep!r}).",
            remedy=Remedy(
                "Mend that row, quote text that holds the separator, or set {} or {}.",
                Key("data.sep"),
                Key("data.header"),
            ),
        )

    def columns(self, chosen: Sequence[int], length: int) -> list[list[str]]:
        """Whole columns as text. Each row is split from both ends, only as far as needed."""
        if all(j in self._edges for j in chosen):
            return [[tidy(cell) for cell in self._edges[j][:length]] for j in chosen]
        texts: list[list[str]] = [[] for _ in chosen]
        half = self.width // 2
        left = max((j + 1 for j in chosen if j < half), default=0)
        right = max((self.width - j for j in chosen if j >= half), default=0)
        for _, line in self:
            front, back = line.split(BREAK, left), line.rsplit(BREAK, right)
            for text, j in zip(texts, chosen, strict=True):
                text.append(tidy(front[j] if j < half else back[j - self.width]))
        return [text[:length] for text in texts]

    def rows(self, numbers: Sequence[int]) -> list[list[str]]:
        found: dict[int, list[str]] = {}
        at_hand = set(numbers) <= {number for number, _ in self._last}
        for number, line in self._last if at_hand else self:
            if number in numbers:
                found[number] = [tidy(cell) for cell in line.split(BREAK)]
                if number == max(numbers):
                    break
        return [found[number] for number in numbers]
