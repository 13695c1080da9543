"""What is shipped: which methods, at which settings, on which data sets and tasks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import BUILTIN, Registry
from ufsbench.data.source import data_node
from ufsbench.leaderboard.shipped import DataTask
from ufsbench.results.records import Protocol
from ufsbench.study.plan import StudyPart, make_plan
from ufsbench.study.settings import MethodSetting, settings_of

TAKES_ONLY = {"deviance": "raw counts"}
"""The methods that refuse other kinds of data. They are listed apart, and not ranked last there."""

TIMEOUT = 120.0
"""Seconds for one fit."""

TASKS_BY_SUITE = {
    "broad": ("cluster", "holdout", "probes"),
    "planted": ("cluster",),
    "batches": ("holdout",),
}
ONLY_IF_NAMED = "batches"
"""A leaderboard has this suite's data sets only if it is asked for them."""
TUNED_TASKS_BY_SUITE = {"classic": ("cluster",)}
POSTPROCESSED_SCORERS = ("lapscore", "mcfs", "llescore")
POSTPROCESSED = [
    f"{base}+{post}" for base in POSTPROCESSED_SCORERS for post in ("grm", "agrm", "dmrr")
]
CONTROL = "random"
DEFAULT_DRAWS = 10
"""The random rankings that stand beside the defaults."""


def shipped_methods(registry: Registry) -> list[str]:
    """The built-in scorers that need no extra, which leaves out the neural ones, and then the
    scorers under a post-processor."""
    entries = [entry for entry in registry.entries("scorer") if entry.package == BUILTIN]
    return [entry.name for entry in entries if not entry.plugin.needs_packages] + POSTPROCESSED


def shipped_data_tasks(registry: Registry, tuned: bool = False) -> list[DataTask]:
    """Every data set and task that the build covers, where the data can be had."""
    suites = TUNED_TASKS_BY_SUITE if tuned else TASKS_BY_SUITE
    return [
        DataTask.named(name, task)
        for suite, tasks in suites.items()
        for name in registry.suite(suite)
        for task in tasks
    ]


def shipped_settings(
    method: str, registry: Registry, tuned: bool
) -> list[tuple[MethodSetting, MethodSetting]]:
    """A method's pairs of a scorer and a post-processor: at the default, or the declared grid."""
    steps = []
    for group, node in _nodes(method, registry, tuned).items():
        entry = registry.method(group, node.pop("name"))
        steps.append(settings_of(entry, node, "full" if tuned else "default"))
    return [(base, post) for base in steps[0] for post in steps[1]]


def grid_size(method: str, registry: Registry) -> int:
    """How many settings a built-in method has when it is tuned."""
    return len(shipped_settings(method, registry, tuned=True))


def plan(
    methods: Sequence[str], data_tasks: Sequence[DataTask], tuned: bool, registry: Registry
) -> list[StudyPart]:
    """The study of built-in methods on these pairs of a data set and a task."""
    nodes = [_nodes(method, registry, tuned) for method in methods]
    configs = [study_config(where, registry, tuned) | own for own in nodes for where in data_tasks]
    parts = make_plan(configs, registry)
    for part in parts:  # a plan adds the scorer alone beside each post-processor
        part.pipelines = {key: p for key, p in part.pipelines.items() if p.row in methods}
    return parts


def study_config(where: DataTask, registry: Registry, tuned: bool) -> dict[str, Any]:
    """The configuration of every shipped result, apart from its method."""
    protocol = asdict(Protocol())
    return {
        "data": data_node(f"{BUILTIN}.{where.data}", registry) | {"scale": "none"},
        "task": {"name": f"{BUILTIN}.{where.task}"},
        "seed": protocol.pop("seed"),
        "eval": protocol,
        "n_clusters": None,
        "grid": "full" if tuned else "default",
        "baselines": [],
        "also": [],
    }


def method_nodes(method: str) -> dict[str, dict[str, Any]]:
    """The ``base`` and ``post`` of a configuration, for a built-in "scorer" or "scorer+post"."""
    base, _, post = method.partition("+")
    return {
        "base": {"name": f"{BUILTIN}.{base}"},
        "post": {"name": f"{BUILTIN}.{post}" if post else NO_POST},
    }


def _nodes(method: str, registry: Registry, tuned: bool) -> dict[str, dict[str, Any]]:
    """A method's nodes. The tuned control has as many draws as the largest grid has settings."""
    nodes = method_nodes(method)
    if method == CONTROL:
        sizes = (
            grid_size(other, registry) for other in shipped_methods(registry) if other != method
        )
        nodes["base"]["draw"] = list(range(max(sizes) if tuned else DEFAULT_DRAWS))
    return nodes
