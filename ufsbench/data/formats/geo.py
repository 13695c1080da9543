"""GEO series matrices. The rows that describe the samples become their annotations."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.formats.parts.expression import cells_of, genes_in_rows, tabbed
from ufsbench.data.formats.parts.lines import Lines
from ufsbench.data.formats.parts.matrices import from_annotated
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.cells import Row
from ufsbench.support.errors import InputError

_KIND = "a GEO series matrix"


def read(path: Path, options: ReadOptions) -> Dataset:
    notes: list[str] = []
    lines = Lines(path, options.encoding, notes)
    described = []
    for top, line in tabbed(lines):  # noqa: B007
        if line.startswith("!Sample_"):
            described.append(cells_of(line))
        elif line.lower().startswith("id_ref"):
            header = cells_of(line)
            break
    else:
        raise limits.damaged(_KIND, "it has no table that begins with ID_REF")

    def rows() -> Iterator[Row]:
        for number, line in tabbed(lines):
            if line.startswith("!series_matrix_table_end"):
                return
            if number > top:
                yield number, line
        raise limits.damaged(_KIND, "its table lacks the line that ends it")

    if len(header) < 2 or next(rows(), None) is None:
        raise InputError(
            "Its table is empty, as it is for most sequencing studies. Download the counts from "
            "the series' supplementary files."
        )
    matrix = genes_in_rows(rows, header, 1, options, notes)
    facts = _facts(described, len(header) - 1)
    return from_annotated(matrix, {k: partial(list, v) for k, v in facts.items()}, options)


def _facts(described: list[list[str]], n: int) -> dict[str, list[str]]:
    """Characteristics such as "tissue: leaf" by their tags, which may differ along a row, and
    then the other rows by their names."""
    tagged: dict[str, list[str]] = {}
    others: dict[str, list[str]] = {}
    for name, *cells in described:
        name, cells = name.removeprefix("!Sample_"), (cells + [""] * n)[:n]
        others.setdefault(name, cells)
        for i, cell in enumerate(cells if name.startswith("characteristics") else ()):
            tag, colon, value = cell.partition(":")
            if colon:
                tag = tag.strip() + "_ch2" * name.endswith("ch2")
                tagged.setdefault(tag, [""] * n)[i] = value.strip()
    return tagged | {name: cells for name, cells in others.items() if name not in tagged}
