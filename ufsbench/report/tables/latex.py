"""A table as LaTeX: ASCII that pdflatex sets with no package but booktabs."""

import unicodedata

from ufsbench.report.analysis.wording import GREEK
from ufsbench.report.tables.formats import PLACES
from ufsbench.report.tables.table import Cell, Table
from ufsbench.support.text import printable

_WIDTH, _HEIGHT = 140, 40
"""The characters and lines that fit a page."""

_FIT = [
    r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
    r"\setbox0=\hbox{\resizebox{\linewidth}{!}{\box0}}\fi\fi",
    r"\makebox[\linewidth]{\box0}",
]
"""Centres a boxed table, shrunk to the text's width if graphicx is loaded."""

_SYMBOLS = {
    **{character: "\\" + character for character in "&%#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"${character}$" for character in "<>|"},
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
    "$": r"{\char36}", "\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}", "`": r"\`{}",
    '"': r"\texttt{\char34}", "-": "-{}", "–": "--{}", "—": "---{}", "−": "$-$", "…": r"\dots{}",
    "×": r"$\times$", "χ": r"$\chi$", "²": "$^2$", "’": "'", "†": r"$\dagger$",
    "‡": r"$\ddagger$", "§": r"$\mathsection$", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}",
    "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}",
    "ı": r"\i{}", "¶": r"$\mathparagraph$",
}  # fmt: skip

_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d",
    "\u0327": "c",
}  # fmt: skip


def as_latex(table: Table) -> str:
    """One float, or several where the table is too wide or too long for a page."""
    rows = range(len(table.lines))
    parts = [
        _tabular(table, panel, rows[start : start + _HEIGHT])
        for panel in table.panels(_WIDTH)
        for start in range(0, len(rows), _HEIGHT)
    ]
    notes = " ".join([PLACES] * table.has_places() + table.legend() + table.notes)
    text = ["% Needs \\usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."]
    for index, part in enumerate(parts, start=1):
        suffix = f" Part {index} of {len(parts)}." if len(parts) > 1 else ""
        text += [
            r"\begin{table}[htbp]",
            rf"\caption{{{escape(table.caption + suffix)}}}",
            r"\smallskip\centering\scriptsize\setlength{\tabcolsep}{3pt}",
            r"\setbox0=\hbox{%",
            *part,
            "}%",
            *_FIT,
        ]
        if notes and index == len(parts):
            text.append(rf"\par\smallskip\raggedright {escape(notes)}\par")
        text.append(r"\end{table}")
    return "\n".join(text) + "\n"


def escape(text: str) -> str:
    """Text set as it reads. A character that the standard fonts lack shows as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", printable(text))))


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _tabular(table: Table, columns: list[int], rows: range) -> list[str]:
    alignment = "".join("l" if i < table.left else "r" for i in columns)
    header = " & ".join(escape(table.header[i]) for i in columns)
    text = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", rf"{header} \\", r"\midrule"]
    for row in rows:
        if row != rows[0] and table.starts_group(row):
            text.append(r"\midrule")
        text.append(" & ".join(_cell(table.lines[row].cells[i]) for i in columns) + r" \\")
    return [*text, r"\bottomrule", r"\end{tabular}%"]


def _cell(cell: Cell) -> str:
    text = escape(cell.text if cell.value is None else cell.text.replace("-", "−"))
    text = {1: rf"\textbf{{{text}}}", 2: rf"\underline{{{text}}}"}.get(cell.place, text)
    marks = rf"\textsuperscript{{{escape(cell.marks)}}}" if cell.marks else ""
    return text + marks if cell.value is None else marks + text
