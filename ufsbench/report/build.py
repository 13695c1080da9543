"""``ufsbench report``: from records to text for the terminal and a folder of files."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from ufsbench.report.findings import Findings
from ufsbench.report.folder import PAGE, check_folder, write_folder
from ufsbench.report.tables.formats import as_text
from ufsbench.report.tables.scores import score_table
from ufsbench.results.records import Record
from ufsbench.support.text import printable


def make_report(
    records: Sequence[Record],
    *,
    rule: str | None = None,
    metric: str | None = None,
    out: Path | None = None,
) -> str:
    """Return the answer, the main table and its notes; with ``out``, write the whole report there.

    ``rule`` and ``metric`` say what leads: by default the label-free rule and the first metric.
    """
    findings = Findings(records, rule, metric)
    if out is None:
        ending = "Add out=DIR for the page, with every rule and metric, the tests and the figures."
    else:
        check_folder(out)
        # Only the page needs matplotlib, which is slow to import.
        from ufsbench.report.page.files import report_files

        write_folder(out, report_files(findings))
        ending = f"Wrote {out / PAGE}, with tables in {out / 'tables'} and figures beside them."

    table, published = score_table(findings.lead), findings.published
    notes = ["* best in its column."] * table.has_places() + table.legend() + table.notes
    notes += published.notes
    parts = [
        _paragraphs([findings.answer.headline]),
        _paragraphs(findings.answer.details, "- "),
        _paragraphs([*findings.results.notes(), *findings.other_protocols]),
        _paragraphs([table.caption]),
        as_text(table),
        _paragraphs(notes),
        _paragraphs(published.findings.get(findings.lead.metric, [])),
        printable(ending),
    ]
    return "\n\n".join(filter(None, parts))


def _paragraphs(texts: Iterable[str], bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        width=100,
        initial_indent=bullet,
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(wrapper.fill(printable(text)) for text in texts)
