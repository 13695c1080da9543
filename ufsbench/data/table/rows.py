"""From the rows of a text file or a sheet to a ``Table``."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import dropwhile

import numpy as np

from ufsbench.data.limits import check_shape
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.body import Body
from ufsbench.data.table.cells import BREAK, MISSING, TEXT, Row, find_decimal
from ufsbench.data.table.grid import parse_rows
from ufsbench.data.table.layout import Layout, find_layout
from ufsbench.data.table.marks import Marked, has_marked_header, marked_ends
from ufsbench.data.table.names import quoted
from ufsbench.data.table.orange import orange_header
from ufsbench.data.table.table import Table
from ufsbench.data.table.totals import drop_totals
from ufsbench.data.table.transposed import transpose
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy
from ufsbench.support.text import count

Rows = Callable[[], Iterable[Row]]

_HEAD_ROWS, _HEAD_SIZE = 200, 2 * 10**7


def table_from_rows(
    rows: Rows, options: ReadOptions, sep: str, notes: list[str], marked: Sequence[Marked] = ()
) -> Table:
    """``rows`` yields the rows that are not blank, anew at each call. A sheet's ``sep`` is "".

    ``marked`` has the file's first rows, with the cells that are in quotes or stored as text.
    """
    head = _head(rows(), options.header)
    if (
        options.header in (None, head[0][0])
        and not options.transpose
        and (orange := orange_header(head))
    ):
        layout, declared = orange
        return parsed_table(rows, layout, options, sep, notes, declared)
    if options.header is None and has_marked_header(marked):
        options = replace(options, header=head[0][0])
    table = parsed_table(rows, find_layout(head, options, notes), options, sep, notes, {})
    if not options.transpose:
        table.in_quotes = marked_ends(marked, len(table.columns))
    return table


def parsed_table(
    rows: Rows,
    layout: Layout,
    options: ReadOptions,
    sep: str,
    notes: list[str],
    declared: Mapping[int, str],
) -> Table:
    """The table that lies where the layout says, with the roles that its file declares."""
    body = Body(rows, layout, sep)
    header_row = layout.header[0] if layout.header else 0
    data = (row for row in body if row[0] != header_row)
    decimal = options.decimal or find_decimal(data, sep, notes)
    numbers, values, kinds = parse_rows(body.remembered(), body.width, decimal)
    if not len(numbers):
        raise InputError("It has a header and no rows of data. Save or copy it again.")
    if body.remarks:
        notes.append(f"{count(len(body.remarks), 'remark')} from row {min(body.remarks)} skipped")
    table = Table(
        values,
        kinds,
        None if options.transpose else body.names,
        numbers.tolist(),
        range(1, body.width + 1),
        lambda columns: body.columns(columns, len(table.rows)),
        lambda chosen: body.rows([numbers[i] for i in chosen]),
        notes,
        declared=declared,
    )
    if body.short and not options.transpose:
        _check_row_names(table, header_row)
    if not declared:
        drop_totals(table, by_name=not options.transpose)  # a feature may well be called "mean"
    if options.transpose:
        return transpose(table, table.rows.index(header_row) if header_row in table.rows else None)
    return table


def _head(rows: Iterable[Row], header: int | None) -> list[Row]:
    head: list[Row] = []
    size = 0
    for row in dropwhile(lambda row: row[0] < (header or 0), rows):
        check_shape(1, row[1].count(BREAK) + 1)
        head.append(row)
        size += len(row[1])
        if len(head) >= _HEAD_ROWS or (size > _HEAD_SIZE and len(head) >= 10):
            break
    if header and (not head or head[0][0] != header):
        raise InputError(
            f"Row {header} is empty.",
            remedy=Remedy("Set {} to the row that holds the names.", Key("data.header")),
        )
    if not head:
        raise InputError("It is empty but for blank rows. Save or copy it again.")
    return head


def _check_row_names(table: Table, header_row: int) -> None:
    """A header that is one name short is R's only if the first column can be row names."""
    first, kinds = table.values[:, 0], table.kinds[:, 0]
    if (kinds == TEXT).any():
        return
    distinct = len(np.unique(first)) == len(first) and not (kinds == MISSING).any()
    counted = np.array_equal(first, np.arange(1, len(first) + 1))
    if not distinct or (first % 1).any() or (len(table.columns) == 2 and not counted):
        remedy = Remedy("Add the name.")
        if len(table.columns) == 2:
            semicolon = Key("data.sep", "semicolon")
            remedy = Remedy("Add the name, or set {} if the commas are decimal.", semicolon)
        raise InputError(
            f"The header in row {header_row} is one name short of the {len(table.columns):,} "
            f"columns, and the first column, which begins with "
            f"{quoted(table.column_texts([0])[0][0])}, does not look like row names.",
            remedy=remedy,
        )
