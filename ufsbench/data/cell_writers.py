"""How a table's cells go into CSV, TSV, xlsx and Parquet."""

from __future__ import annotations

import csv
import gzip
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ufsbench.support.errors import InputError
from ufsbench.support.output import spreadsheet_text

_XLSX_ROWS, _XLSX_COLUMNS, _XLSX_TEXT = 1_048_576, 16_384, 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CELLS_AT_ONCE = 200_000

Columns = Sequence[Any]
"""Columns of equal length, each a sequence or an array."""


def write_cells(
    path: Path,
    header: Sequence[str],
    columns: Columns,
    quote: bool = False,
    roles: Sequence[str] = (),
) -> None:
    """With ``quote``, CSV and TSV have all text in quotes. Parquet notes the columns' ``roles``."""
    name = path.name.lower()
    if name.endswith(".xlsx"):
        _write_xlsx(path, header, columns)
    elif name.endswith(".parquet"):
        _write_parquet(path, header, columns, roles)
    else:
        _write_text(path, header, columns, quote)


def unused_name(name: str, taken: Sequence[str]) -> str:
    number, candidate = 1, name
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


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


def _write_text(path: Path, header: Sequence[str], columns: Columns, quote: bool) -> None:
    name = path.name.lower()
    with ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("wb"))
        if name.endswith(".gz"):  # with no name or time inside, equal tables are equal files
            stream = stack.enter_context(gzip.GzipFile("", "wb", 6, stream, mtime=0))
        text = stack.enter_context(io.TextIOWrapper(stream, "utf-8", "replace", newline=""))
        sep = "\t" if name.endswith((".tsv", ".tsv.gz")) else ","
        plain = csv.writer(
            text,
            delimiter=sep,
            lineterminator="\n",
            quoting=csv.QUOTE_NONNUMERIC if quote else csv.QUOTE_MINIMAL,
        )
        # Before Python 3.13, csv leaves a lone carriage return unquoted unless it ends lines.
        quoted = csv.writer(text, delimiter=sep, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for row in _rows(header, columns):
            cells = [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row]
            risky = any(isinstance(cell, str) and "\r" in cell for cell in cells)
            (quoted if risky and not quote else plain).writerow(cells)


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


def _write_parquet(
    path: Path, header: Sequence[str], columns: Columns, roles: Sequence[str]
) -> None:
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
        names[unused_name(name, [*names, *header]) if name in names else name] = None
    notes = [{"ufsbench.role": role} if role else None for role in roles or [""] * len(arrays)]
    fields = [
        pa.field(name, array.type, metadata=note)
        for name, array, note in zip(names, arrays, notes, strict=True)
    ]
    with path.open("wb") as stream:
        pq.write_table(pa.Table.from_arrays(arrays, schema=pa.schema(fields)), stream)
