"""The columns that could be the sample names or the label, judged by values and names."""

from collections.abc import Collection

import numpy as np

from ufsbench.data.table.cells import TEXT, parse
from ufsbench.data.table.names import suggests
from ufsbench.data.table.patterns import (
    class_at_an_end,
    counters,
    dwarfs,
    few_valued,
    in_runs,
    is_issued,
    is_serial,
    is_whole,
)
from ufsbench.data.table.table import Table

_TEXT_COLUMNS_SEEN = 12


class Candidates:
    """The ``free`` columns, which no key or declaration has settled, as ``text`` and ``numeric``.

    ``tallies`` counts each column's numbers and words. ``first`` is the column that leads the
    table, if it is free. The texts of the columns in ``wanted`` are loaded in the same pass.
    """

    def __init__(
        self,
        table: Table,
        free: list[int],
        first: int | None,
        tallies: tuple[np.ndarray, np.ndarray],
        wanted: Collection[int],
    ) -> None:
        self._table, self.first = table, first
        numbers, words = tallies
        self.hints = {j: suggests(table.name(j)) if table.names else "" for j in free}
        textual = [j for j in free if words[j] > numbers[j] or (words[j] and self._names_text(j))]
        seen = sorted(textual, key=lambda j: not self.hints[j])[:_TEXT_COLUMNS_SEEN]
        chosen = sorted({*seen, *textual[-1:], *wanted})
        self.loaded = dict(zip(chosen, table.column_texts(chosen), strict=True))
        self.text = [j for j in textual if not self._is_censored(j, numbers[j])]
        self.numeric = sorted(set(free) - set(self.text))

    def texts(self, j: int) -> list[str]:
        if j not in self.loaded:
            self.loaded[j] = self._table.column_texts([j])[0]
        return self.loaded[j]

    def _names_text(self, j: int) -> bool:
        """Whether a column of mixed numbers and words is named as one that may hold both."""
        column = self._table.values[:, j]
        numbers = column[~np.isnan(column)]
        if self.hints[j] in ("sample", "feature"):
            return self._bears_out_name(j) or (j == self.first and is_serial(numbers))
        return self.hints[j] in ("label", "group") and is_whole(numbers)

    def _is_censored(self, j: int, numbers: int) -> bool:
        """Whether a column is measurements with one word, such as ND, in most of its cells."""
        if numbers < 2 or j not in self.loaded or self.hints[j]:
            return False
        return len({text for text in self.loaded[j] if parse(text)[0] == TEXT}) == 1

    def identifiers(self) -> list[int]:
        """The numeric columns that number or identify the rows. They leave ``numeric``."""
        table, n, found = self._table, len(self._table.rows), []
        counting = counters(table.values)
        for j in self.numeric:
            hint, first = self.hints[j], j == self.first
            if hint == "nameless":
                fits = first or j in counting or table.name(j).startswith("Unnamed: 0")
            elif hint in ("sample", "feature"):
                fits = self._bears_out_name(j) or (j in counting and n >= 10)
            elif first and j in table.in_quotes:
                fits = is_serial(table.values[:, j])
            else:
                fits = j in counting and n >= (5 if first and not table.names else 10)
                if first and not table.name(j) and n >= 20 and is_serial(table.values[:, j]):
                    fits |= dwarfs(table.values, j, self.numeric[1:])
                fits &= table.guess_unnamed or bool(table.names)
            if fits:
                found.append(j)
        self.numeric = sorted(set(self.numeric) - set(found))
        return found

    def _bears_out_name(self, j: int) -> bool:
        """Whether the values of a column that is named as an identifier can be identifiers."""
        name, column = self._table.name(j).lower(), self._table.values[:, j]
        if not is_whole(column := column[~np.isnan(column)]):
            return False
        if name.endswith("id"):
            return True
        if self.hints[j] == "feature" or name.endswith("s"):  # Protein or Cases may be amounts
            distinct = len(np.unique(column)) == len(column) >= 20
            return j == self.first and distinct and is_issued(column)
        return is_serial(column) or in_runs(column)

    def classes(self, guess: bool) -> list[int]:
        """The columns that could be the label."""
        table, n = self._table, len(self._table.rows)
        found = []
        for j in self.text:
            if j in self.loaded and self.hints[j] not in ("sample", "feature"):
                distinct = len(set(self.loaded[j]) - {""})
                repeats = 1 < distinct <= min(max(n // 2, 3), n - 1)
                if repeats or self.hints[j] in ("label", "group"):
                    found.append(j)
        has_x = any(name in ("x", "X") for name in table.names or ())
        for j in self.numeric:
            if self.hints[j] in ("label", "group"):
                column = table.values[:, j]
                whole = is_whole(column[~np.isnan(column)])
                if table.name(j) in ("y", "Y"):  # or a coordinate
                    fits = whole and not has_x and len(np.unique(column)) <= max(n // 2, 3)
                elif self.hints[j] == "group":
                    fits = whole and (n < 10 or not is_serial(column))
                else:
                    fits = whole or table.name(j).lower() in ("label", "class", "target")
                if fits:
                    found.append(j)
        if guess and not found and self.numeric:
            if (last := self.numeric[-1]) in table.in_quotes:
                found = few_valued(table.values, [last])
            if not found and not table.names and table.guess_unnamed and self.numeric[2:]:
                found = class_at_an_end(table.values, self.numeric)
        return sorted(found)
