"""Searching for the runs of some data sets and methods, by their names as a user types them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from ufsbench.core.plugin import NO_POST
from ufsbench.tracking import layout
from ufsbench.tracking.finding import OURS, Runs, is_plain, on_data

_BASELINES = [
    [f"params.post = '{NO_POST}'", *layout.record_holds(f'"role":"{role}"')]
    for role in ("control", "level")
]


def runs_named(runs: Runs, only: Mapping[str, Sequence[Any]]) -> list[Any]:
    """The runs with one of the given values of ``data``, ``base`` and ``post``, and the baselines
    on that data. None are returned if there is nothing to go by, or if a name is not found: then
    only all the runs can say what was meant."""
    names = {
        key: [value.casefold() for value in only[key]]
        for key in ("data", "base", "post")
        if only.get(key) and all(isinstance(value, str) and is_plain(value) for value in only[key])
    }
    if not names:
        return []
    data, bases, posts = (
        [f"params.{key} ILIKE '{name}'" for name in names.get(key, ())] or [OURS]
        for key in ("data", "base", "post")
    )
    methods = [list(pair) for pair in product(bases, posts)]
    methods += _BASELINES if names.keys() - {"data"} else []

    def search(conditions: Sequence[str]) -> dict[str, Any]:
        searches = (dict.fromkeys([OURS, *conditions, *method]) for method in methods)
        return {run.info.run_id: run for each in searches for run in runs.all(list(each))}

    found = {run_id: run for condition in data for run_id, run in search([condition]).items()}
    for key, wanted in names.items():
        if {*wanted} - {run.data.params.get(key, "").casefold() for run in found.values()}:
            return []
    if "data" in names:  # a result goes by its newest run, which may have another name for the data
        read = {run.data.params.get("data", "") for run in found.values()}
        others = [f"params.data != '{name}'" for name in read if is_plain(name)]
        for checksum in {run.data.tags.get(layout.CHECKSUM_TAG, "") for run in found.values()}:
            found |= search([on_data(checksum), *others]) if is_plain(checksum) else {}
    return list(found.values())
