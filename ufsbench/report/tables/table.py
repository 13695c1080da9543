"""A table, whatever it is written as, and the fixed legend of its marks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from ufsbench.report.analysis.wording import FROM_FILE, OURS, number
from ufsbench.support.text import printable

MISSING = "–"


class Mark(NamedTuple):
    """CSV spells out the ``meaning``, and a legend adds the ``consequence``."""

    sign: str
    meaning: str
    consequence: str = ""


MARKS = {
    "better": Mark("↑", "significantly better than the baseline"),
    "worse": Mark("↓", "significantly worse than the baseline"),
    "stand_in": Mark("§", "not at the declared default, which was not run"),
    "told": Mark("#", "told the number of classes"),
    "used_batches": Mark("&", "used the batches"),
    "unrepeatable": Mark("~", "ranked differently in two runs with one seed"),
    "favoured": Mark("◊", "shuffled probes favour sieve and panel, whose screen tests for them"),
    "outdated": Mark("¶", "computed with older code", ", until its study is repeated"),
    "partial": Mark("°", "no result on some of the data sets", ", where it ranks last"),
    "nonconvex": Mark("†", "a setting outside the method's convex range"),
    "unconverged": Mark("‡", "the solver stopped before it converged"),
}
"""Each mark, under the name of the column that flags it in a frame."""

_REMARKS = {
    OURS: f"one of {OURS}'s own methods",
    FROM_FILE: "read from a file of results, as its author reports them",
}

METHOD_FLAGS = ("told", "used_batches", "unrepeatable")
"""The marks that a method has in every table."""
NAME_FLAGS = ("stand_in", *METHOD_FLAGS, "favoured", "outdated", "partial")
SOLVER_FLAGS = ("nonconvex", "unconverged")


@dataclass(frozen=True)
class ReportCell:
    """``text`` is shown, and ``value`` goes to CSV. ``place`` is 1 for the best, 2 for the next.

    A ``spread``, such as " ± 3.3", follows the text. So does a ``remark``, in brackets, but in CSV
    that goes with the marks. A page colours the cell by its ``shade``, from -1 to 1 for the best.
    """

    text: str
    value: float | None = None
    marks: str = ""
    remark: str = ""
    shade: float = 0.0
    spread: str = ""
    place: int = 0

    @property
    def shown(self) -> str:
        return f"{self.text} ({self.remark})" if self.remark else self.text


@dataclass(frozen=True)
class ReportColumn:
    """Text is aligned to the left, and numbers to the right."""

    title: str
    cells: list[ReportCell]
    is_text: bool = False

    @property
    def title_lines(self) -> list[str]:
        """The title, on two lines if that makes the column narrower."""
        words = printable(self.title).split(" ")
        room = max((len(cell.shown + cell.spread) for cell in self.cells), default=0)
        breaks = ([" ".join(words[:i]), " ".join(words[i:])] for i in range(1, len(words)))
        return min([[" ".join(words)], *breaks], key=lambda lines: max(room, *map(len, lines)))

    def only(self, wanted: Iterable[bool]) -> ReportColumn:
        """The column with blank cells in the lines to which it does not apply."""
        pairs = zip(self.cells, wanted, strict=True)
        return replace(self, cells=[cell if applies else ReportCell("") for cell, applies in pairs])

    def placed(self, sign: int, competing: Iterable[bool] | None = None) -> ReportColumn:
        """Mark the best two, by the digits shown, among the cells that compete.

        The worst value is never marked as second, nor a lone cell as best.
        """
        rivals = self if competing is None else self.only(competing)
        shown = {i: sign * float(c.text) for i, c in enumerate(rivals.cells) if c.value is not None}
        distinct = sorted(set(shown.values()), reverse=True)
        top = distinct[: 2 if len(distinct) > 2 else 1] if len(shown) > 1 else []
        cells = list(self.cells)
        for index in (index for index, value in shown.items() if value in top):
            cells[index] = replace(cells[index], place=top.index(shown[index]) + 1)
        return replace(self, cells=cells)


@dataclass(frozen=True)
class ReportTable:
    """The first ``keys`` columns name a line. CSV has no caption, so it gets ``context`` instead.

    A rule is drawn wherever a line's entry in ``groups`` changes, and a page tints it by ``kinds``.
    ``family`` names the tests that Holm's correction covers, if there are arrows or p-values.
    If it ``wraps``, the last column holds sentences, which may take several lines.
    """

    name: str
    caption: str
    columns: list[ReportColumn]
    notes: list[str] = field(default_factory=list)
    context: dict[str, str] = field(default_factory=dict)
    family: str = ""
    keys: int = 1
    groups: Sequence[object] = ()
    kinds: Sequence[str] = ()
    wraps: bool = False

    @property
    def header(self) -> list[str]:
        return [column.title for column in self.columns]

    @property
    def lines(self) -> list[tuple[ReportCell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def cells(self) -> list[ReportCell]:
        return [cell for column in self.columns for cell in column.cells]

    def starts_group(self, line: int) -> bool:
        return 0 < line < len(self.groups) and self.groups[line] != self.groups[line - 1]

    def legend(self, places: str = "Best in bold, second underlined.") -> list[str]:
        """Short sentences: how it shows any places, what its marks mean, and its tests."""
        cells = self.cells
        sentences = [places] if any(cell.place for cell in cells) else []
        sentences += mark_key(cells)
        if self.family:
            sentences.append(f"Wilcoxon's test, with Holm's correction over {self.family}.")
        return sentences

    @property
    def footer(self) -> list[str]:
        """The paragraphs under the table."""
        return [text for text in [" ".join(self.legend()), *self.notes] if text]

    def take(self, lines: Sequence[int]) -> ReportTable:
        """Some of the lines."""
        return replace(
            self,
            columns=[replace(c, cells=[c.cells[i] for i in lines]) for c in self.columns],
            groups=self.groups and [self.groups[i] for i in lines],
            kinds=self.kinds and [self.kinds[i] for i in lines],
        )

    def blocks(self, widths: Sequence[float], room: float) -> list[ReportTable]:
        """The table cut into as few blocks of columns as fit the room, each led by the keys.

        The blocks have equally many columns, and would fit even with their columns in line.
        """
        keys, rest = sum(widths[: self.keys]), range(self.keys, len(widths))
        size = 1
        for parts in range(1, len(rest) + 1):
            size = math.ceil(len(rest) / parts)
            if keys + sum(max(widths[start::size]) for start in rest[:size]) <= room:
                break
        return [
            replace(self, columns=self.columns[: self.keys] + self.columns[start : start + size])
            for start in rest[::size]
        ] or [self]


def mark_key(cells: Iterable[ReportCell]) -> list[str]:
    """The meaning of each mark that the cells use."""
    used = {sign for cell in cells for sign in [*cell.marks, cell.remark]}
    key = [f"{m.sign} {m.meaning}{m.consequence}." for m in MARKS.values() if m.sign in used]
    return key + [
        f"({remark}) {meaning}." for remark, meaning in _REMARKS.items() if remark in used
    ]


def marks(frame: pd.DataFrame, flags: Iterable[str]) -> list[str]:
    """For each row, the signs of those of the flags that the frame has and that are set."""
    signs = [""] * len(frame)
    for flag in (flag for flag in flags if flag in frame):
        for row in frame[flag].eq(True).to_numpy().nonzero()[0]:
            signs[row] += MARKS[flag].sign
    return signs


def words(title: str, texts: Iterable[str], **fields: Iterable[Any]) -> ReportColumn:
    """A column of text. ``fields`` give each cell's other fields, such as its ``marks``."""
    cells = [
        ReportCell(text, **dict(zip(fields, others, strict=True)))
        for text, *others in zip(texts, *fields.values(), strict=True)
    ]
    return ReportColumn(title, cells, is_text=True)


def numbers(
    title: str,
    values: Iterable[float | None],
    show: Callable[[float], str] = number,
    **fields: Iterable[Any],
) -> ReportColumn:
    """A column of numbers, of which any may be missing. ``fields`` are as in ``words``."""
    cells = []
    for value, *others in zip(values, *fields.values(), strict=True):
        extra = dict(zip(fields, others, strict=True))
        if value is None or math.isnan(value):
            cells.append(ReportCell(MISSING, remark=extra.get("remark", "")))
        else:
            cells.append(ReportCell(show(value), float(value), **extra))
    return ReportColumn(title, cells)


def names(methods: pd.DataFrame, flags: Iterable[str] = NAME_FLAGS) -> ReportColumn:
    """The column of the methods' names, with their remarks and marks."""
    return words("Method", methods["name"], marks=marks(methods, flags), remark=methods.remark)


def gain_column(
    title: str, gains: pd.DataFrame, show: Callable[[float], str] | None = None
) -> ReportColumn:
    """Mean gains, each with an arrow if it is significant."""
    return numbers(title, gains.gain, show or signed, marks=gain_marks(gains))


def gain_marks(gains: pd.DataFrame) -> list[str]:
    return marks(gains.assign(outdated=gains.gain_outdated), ["better", "worse", "outdated"])


def line_kinds(methods: pd.DataFrame) -> list[str]:
    """Each line's role, or "ours" for a method of this project."""
    return methods.role.mask(methods.ours, "ours").tolist()


def plain_table(frame: pd.DataFrame) -> ReportTable:
    """A frame as it is, for CSV."""

    def cell(value: object) -> ReportCell:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return ReportCell("", None if math.isnan(value) else value)
        return ReportCell("" if value is None else str(value))

    columns = [ReportColumn(title, list(map(cell, own.tolist()))) for title, own in frame.items()]
    return ReportTable("", "", columns)


def signed(value: float) -> str:
    return number(value, "+")


def whole(value: float) -> str:
    return f"{value:,.0f}"


def two_decimals(value: float) -> str:
    return f"{value:.2f}"
