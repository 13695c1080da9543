"""A table as terminal text, CSV or Markdown."""

import csv
import io
import re

from ufsbench.report.tables.table import MARKS, MISSING, Cell, Table
from ufsbench.support.output import spreadsheet_text
from ufsbench.support.text import printable, text_table

PLACES = "Best in bold, second underlined."
_TERMINAL_WIDTH = 130


def as_text(table: Table) -> str:
    """The columns alone, with a star on each one's best. A wide table continues below."""
    rows = [[*table.header]] + [[cell.text for cell in line.cells] for line in table.lines]
    for i in range(len(table.header)):
        tails = ["", *("*" * (r.cells[i].place == 1) + r.cells[i].marks for r in table.lines)]
        room = max(map(len, tails))
        for row, tail in zip(rows, tails, strict=True):
            row[i] += tail.ljust(room)
    return "\n\n".join(
        text_table([[row[i] for i in panel] for row in rows], range(table.left, len(panel)))
        for panel in table.panels(_TERMINAL_WIDTH)
    )


def as_csv(table: Table) -> str:
    """Numbers to 12 digits and unadorned. Marks are spelled out in a last column."""
    marked = bool(table.legend())
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_csv_text, [*table.header, *table.context] + ["marks"] * marked))
    for line in table.lines:
        marks = "; ".join(
            f"{title}: {MARKS[mark]}"
            for title, cell in zip(table.header, line.cells, strict=True)
            for mark in cell.marks
        )
        extra = [*table.context.values()] + [marks] * marked
        writer.writerow([*map(_csv_cell, line.cells), *map(_csv_text, extra)])
    return out.getvalue()


def as_markdown(table: Table) -> str:
    rows = [
        [_markdown_text(title) for title in table.header],
        [":--" if i < table.left else "--:" for i in range(len(table.header))],
        *([_markdown_cell(cell) for cell in line.cells] for line in table.lines),
    ]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    notes = [PLACES] * table.has_places() + table.legend() + table.notes
    return "\n\n".join([_paragraph(table.caption), body, *map(_paragraph, notes)]) + "\n"


def _csv_cell(cell: Cell) -> str:
    if cell.value is not None:
        return f"{cell.value:.12g}"
    return "" if cell.text == MISSING else _csv_text(cell.text)


def _csv_text(text: str) -> str:
    return spreadsheet_text(printable(text))


def _markdown_cell(cell: Cell) -> str:
    text = _markdown_text(cell.text)
    return {1: f"**{text}**", 2: f"<ins>{text}</ins>"}.get(cell.place, text) + cell.marks


def _markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _paragraph(text: str) -> str:
    """Text that cannot start a list, whatever name it begins with."""
    return re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", _markdown_text(text).lstrip())
