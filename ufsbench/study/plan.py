"""From resolved configurations to a validated plan. Nothing here reads data or runs a method."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ufsbench.core.keys import checked
from ufsbench.core.plugin import Scorer
from ufsbench.core.registry import Entry, Registry
from ufsbench.data.source import Source, source_for
from ufsbench.results.records import Protocol
from ufsbench.study.settings import (
    UNPROCESSED,
    Choice,
    choose,
    require_sane,
    settings_of,
)
from ufsbench.support.digest import digest
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Command, Key, Remedy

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

    def settings(group: str, node: Config, grid: str) -> list[Choice]:
        if (key := digest(group, node, grid)) not in expanded:
            given = {name: value for name, value in node.items() if name != "name"}
            expanded[key] = settings_of(registry.method(group, node["name"]), given, grid)
        return expanded[key]

    for config in configs:
        key = digest(config["data"], config["eval"], config["seed"], config["n_clusters"])
        if key not in cases:
            cases[key] = _new_case(config, registry)
        grid, (more_bases, more_posts) = checked("grid", config["grid"]), _also(config, registry)
        chosen = [config["post"], *({"name": name} for name in more_posts)]
        pairs = [
            (config["base"], [post for node in chosen for post in settings("post", node, grid)])
        ]
        pairs += [({"name": name}, [UNPROCESSED]) for name in [*config["baselines"], *more_bases]]
        for node, posts in pairs:
            cases[key].add(settings("base", node, grid), posts)
            entry = registry.get("scorer", node["name"])
            if entry.plugin.role == "control" and len(node) == 1:
                controls.add((cases[key], entry))
    _require_distinct(choices[0] for choices in expanded.values())
    for case, entry in controls:
        _match_budget(case, entry)
    return _named_apart(list(cases.values()))


def _also(config: Config, registry: Registry) -> tuple[list[str], list[str]]:
    """The scorers and the post-processors that ``also`` names."""
    kinds = [(registry.method_kind(name), name) for name in config["also"]]
    scorers = [name for kind, name in kinds if kind == "scorer"]
    return scorers, [name for _, name in kinds if name not in scorers]


def _require_distinct(choices: Iterable[Choice]) -> None:
    """Results go by a method's name, so a study cannot hold two methods of one name."""
    seen: dict[tuple[bool, str], Choice] = {}
    for choice in filter(lambda choice: choice.cls, choices):
        name = choice.info.name
        first = seen.setdefault((issubclass(choice.cls, Scorer), name), choice)
        if first.cls is not choice.cls:
            raise InputError(
                f"The study has two methods named {name!r}, of {first.info.origin} and of "
                f"{choice.info.origin}. Rename the one that is not built in."
            )


def _match_budget(case: Case, control: Entry) -> None:
    """Give a control as many draws as the largest method has settings."""
    sizes = Counter((base.info.name, post.info.name) for base, post in case.settings.values())
    draws = dict.fromkeys(control.plugin.params, range(max(sizes.values())))
    case.add(settings_of(control, draws), [])


def protocol_of(evaluation: Config, seed: Any) -> Protocol:
    """The protocol that the ``eval`` keys and the seed describe."""
    counts = {checked("eval.counts", count) for count in evaluation["counts"]}
    if not counts:
        remedy = Remedy("Give some, such as {}.", Key("eval.counts", [10, 20, 30]))
        raise InputError("The list of feature counts is empty.", remedy=remedy)
    others = {
        key: checked(f"eval.{key}", evaluation[key]) for key in ("repeats", "init", "max_iter")
    }
    return Protocol(tuple(sorted(counts)), seed=checked("seed", seed), **others)


def metrics_of(names: Sequence[Any], registry: Registry) -> tuple[Choice, ...]:
    """The named metrics, each once."""
    entries = dict.fromkeys(registry.get("metric", str(name)) for name in names)
    if not entries:
        remedy = Remedy("Give {} some of those in {}.", Key("eval.metrics"), Command("list"))
        raise InputError("The list of metrics is empty.", remedy=remedy)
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
