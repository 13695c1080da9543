"""Parquet files, read a few columns at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.assemble import assemble
from ufsbench.data.table.cells import cell_text, find_decimal, parse, tidy
from ufsbench.data.table.table import Table, kinds_of, number_text
from ufsbench.data.table.transposed import transpose

_KIND = "a Parquet file"


def read(path: Path, options: ReadOptions) -> Dataset:
    with limits.decoding(_KIND), path.open("rb") as stream:
        table = _table(pq.ParquetFile(stream), options)
    pa.default_memory_pool().release_unused()
    return assemble(transpose(table, 0) if options.transpose else table, options)


def _table(file: Any, options: ReadOptions) -> Table:
    meta, schema = file.metadata, file.schema_arrow
    n, width = meta.num_rows, len(schema)
    limits.check_shape(n, width)
    limits.check_bytes(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)))
    top = int(options.transpose)  # the names are then a row like the others
    values = np.full((top + n, width), np.nan, order="F")
    written: dict[int, list[str]] = {}  # the columns that float64 does not hold in full
    for j, column in enumerate(_columns(file)):
        kind = column.type
        if pa.types.is_floating(kind) or pa.types.is_integer(kind):
            values[top:, j] = column.to_numpy()
            if pa.types.is_floating(kind) or not (abs(values[:, j]) >= 2.0**53).any():
                continue
        written[j] = [cell_text(value) for value in column.to_pylist()]
    notes: list[str] = []
    cells = ((i, cell) for texts in written.values() for i, cell in enumerate(texts, 1))
    decimal = options.decimal or find_decimal(cells, "", notes)
    kinds = kinds_of(values)
    for j, texts in written.items():
        if texts:
            kinds[top:, j], values[top:, j] = np.array([parse(text, decimal) for text in texts]).T
    names = [tidy(name) for name in schema.names]
    index = (schema.pandas_metadata or {}).get("index_columns", ())
    order = sorted(range(width), key=lambda j: schema.field(j).name not in index)
    if order != sorted(order):  # pandas stores its index last and shows it first
        for matrix in (values, kinds):
            for start in range(0, len(matrix), 1000):
                matrix[start : start + 1000] = matrix[start : start + 1000, order]
        names = ["" if names[j].startswith("__index_level_") else names[j] for j in order]

    def text(i: int, j: int) -> str:
        if i < top:
            return names[j]
        if order[j] in written:
            return tidy(written[order[j]][i - top])
        return number_text(values[i, j], kinds[i, j])

    return Table(
        values,
        kinds,
        None if top else names,
        range(1 - top, n + 1),
        range(1, width + 1),
        lambda chosen: [[text(i, j) for i in range(top + n)] for j in chosen],
        lambda chosen: [[text(i, j) for j in range(width)] for i in chosen],
        notes,
        declared={} if top else _roles([schema.field(j) for j in order]),
    )


def _roles(fields: list[Any]) -> dict[int, str]:
    """The roles that a reduced table notes on its columns."""
    roles = ((field.metadata or {}).get(b"ufsbench.role") for field in fields)
    return {
        j: role.decode() for j, role in enumerate(roles) if role in (b"feature", b"label", b"names")
    }


def _columns(file: Any) -> Iterator[Any]:
    names = file.schema_arrow.names
    if len(set(names)) < len(names) or file.metadata.num_columns != len(names):
        yield from file.read().columns
        return
    step = max(1, 2**22 // max(1, file.metadata.num_rows))
    for start in range(0, len(names), step):
        chosen = names[start : start + step]
        yield from file.read(chosen, use_threads=False).select(chosen).columns
