"""Writing tables as CSV, TSV, xlsx or Parquet, whole or not at all."""

from __future__ import annotations

import csv
import gzip
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ufsbench.support.errors import InputError
from ufsbench.support.output import check_output, spreadsheet_text, whole_file

if TYPE_CHECKING:
    from ufsbench.core.dataset import Dataset

ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx", ".parquet")

_XLSX_ROWS, _XLSX_COLUMNS, _XLSX_TEXT = 1_048_576, 16_384, 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CELLS_AT_ONCE = 200_000

Columns = Sequence[Any]
"""Columns of equal length, each a sequence or an array."""


def check_table_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, a path to which ``write_table`` could not or must not write."""
    check_output(path, inputs)
    _ending(path)


def check_reduced_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, a path to which ``write_reduced`` could not or must not write."""
    check_table_path(path, inputs)


def write_table(path: Path, header: Sequence[str], columns: Columns) -> None:
    """Write columns under a header, in the format that the path's ending names.

    None is an empty cell, floats keep every bit, and text is never run as a formula.
    """
    ending = _ending(path)
    if len(header) != len(columns) or len({len(column) for column in columns}) > 1:
        raise ValueError("A table needs one name for each column, and columns of one length.")
    with whole_file(path) as scratch:
        if ending == ".xlsx":
            _write_xlsx(scratch, header, columns)
        elif ending == ".parquet":
            _write_parquet(scratch, header, columns)
        else:
            _write_text(scratch, header, columns, ending)


def write_reduced(path: Path, dataset: Dataset, columns: Sequence[int]) -> None:
    """Write the chosen features, with the sample names before them and the label after them."""
    import numpy as np

    from ufsbench.data.table.labels import whole_if_possible
    from ufsbench.support.memory import require_memory

    chosen = [int(j) for j in columns]
    n = dataset.X.shape[0]
    require_memory(16 * n * len(chosen), "The reduced table", "Select fewer features.")
    X = dataset.X[:, chosen]
    X = X if isinstance(X, np.ndarray) else X.toarray()
    header = [dataset.feature_names[j] for j in chosen]
    cells: list[Any] = [whole_if_possible(column) for column in X.T]
    if len(dataset.sample_names):
        header.insert(0, dataset.sample_column or _unused("sample", header))
        cells.insert(0, dataset.sample_names)
    if dataset.y is not None:
        header.append(dataset.label_name or _unused("label", header))
        cells.append(whole_if_possible(dataset.y))
    write_table(path, header, cells)


def _unused(name: str, taken: Sequence[str]) -> str:
    number, candidate = 1, name
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def _ending(path: Path) -> str:
    for ending in ENDINGS:
        if path.name.lower().endswith(ending):
            return ending
    raise InputError(f"Cannot tell which format {path} is to have. End it in {', '.join(ENDINGS)}.")


def _plain(cells: Any) -> list[Any]:
    """Python's own values in place of NumPy's."""
    if hasattr(cells, "tolist"):
        return cells.tolist()
    return [cell.item() if hasattr(cell, "item") else cell for cell in cells]


def _rows(header: Sequence[str], columns: Columns) -> Iterator[Sequence[Any]]:
    yield [str(name) for name in header]
    step = max(1, _CELLS_AT_ONCE // max(1, len(columns)))
    for start in range(0, len(columns[0]) if len(columns) else 0, step):
        yield from zip(*(_plain(column[start : start + step]) for column in columns), strict=True)


def _write_text(path: Path, header: Sequence[str], columns: Columns, ending: str) -> None:
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("wb"))
        if ending.endswith(".gz"):  # with no name or time inside, equal tables are equal files
            stream = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, mtime=0))
        text = stack.enter_context(io.TextIOWrapper(stream, "utf-8", "replace", newline=""))
        sep = "\t" if ending.startswith(".tsv") else ","
        plain = csv.writer(text, delimiter=sep, lineterminator="\n")
        # Before Python 3.13, csv leaves a lone carriage return unquoted unless it ends lines.
        quoted = csv.writer(text, delimiter=sep, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for row in _rows(header, columns):
            cells = [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row]
            risky = any(isinstance(cell, str) and "\r" in cell for cell in cells)
            (quoted if risky else plain).writerow(cells)


def _write_xlsx(path: Path, header: Sequence[str], columns: Columns) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    _check_xlsx(header, columns)
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")

    def cell(value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return value
        number = isinstance(value, int | float) and math.isfinite(value)
        # Numbers go in as their repr, because openpyxl would round them to 16 digits.
        made = WriteOnlyCell(
            sheet, repr(value) if number else _NOT_IN_XML.sub("\ufffd", str(value))
        )
        made.data_type = "n" if number else "s"
        return made

    for row in _rows(header, columns):
        sheet.append([cell(value) for value in row])
    book.save(path)


def _check_xlsx(header: Sequence[str], columns: Columns) -> None:
    rows = 1 + (len(columns[0]) if len(columns) else 0)
    remedy = "Write a .csv or .parquet file instead."
    if rows > _XLSX_ROWS or len(header) > _XLSX_COLUMNS:
        raise InputError(
            f"An xlsx sheet holds {_XLSX_ROWS:,} rows and {_XLSX_COLUMNS:,} columns, and this "
            f"table has {rows:,} and {len(header):,}. {remedy}"
        )
    texts = (c for c in (header, *columns) if getattr(c, "dtype", None) not in ("f8", "i8"))
    if any(isinstance(cell, str) and len(cell) > _XLSX_TEXT for cells in texts for cell in cells):
        raise InputError(f"An xlsx cell holds {_XLSX_TEXT:,} characters at most. {remedy}")


def _write_parquet(path: Path, header: Sequence[str], columns: Columns) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = []
    for column in columns:
        try:
            arrays.append(pa.array(column))
        except (pa.ArrowException, OverflowError):  # a column has one type, so a mixed one is text
            arrays.append(pa.array([None if v is None else str(v) for v in _plain(column)]))
    names: dict[str, None] = {}  # most readers of Parquet fail on a repeated name
    for name in map(str, header):
        names[_unused(name, [*names, *header]) if name in names else name] = None
    with path.open("wb") as stream:
        pq.write_table(pa.Table.from_arrays(arrays, names=list(names)), stream)
