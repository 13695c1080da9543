"""The files that go with a stored run. Workers write their text, to spare the one logger."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ufsbench.core.plugin import Scores
from ufsbench.core.ranking import order, ranking_columns


def artifacts_of(fits: Mapping[int, Scores], cells: Sequence[str]) -> dict[str, str]:
    """The files by name, given the scores by the count that they were fitted for.

    ``cells`` are the features' names, made safe for a spreadsheet.
    """
    scores = fits[max(fits)]
    columns = ranking_columns(scores.values, cells)
    files = {"ranking.csv": _csv(columns, zip(*columns.values(), strict=True))}
    if len(fits) > 1:
        rows = (
            (count, rank, index, cells[index])
            for count, fit in fits.items()
            for rank, index in enumerate(order(fit.values)[:count].tolist(), 1)
        )
        files["sets.csv"] = _csv(["n_features", "rank", "index", "feature"], rows)
    if scores.diagnostics:
        files["diagnostics.json"] = json.dumps(scores.diagnostics, default=lambda a: a.tolist())
    return files


def _csv(header: Iterable[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([list(header), *rows])
    return text.getvalue()
