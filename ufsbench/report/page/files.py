"""The contents of a report's files: the page, and each of its tables and figures."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from importlib.resources import files

import jinja2

from ufsbench.report.figures.canvas import Picture, house_style
from ufsbench.report.findings import Findings
from ufsbench.report.folder import PAGE, file_stem
from ufsbench.report.page.blocks import Points, Section
from ufsbench.report.page.sections import sections
from ufsbench.report.tables.formats import PLACES, as_csv, as_markdown
from ufsbench.report.tables.latex import as_latex
from ufsbench.report.tables.table import Table
from ufsbench.support.text import count, printable

_TABLE_FORMATS = {"csv": as_csv, "md": as_markdown, "tex": as_latex}


def report_files(findings: Findings) -> dict[str, bytes]:
    """Every file by its path within the folder, the page last."""
    with house_style():
        outline, unlisted = sections(findings)
    contents: dict[str, bytes] = {}
    stems: dict[int, str] = {}
    taken: dict[str, set[str]] = {"tables": set(), "figures": set()}
    for item in _exhibits([*outline, *unlisted]):
        if isinstance(item, Table):
            folder = "tables"
            versions = {ending: write(item).encode() for ending, write in _TABLE_FORMATS.items()}
        else:
            folder, versions = "figures", {"pdf": item.pdf, "png": item.png}
        stem = file_stem(item.name, taken[folder])
        taken[folder].add(stem)
        stems[id(item)] = path = f"{folder}/{stem}"
        contents |= {f"{path}.{ending}": content for ending, content in versions.items()}
    return contents | {PAGE: _html(findings, outline, stems).encode()}


def _exhibits(blocks: Sequence[object]) -> Iterator[Table | Picture]:
    for block in blocks:
        if isinstance(block, Section):
            yield from _exhibits(block.blocks)
        elif isinstance(block, Table | Picture):
            yield block


def _html(findings: Findings, outline: list[Section], stems: dict[int, str]) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["stem"] = lambda item: stems[id(item)]
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["points"] = lambda block: isinstance(block, Points)
    environment.tests["picture"] = lambda block: isinstance(block, Picture)
    folder, results = files("ufsbench.report.page"), findings.results
    template = environment.from_string((folder / "page.html.jinja").read_text(encoding="utf-8"))
    sizes = {"method": results.methods, "data set": results.columns, "result": results.records}
    return template.render(
        css=(folder / "page.css").read_text(encoding="utf-8"),
        scope=" · ".join(count(len(items), noun) for noun, items in sizes.items()),
        script=(folder / "sort.js").read_text(encoding="utf-8"),
        opening=findings.opening,
        warnings=findings.other_protocols + results.notes(),
        sections=outline,
        places=PLACES,
        version=version("ufsbench"),
    )
