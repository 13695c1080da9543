"""A saved view in the format of MLflow's UI. That is undocumented, so a browser tests it."""

from __future__ import annotations

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

from ufsbench.tracking import layout
from ufsbench.tracking.finding import on_data

_MOST_METRICS, _MOST_KEYS = 8, 12
"""More would fit neither a screen nor the 5,000 characters of a tag in MLflow 3.12."""
_NAME, _STATUS = "attributes.`Run Name`", "runDateAndNestInfo"


@dataclass(frozen=True)
class Comparison:
    """``metrics`` says whether higher is better, and its first orders the rows. ``keys`` are the
    params that get a column, and ``plotted`` those that are drawn against the first metric."""

    metrics: dict[str, bool]
    keys: list[str]
    plotted: list[str]
    has_superseded: bool

    def after(self, earlier: Comparison) -> Comparison:
        """With the columns of earlier studies behind its own, as far as there is room."""
        metrics = self.metrics | earlier.metrics | self.metrics
        return Comparison(
            dict(list(metrics.items())[:_MOST_METRICS]),
            list(dict.fromkeys([*self.keys, *earlier.keys]))[:_MOST_KEYS],
            (self.plotted or earlier.plotted)[:_MOST_KEYS],
            self.has_superseded or earlier.has_superseded,
        )


def view_state(shown: Comparison, checksum: str) -> tuple[dict[str, Any], str]:
    """The state of the table, and the whole state, packed. A checksum selects one data set."""
    first, higher_is_better = next(iter(shown.metrics.items()))
    means = [f"metrics.`{name}_mean`" for name in shown.metrics]
    keys = [f"params.`{key}`" for key in ("data", "base", "post", *shown.keys)]
    # The UI's panels leave room for about six columns, so the one that orders the rows leads.
    columns = [means[0], *keys[:5], *means[1:], *keys[5:]]
    columns += [f"tags.`{layout.SUPERSEDED_TAG}`"] * shown.has_superseded
    table = {
        "searchFilter": on_data(checksum) if checksum else "",
        "orderByKey": means[0],
        "orderByAsc": not higher_is_better,
        "selectedColumns": [*columns, "attributes.`Dataset`"],
    }
    state = table | _charts(shown, first)
    widths = {_NAME: 150, _STATUS: 78} | {
        c: max(84, 8 * len(c.split("`")[1]) + 26) for c in columns
    }
    widths[means[0]] += 24  # for the arrow
    state |= {"columnOrder": list(widths), "columnWidths": widths}
    packed = base64.b64encode(zlib.compress(json.dumps(state).encode(), 9))
    return table, f"deflate;{packed.decode()}"


def _charts(shown: Comparison, first: str) -> dict[str, Any]:
    charts: list[dict[str, Any]] = [
        {
            "type": "LINE",
            "metricKey": name,
            "xAxisKey": "step",
            "scaleType": "linear",
            "xAxisScaleType": "linear",
            "lineSmoothness": 0,
        }
        for name in shown.metrics
    ]
    if shown.plotted:
        parallel = {
            "type": "PARALLEL",
            "selectedParams": shown.plotted,
            "selectedMetrics": [f"{first}_mean"],
            "showAllRuns": True,
        }
        charts.insert(1, parallel)
    common = {"metricSectionId": "ufsbench", "isGenerated": False, "deleted": False}
    section = {"uuid": "ufsbench", "name": "Comparison", "display": True, "isReordered": True}
    return {
        "compareRunCharts": [c | common | {"uuid": f"ufsbench-{i}"} for i, c in enumerate(charts)],
        "compareRunSections": [section | {"deleted": False, "isGenerated": False, "columns": 2}],
        "isAccordionReordered": True,
    }
