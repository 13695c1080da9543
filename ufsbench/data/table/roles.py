"""What each column of a table is: a feature, the label, the sample names, or left out."""

from collections import defaultdict

import numpy as np

from ufsbench.data.options import ReadOptions
from ufsbench.data.table.cells import ABSENT, MISSING, TEXT, parse
from ufsbench.data.table.lookalikes import counters, few_valued, is_whole, warn_of_lookalikes
from ufsbench.data.table.names import Finder, listed, suggests
from ufsbench.data.table.table import Table, tally
from ufsbench.support.errors import InputError

_TEXT_COLUMNS_SEEN = 12


class Roles:
    """The keys decide first, then names and contents. Whatever is assumed goes in the notes."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table = table
        n, width = table.values.shape
        finder = Finder([table.feature_name(j) for j in range(width)], table.columns, table.noun)
        self.label = finder.one("label", options.label)
        self.samples = finder.one("samples", options.samples)
        # In a transposed table, data.drop may name the file's columns too, which are samples.
        self.unmatched = [
            name for name in options.drop if table.transposed and not finder.matches(name)
        ]
        given = {j for j in (self.label, self.samples) if j is not None}
        if self.label is not None and self.label == self.samples:
            raise InputError(f"data.label and data.samples name the same {table.noun}. Unset one.")
        kept = finder.every("keep", options.keep) - given
        drop = [name for name in options.drop if name not in self.unmatched]
        dropped = finder.every("drop", drop) - given - kept
        self._left_out: dict[str, list[int]] = defaultdict(list, {"as asked": sorted(dropped)})

        numbers, words = tally(table.kinds)
        decided = given | kept | dropped
        free = [j for j in range(width) if j not in decided and numbers[j] + words[j]]
        empty = [j for j in np.flatnonzero(numbers + words == 0).tolist() if j not in decided]
        self._left_out["as empty"] = [
            j for j in empty if table.name(j) or (free and free[0] < j < free[-1])
        ]
        self._hints = {j: suggests(table.name(j)) if table.names else "" for j in free}
        textual = [j for j in free if words[j] > numbers[j] or (words[j] and self._names_text(j))]
        seen = sorted(textual, key=lambda j: not self._hints[j])[:_TEXT_COLUMNS_SEEN]
        wanted = sorted({*seen, *textual[-1:], *given})
        self._texts = dict(zip(wanted, table.column_texts(wanted), strict=True))
        self._text = [j for j in textual if not self._is_censored(j, numbers[j])]
        self._numeric = sorted(set(free) - set(self._text))
        self._first = free[0] if free and not any(j < free[0] for j in decided - given) else None

        identifiers, classes = self._identifiers(n), self._classes(options.label is None)
        if options.label is None:
            self._choose_label(classes)
        if options.samples is None:
            self._choose_samples(identifiers)
        taken = {self.label, self.samples}
        for reason, columns in (
            ("as row numbers or IDs (else data.keep=)", identifiers),
            ("as label-like (see data.label=, data.keep=)", classes),
            ("as text", self._text),
        ):
            self._left_out[reason] = [j for j in columns if j not in taken]
            taken.update(columns)
        self.features = sorted((set(self._numeric) - taken) | kept)
        for reason, columns in self._left_out.items():
            if columns:
                table.notes.append(f"left out {reason}: {listed([*map(table.title, columns)])}")
        if free and self._hints[free[0]] == "feature" and not table.transposed:
            table.notes.append("if the rows are features, set data.transpose=true")
        unsure = [j for j in self.features if j not in kept]
        warn_of_lookalikes(table, unsure, self.label is None and options.label is None)

    def texts(self, j: int) -> list[str]:
        if j not in self._texts:
            self._texts[j] = self._table.column_texts([j])[0]
        return self._texts[j]

    def _names_text(self, j: int) -> bool:
        """Whether a column of mixed numbers and words is named as one that may hold both."""
        column = self._table.values[:, j]
        return self._hints[j] not in ("", "nameless") and is_whole(column[~np.isnan(column)])

    def _is_censored(self, j: int, numbers: int) -> bool:
        """Whether a column is measurements with one word, such as ND, in most of its cells."""
        if numbers < 2 or j not in self._texts or self._hints[j]:
            return False
        return len({text for text in self._texts[j] if parse(text)[0] == TEXT}) == 1

    def _identifiers(self, n: int) -> list[int]:
        """The numeric columns that number or identify the rows."""
        table, found = self._table, []
        counting = counters(table.values)
        for j in self._numeric:
            hint, first = self._hints[j], j == self._first
            if hint == "nameless":
                fits = first or j in counting or table.name(j).startswith("Unnamed: 0")
            elif hint in ("sample", "feature"):
                column = table.values[:, j]
                fits = is_whole(column[~np.isnan(column)])
                ends_in_id = table.name(j).lower().endswith("id")
                fits &= ends_in_id or j == self._numeric[0] or len(np.unique(column)) == n
            else:
                fits = j in counting and n >= (5 if first and not table.names else 10)
                fits &= table.guess_unnamed or bool(table.names)
            if fits:
                found.append(j)
        self._numeric = sorted(set(self._numeric) - set(found))
        return found

    def _classes(self, guess: bool) -> list[int]:
        """The columns that could be the label."""
        table, n = self._table, len(self._table.rows)
        found = []
        for j in self._text:
            if j in self._texts and self._hints[j] not in ("sample", "feature"):
                distinct = len(set(self._texts[j]) - {""})
                repeats = 1 < distinct <= min(max(n // 2, 3), n - 1)
                if repeats or self._hints[j] in ("label", "group"):
                    found.append(j)
        has_x = any(name in ("x", "X") for name in table.names or ())
        for j in self._numeric:
            if self._hints[j] in ("label", "group"):
                column = table.values[:, j]
                whole = is_whole(column[~np.isnan(column)])
                if table.name(j) in ("y", "Y"):  # or a coordinate
                    fits = whole and not has_x and len(np.unique(column)) <= max(n // 2, 3)
                else:
                    fits = whole or table.name(j).lower() in ("label", "class", "target")
                if fits:
                    found.append(j)
        if guess and not found and not table.names and table.guess_unnamed and self._numeric[2:]:
            few = few_valued(table.values, self._numeric)
            if few in (self._numeric[:1], self._numeric[-1:]):
                found = few
        return sorted(found)

    def _choose_label(self, classes: list[int]) -> None:
        """The one column that is most plainly named as a label, if it is complete."""
        table = self._table
        ranked = ([j for j in classes if self._hints[j] == hint] for hint in ("label", "group"))
        best = next(filter(None, ranked), classes)
        if len(best) != 1:
            return
        j = best[0]
        if j in self._text:
            usable = not any(text.lower() in ABSENT for text in self.texts(j))
        else:
            usable = not (table.kinds[:, j] == MISSING).any() and is_whole(table.values[:, j])
        if usable:
            self.label = j
            if self._hints[j] != "label":
                key = "label=" if j in self._text else f"keep={table.key(j)}"
                table.notes.append(f"{table.title(j)} taken as the label (else data.{key})")

    def _choose_samples(self, identifiers: list[int]) -> None:
        table, n = self._table, len(self._table.rows)
        named = []
        for j in self._text:
            if j in self._texts and j != self.label and self._hints[j] not in ("label", "group"):
                distinct = len(set(self._texts[j]) - {""})
                if distinct == n or ((j == self._first or self._hints[j]) and distinct > n / 2):
                    named.append(j)
        named += [j for j in identifiers if len(np.unique(table.values[:, j])) == n]
        if not named:
            return
        j = self.samples = min(named, key=lambda j: (j not in self._text, not self._hints[j], j))
        remedy = "" if j in self._text else f" (else data.keep={table.key(j)})"
        table.notes.append(f"sample names from {table.title(j)}{remedy}")
