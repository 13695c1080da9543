"""Which saved views an experiment has for MLflow's UI, and what they compare."""

from __future__ import annotations

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ufsbench.results.records import Record, circumstances
from ufsbench.results.rows import swept_keys
from ufsbench.tracking import layout
from ufsbench.tracking.view_state import Comparison, view_state

_VIEW = "mlflow.sharedViewState."
_EVERYTHING = "ufsbench"
_MOST_VIEWS = 30
"""The UI stops saving views at 40, and the user needs some."""
_DESCRIPTION = "mlflow.note.content"
_COLUMNS = """\
`acc_mean` and the like are means over the feature counts. In a chart, Step is the feature count.

- Each run is one setting of a scorer (`base`) and a post-processor (`post`) on a data set.
- `base.*` and `post.*` are the methods' parameters. `random` and `all` are baselines.
- `acc` is the clustering accuracy, `nmi` the normalised mutual information, and `*_std` the \
deviation over the k-means repeats. As a column, each is the value at the largest count.
- Duration is the time to score, re-rank and evaluate, as if the setting had run alone.
- A run tagged `ufsbench.superseded=true` has been replaced by another.
- The best row was picked with the labels, so it flatters a method with many settings. \
`ufsbench report` compares fairly.
- The menu at the top right has a view for each data set.
"""


def view_tags(
    tags: Mapping[str, str], records: Sequence[Record], has_superseded: bool
) -> tuple[dict[str, str], str]:
    """The experiment's tags to set after a study, and the key of the view that shows the study.

    There is one view of all runs, and one for each data set while there is room.
    """
    by_data: dict[str, list[Record]] = {}
    for record in records:
        by_data.setdefault(record.data.checksum, []).append(record)
    views = {_EVERYTHING: ("All data sets", records, "")}
    room = _MOST_VIEWS - sum(tag.startswith(_VIEW) for tag in {*tags, _VIEW + _EVERYTHING})
    for checksum, same in by_data.items():
        key, data = f"{_EVERYTHING}-{checksum[:12]}", same[0].data
        if _VIEW + key in tags or (room := room - 1) >= 0:
            name = data.name[-80:] + ("" if data.scale == "none" else f" ({data.scale})")
            views[key] = name, same, checksum
    new = {} if _DESCRIPTION in tags else {_DESCRIPTION: _COLUMNS}
    for key, (name, shown, checksum) in views.items():
        if text := _updated(
            tags.get(_VIEW + key), name, _compared(shown, has_superseded), checksum
        ):
            new[_VIEW + key] = text
    return new, list(views)[-1] if len(by_data) == 1 else _EVERYTHING


def _compared(records: Sequence[Record], has_superseded: bool) -> Comparison:
    metrics = {name: curve.higher_is_better for r in records for name, curve in r.metrics.items()}
    values: dict[str, set[str]] = {}
    for record in records:
        for key, value in layout.telling(record).items():
            values.setdefault(key, set()).add(repr(value))
    plotted = _plotted(records)
    keys = [*plotted, *sorted(values, key=lambda key: (len(values[key]) == 1, key))]
    keys += [key for key in swept_keys(records) if key != "checksum"]
    return Comparison(metrics, list(dict.fromkeys(keys)), plotted, has_superseded)


def _plotted(records: Sequence[Record]) -> list[str]:
    """What varies among the settings of the method that has the most."""
    by_method: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for record in (record for record in records if record.base.role == "method"):
        facts = record.params | circumstances(record)
        by_method.setdefault((record.data.checksum, record.method), []).append(facts)
    most: list[dict[str, Any]] = max(by_method.values(), key=len, default=[{}])
    return [key for key, first in most[0].items() if any(f.get(key) != first for f in most)]


def _updated(saved: str | None, name: str, study: Comparison, checksum: str) -> str | None:
    """The view's tag with a study's columns added, or None if it is to stay as it is.

    The UI drops the field ``ufsbench`` when a user saves over a view, which makes it theirs.
    """
    study = study.after(Comparison({}, [], [], False))
    created = now = round(time.time() * 1000)
    if saved is not None:
        earlier = None
        with suppress(KeyError, TypeError, ValueError):
            fields = json.loads(saved)
            earlier, created = Comparison(**fields["ufsbench"]), fields["createdAt"]
        if earlier is None or (study := study.after(earlier)) == earlier:
            return None
    table, packed = view_state(study, checksum)
    fields = {"name": name, "createdAt": created, "updatedAt": now, "state": packed}
    # MLflow 3.12 knows no named views, and reads the table's state from the top level.
    return json.dumps(fields | table | {"ufsbench": vars(study)}, separators=(",", ":"))
