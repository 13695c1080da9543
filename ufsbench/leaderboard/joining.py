"""The study by which a user's methods join a leaderboard, and a second run that checks it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from ufsbench.core.plugin import NO_POST
from ufsbench.leaderboard import catalogue
from ufsbench.leaderboard.entries import LeaderboardEntries
from ufsbench.leaderboard.shipped import as_shipped
from ufsbench.results.history import own_steps
from ufsbench.results.records import Record
from ufsbench.study.plan import Config, Pipeline, StudyPart
from ufsbench.study.settings import UNPROCESSED, settings_of
from ufsbench.support.errors import InputError

_REPEAT_SECONDS, _MOST_REPEATS = 2.0, 5


def joining_configs(config: Config, entries: LeaderboardEntries) -> list[dict[str, Any]]:
    """The methods of ``also``, run as the shipped ones were on each of the data sets and tasks.

    The rest of ``config`` stays: the methods' parameters, the label, and how the study runs.
    """
    registry, methods = entries.registry, []
    for name in config["also"]:
        if registry.method_kind(name) == "post-processor":
            scorers = map(catalogue.method_nodes, catalogue.POSTPROCESSED_SCORERS)
            methods += [nodes | {"post": {"name": name}} for nodes in scorers]
        elif registry.get("scorer", name).plugin.role == "method":
            methods.append({"base": {"name": name}, "post": {"name": NO_POST}})
        else:
            raise InputError(f"{name} is a control, and takes no rank. Leave it out of also=.")
    runs = (catalogue.study_config(where, registry, entries.tuned) for where in entries.data_tasks)
    return [
        {**config, **run, **nodes, "timeout": catalogue.TIMEOUT}
        for run in runs
        for nodes in methods
    ]


def only_joining(
    parts: Sequence[StudyPart], config: Config, entries: LeaderboardEntries
) -> Sequence[StudyPart]:
    """The plan without the scorers that it adds beside a post-processor, which are shipped.

    A grid that is larger than the shipped control gets the random rankings that are lacking.
    """
    registry = entries.registry
    names = [name for name in config["also"] if registry.method_kind(name) == "scorer"]
    scorers = {registry.get("scorer", name).plugin for name in names}
    control = registry.get("scorer", catalogue.CONTROL)
    for part in parts:
        part.pipelines = {
            key: pipeline
            for key, pipeline in part.pipelines.items()
            if pipeline.post is not UNPROCESSED
            or (pipeline.base.cls in scorers and pipeline.label == (config["label"] or "").strip())
        }
        budget = max(Counter(pipeline.row for pipeline in part.pipelines.values()).values())
        if entries.tuned and budget > entries.draws:
            part.add(settings_of(control, {"draw": range(entries.draws, budget)}), [UNPROCESSED])
    return parts


def unrepeatable_methods(
    parts: Sequence[StudyPart],
    records: Sequence[Record],
    compute: Callable[[Sequence[StudyPart]], Sequence[Record]],
) -> set[str]:
    """The user's methods that choose other columns when a few of their results are computed anew.

    Each method's cheapest results are repeated: at least one, and up to five within two seconds.
    Results that store their chosen columns are preferred, as they show a difference most surely.
    Next comes data with more columns than are chosen, where there is a real choice to make.
    """
    own = [record for record in records if own_steps(record)]
    own.sort(key=lambda r: (not r.top, r.counts[-1] == r.data.n_features, sum(r.seconds.values())))
    first: dict[tuple[str, ...], Record] = {}
    for method in {record.method for record in own}:
        cheap = [record for record in own if record.method == method][:_MOST_REPEATS]
        spent = accumulate(sum(record.seconds.values()) for record in cheap)
        affordable = max(1, sum(seconds <= _REPEAT_SECONDS for seconds in spent))
        first |= {_key(r.data.name, r.task.name, r): r for r in cheap[:affordable]}
    again = []
    for part in parts:
        where = part.source.name, part.task.info.name
        if wanted := {k: p for k, p in part.pipelines.items() if _key(*where, p) in first}:
            again.append(replace(part, pipelines=wanted, controls={}))
    return {
        second.method
        for second in (compute(again) if again else ())
        if _outcome(second) != _outcome(first[_key(second.data.name, second.task.name, second)])
    }


def _key(data: str, task: str, run: Record | Pipeline) -> tuple[str, ...]:
    steps = (run.base, run.post) if isinstance(run, Record) else (run.base.info, run.post.info)
    return data, task, run.label, *(f"{step.name} {sorted(step.params.items())}" for step in steps)


def _outcome(record: Record) -> object:
    """The chosen columns or, under a task that does not keep them, the figures that they gave."""
    return (record.top, record.sets) if record.top else as_shipped(record, 1.0).metrics
