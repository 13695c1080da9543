"""Leaving out the rows of totals or means below a table."""

import re

import numpy as np

from ufsbench.data.table.cells import TEXT
from ufsbench.data.table.names import quoted
from ufsbench.data.table.table import Table

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|totale|totaal|mean|average|avg|median|min|max|sd|std"
    r"|stdev|合计|合計|итого)\W*",
    re.IGNORECASE,
)
_MOST = 6


def drop_totals(table: Table, by_name: bool) -> None:
    """Cut off a last row of sums and, with ``by_name``, last rows called Total or the like."""
    n = end = len(table.rows)
    last = range(max(2, n - _MOST), n)
    names = dict.fromkeys(last, "")
    if by_name and last and (table.kinds[-1] == TEXT).any():
        for i, cells in zip(last, table.row_texts(last), strict=True):
            names[i] = next((cell for cell in cells if cell), "")
    while end - 1 in names and _SUMMARY.fullmatch(names[end - 1]):
        end -= 1
    if end < n and list(names.values()).count(names[n - 1]) > 1:
        end = n  # a class of that name
    if end == n - 1 and names[end].lower() in ("min", "max", "sd", "std"):
        end = n  # alone, it is as likely to be a sample's name
    if end == n and n >= 6 and _holds_sums(table.values):
        end -= 1
    if end < n:
        name = f" ({quoted(names[end])})" if names[end] else ""
        span = f"row {table.rows[end]}{name}" + (" and below" if n - end > 1 else "")
        table.notes.append(f"{span} left out as a summary")
        table.values, table.kinds = table.values[:end], table.kinds[:end]
        table.rows = table.rows[:end]


def _holds_sums(values: np.ndarray) -> bool:
    above, last = values[:-1, :200], values[-1, :200]
    with np.errstate(all="ignore"):
        equal = np.isclose(np.nansum(above, axis=0), last, rtol=1e-6, atol=0)
    # Centred columns and columns with one or two entries can match by chance.
    telling = equal & (np.count_nonzero(np.nan_to_num(above), axis=0) >= 5)
    return bool(telling.sum() >= 3 and equal[~np.isnan(last)].all())
