"""The files that go with a stored run. Workers write their text, to spare the one logger."""

import csv
import io
import json
from collections.abc import Sequence

from ufsbench.core.plugin import Scores
from ufsbench.core.ranking import ranking_columns


def artifacts_of(scores: Scores, cells: Sequence[str]) -> dict[str, str]:
    """The files by name. ``cells`` are the features' names, made safe for a spreadsheet."""
    ranking, columns = io.StringIO(), ranking_columns(scores.values, cells)
    writer = csv.writer(ranking)
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    files = {"ranking.csv": ranking.getvalue()}
    if scores.diagnostics:
        files["diagnostics.json"] = json.dumps(scores.diagnostics, default=lambda a: a.tolist())
    return files
