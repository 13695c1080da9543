"""What GCT files and GEO series matrices share: tabs, a row for each gene, a column per sample."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ufsbench.data.formats.parts.matrices import NamedMatrix
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.cells import BREAK, EXACT, INFINITE, TEXT, Row, find_decimal, tidy
from ufsbench.data.table.grid import parse_rows
from ufsbench.data.table.names import quoted
from ufsbench.support.errors import InputError
from ufsbench.support.text import count

_AS_ROW = str.maketrans({"\t": BREAK, BREAK: " ", EXACT: " ", '"': None, "\n": None})


def tabbed(lines: Iterable[str]) -> Iterator[Row]:
    """The rows that hold anything. No cell holds a tab, so quotes mean nothing."""
    rows = ((number, line.translate(_AS_ROW)) for number, line in enumerate(lines, 1))
    return (row for row in rows if row[1].strip())


def cells_of(line: str) -> list[str]:
    return [tidy(cell) for cell in line.rstrip(BREAK).split(BREAK)]


def genes_in_rows(
    rows: Callable[[], Iterable[Row]],
    header: Sequence[str],
    lead: int,
    options: ReadOptions,
    notes: list[str],
) -> NamedMatrix:
    """The matrix of rows that begin with ``lead`` cells: a gene's name and its descriptions."""
    width = len(header)
    fronts: list[list[str]] = []

    def values() -> Iterator[Row]:
        fronts.clear()
        for number, line in rows():
            cells = line.count(BREAK) + 1
            kept, *extra = line.rsplit(BREAK, max(0, cells - width))
            if cells < width or "".join(extra).strip():
                raise InputError(
                    f"Row {number} has {count(cells, 'cell')}, and the header has {width:,}. "
                    "Mend that row or, if the file was cut short, copy it again."
                )
            *front, rest = kept.split(BREAK, lead)
            fronts.append([*map(tidy, front)])
            yield number, rest

    decimal = options.decimal or find_decimal(values(), ",", notes)
    numbers, X, kinds = parse_rows(values(), width - lead, decimal)
    X[(kinds >= INFINITE) & (kinds <= TEXT)] = np.inf
    genes, *about = [*zip(*fronts, strict=True)] or [()] * lead
    return NamedMatrix(
        X.T,
        genes,
        header[lead:],
        notes,
        lambda i, j: f"row {numbers[j]} ({quoted(genes[j])}), column {lead + i + 1}",
        "not a finite number",
        about_features=dict(zip(header[1:lead], about, strict=True)),
    )
