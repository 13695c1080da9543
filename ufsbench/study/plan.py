"""From resolved configurations to a validated plan. Nothing here reads data or runs a method."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ufsbench.core.keys import checked
from ufsbench.core.registry import Entry, Registry
from ufsbench.data.source import Source, source_for
from ufsbench.results.records import Protocol
from ufsbench.study.settings import UNPROCESSED, Choice, choose, require_sane, settings_of
from ufsbench.support.digest import digest
from ufsbench.support.errors import InputError

Config = Mapping[str, Any]
Setting = tuple[Choice, Choice]


@dataclass(eq=False)
class Case:
    """One data set under one protocol, and the (scorer, post-processor) settings to run on it."""

    source: Source
    protocol: Protocol
    metrics: tuple[Choice, ...]
    n_clusters: int | None
    settings: dict[tuple[str, str], Setting] = field(default_factory=dict)

    def add(self, bases: Sequence[Choice], posts: Sequence[Choice]) -> None:
        """Add every pair, and each scorer on its own, against which a post-processor is judged."""
        require_sane(len(self.settings) + len(bases) * len(posts))
        for base in bases:
            for post in [UNPROCESSED] if base.info.role == "level" else [UNPROCESSED, *posts]:
                self.settings.setdefault((base.key, post.key), (base, post))

    def config(self, base: Choice, post: Choice) -> dict[str, Any]:
        """The resolved configuration of one run."""
        protocol = asdict(self.protocol) | {"counts": list(self.protocol.counts)}
        return {
            "data": dict(self.source.config),
            "base": {"name": base.info.name, **base.info.params},
            "post": {"name": post.info.name, **post.info.params},
            "seed": protocol.pop("seed"),
            "n_clusters": self.n_clusters,
            "eval": protocol | {"metrics": [metric.info.name for metric in self.metrics]},
        }


def make_plan(configs: Sequence[Config], registry: Registry) -> list[Case]:
    """The cases of a sweep, given one configuration for each of its combinations."""
    cases: dict[str, Case] = {}
    expanded: dict[str, list[Choice]] = {}
    controls: set[tuple[Case, Entry]] = set()

    def settings(group: str, node: Config) -> list[Choice]:
        if (key := digest(group, node)) not in expanded:
            given = {name: value for name, value in node.items() if name != "name"}
            expanded[key] = settings_of(registry.method(group, node["name"]), given)
        return expanded[key]

    for config in configs:
        key = digest(config["data"], config["eval"], config["seed"], config["n_clusters"])
        if key not in cases:
            cases[key] = _new_case(config, registry)
        pairs = [(config["base"], settings("post", config["post"]))]
        pairs += [({"name": name}, [UNPROCESSED]) for name in config["baselines"]]
        for node, posts in pairs:
            cases[key].add(settings("base", node), posts)
            entry = registry.get("scorer", node["name"])
            if entry.plugin.role == "control" and len(node) == 1:
                controls.add((cases[key], entry))
    for case, entry in controls:
        _match_budget(case, entry)
    return _named_apart(list(cases.values()))


def _match_budget(case: Case, control: Entry) -> None:
    """Give a control as many draws as the largest method has settings."""
    sizes = Counter((base.info.name, post.info.name) for base, post in case.settings.values())
    draws = dict.fromkeys(control.plugin.params, range(max(sizes.values())))
    case.add(settings_of(control, draws), [])


def protocol_of(evaluation: Config, seed: Any) -> Protocol:
    """The protocol that the ``eval`` keys and the seed describe."""
    counts = {checked("eval.counts", count) for count in evaluation["counts"]}
    if not counts:
        raise InputError("eval.counts is empty. Give the numbers of features, such as 10,20,30.")
    others = {
        key: checked(f"eval.{key}", evaluation[key]) for key in ("repeats", "init", "max_iter")
    }
    return Protocol(tuple(sorted(counts)), seed=checked("seed", seed), **others)


def metrics_of(names: Sequence[Any], registry: Registry) -> tuple[Choice, ...]:
    """The named metrics, each once."""
    entries = dict.fromkeys(registry.get("metric", str(name)) for name in names)
    if not entries:
        raise InputError("eval.metrics is empty. `ufsbench list` shows the metrics.")
    return tuple(choose(entry) for entry in entries)


def _new_case(config: Config, registry: Registry) -> Case:
    return Case(
        source_for(config["data"], registry),
        protocol_of(config["eval"], config["seed"]),
        metrics_of(config["eval"]["metrics"], registry),
        checked("n_clusters", config["n_clusters"]),
    )


def _named_apart(cases: list[Case]) -> list[Case]:
    """Different files that would go by one name go by their paths instead."""
    named = Counter(name for name, _ in {(case.source.name, case.source.path) for case in cases})
    for case in cases:
        if case.source.path and named[case.source.name] > 1:
            case.source = replace(case.source, name=str(case.source.path))
    return cases
