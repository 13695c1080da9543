"""``ufsbench report``: from records to text for the terminal and a folder of files."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from ufsbench.report.analysis.background import Background
from ufsbench.report.analysis.wording import MANY_DATA
from ufsbench.report.findings import Findings
from ufsbench.report.folder import PAGE, check_folder, write_folder
from ufsbench.report.tables.formats import as_text
from ufsbench.report.tables.leaderboard import leaderboard_table, unshaped_table
from ufsbench.report.tables.scores import score_table
from ufsbench.report.tables.table import Table
from ufsbench.results.records import Record
from ufsbench.support.text import printable


def make_report(
    records: Sequence[Record],
    *,
    rule: str | None = None,
    metric: str | None = None,
    out: Path | None = None,
    background: Background | None = None,
) -> str:
    """Return the answer, its tables and their notes; with ``out``, write the whole report there.

    ``rule`` and ``metric`` say what leads: by default the label-free rule and the first metric.
    """
    findings = Findings(records, rule, metric, background)
    if out is None:
        ending = "Add out=DIR for the page, with every data set, rule and metric, and the figures."
    else:
        check_folder(out)
        # Only the page needs matplotlib, which is slow to import.
        from ufsbench.report.page.files import report_files

        write_folder(out, report_files(findings))
        ending = f"Wrote {out / PAGE}, with tables in {out / 'tables'} and figures beside them."

    return "\n\n".join(filter(None, [*_printed(findings), printable(ending)]))


def _printed(findings: Findings) -> list[str]:
    """The answer and the table that gives it, then the evidence. No note is printed twice."""
    lead, published, board = findings.lead, findings.published, findings.board
    scores, leaderboard = score_table(lead), leaderboard_table(board)
    said: set[str] = set()

    def new(notes: Iterable[str]) -> str:
        fresh = [note for note in dict.fromkeys(notes) if note not in said]
        said.update(fresh)
        return _paragraphs(fresh)

    def shown(table: Table | None) -> list[str]:
        if table is None:
            return []
        notes = ["* best in its column."] * table.has_places() + table.legend() + table.notes
        return [_paragraphs([table.caption]), as_text(table), new(notes)]

    parts = [
        _paragraphs(findings.opening),
        new([*findings.results.notes(), *findings.other_protocols]),
        *shown(leaderboard or scores),
        *shown(unshaped_table(board)),
        _paragraphs(findings.details, "- "),
    ]
    if leaderboard:
        parts += shown(scores) if len(lead.data) <= MANY_DATA else [new(scores.notes)]
    return [*parts, new(published.notes), _paragraphs(published.findings.get(lead.metric, []))]


def _paragraphs(texts: Iterable[str], bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        width=100,
        initial_indent=bullet,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(wrapper.fill(printable(text)) for text in texts)
