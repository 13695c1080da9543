"""From one combination of a sweep's values to its resolved configuration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ufsbench.cli.config.composer import BLANK, BLANKS, PLUGIN_GROUPS, Composer
from ufsbench.cli.config.interpolation import Interpolator, explained_for, template, verbatim
from ufsbench.cli.config.known_keys import METHOD_GROUPS, Config
from ufsbench.cli.config.overrides import LISTS, Override, listed
from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import Registry
from ufsbench.data.source import data_node, source_for
from ufsbench.support.errors import InputError, unknown

Chosen = Sequence[tuple[Override, Any]]
"""Overrides, each with one of its values."""


class Resolver:
    """Hydra composes the groups' files, and the other values are then written over the result."""

    def __init__(self, composer: Composer, registry: Registry) -> None:
        self._composer, self._registry = composer, registry
        self.interpolator = Interpolator()

    def value(self, key: str, chosen: Chosen) -> Any:
        """What one top-level key comes to, before any data or method is looked up."""
        others = [(o, value) for o, value in chosen if o.key not in PLUGIN_GROUPS]
        job, facts = self._job(others, [*BLANKS, *self.selections(others)])
        return self.interpolator.resolved(job, facts, key)[key]

    def config(self, chosen: Chosen) -> Config:
        job, facts = self._job(chosen, self.selections(chosen))
        keys = {override.key for override, _ in chosen}
        for override, value in chosen:
            if (group := override.key) in PLUGIN_GROUPS and not self._is_composed(override, value):
                option = facts[f"runtime.choices.{group}"] = self._option(job, facts, group, value)
                for name in ("name", "path") if group == "data" else ():
                    if f"data.{name}" not in keys and name in _data(job):
                        del job.data[name]
                for name, text in self._plugin_node(group, option).items():
                    if f"{group}.{name}" not in keys:
                        _put(job, f"{group}.{name}", verbatim(text))
        return self._tidy(self._resolved(job, facts, keys))

    def selections(self, chosen: Chosen) -> list[str]:
        """The overrides that Hydra is given."""
        selections = []
        for override, value in chosen:
            if self._is_composed(override, value):
                selections.append(self._composer.selection(override, value))
            elif override.key in PLUGIN_GROUPS:
                selections.append(f"{override.key}={BLANK}")
        return selections

    def _is_composed(self, override: Override, value: Any) -> bool:
        if override.key in PLUGIN_GROUPS:
            return value in self._composer.in_files(override.key)
        return self._composer.handles(override)

    def _job(self, chosen: Chosen, selections: list[str]) -> tuple[DictConfig, Config]:
        job = self._composer.job(selections)
        for override, value in chosen:
            if override.key not in PLUGIN_GROUPS and not self._composer.handles(override):
                _put(job, override.key, template(override.key, value, override.literal))
        self.interpolator.note(job)
        return job, self._composer.facts(selections)

    def _option(self, job: DictConfig, facts: Config, group: str, value: Any) -> Any:
        """The name or path that was given for a group, with its interpolations resolved."""
        if "${" not in str(value):
            return value
        _put(job, place := f"{group}=", template(group, value, literal=False))
        self.interpolator.note(job)
        option = self.interpolator.resolved(job, facts, place)[place]
        del job[place]
        return option

    def _resolved(self, job: DictConfig, facts: Config, keys: set[str]) -> Config:
        """A file goes by its own name, and not by that of the data set that it replaces."""
        data = _data(job)
        if not (data.get("name") or data.get("path")):
            raise InputError("No data is chosen. Give data=NAME, or name: or path: in its file.")
        name, option = data.get("name"), facts.get("runtime.choices.data")
        is_replaced = "data.path" in keys or (
            name == option and option not in self._composer.in_files("data")
        )
        if not data.get("path") or (name and ("data.name" in keys or not is_replaced)):
            return self.interpolator.resolved(job, facts)
        job.data.name = None
        if "data.name" in self.interpolator.mentioned:
            node = self.interpolator.resolved(job, facts, "data")["data"]
            job.data.name = verbatim(source_for(node, self._registry).name)
        config = self.interpolator.resolved(job, facts)
        config["data"]["name"] = None  # the plan tells files of one name apart
        return config

    def _tidy(self, config: Config) -> Config:
        """Give each value its form."""
        for group in METHOD_GROUPS:
            if not isinstance(config.get(group), dict) or "name" not in config[group]:
                raise InputError(f"No {group} is chosen. Give {group}=NAME, or name: in its file.")
            config[group] |= self._plugin_node(group, config[group]["name"])
        for key in LISTS:
            group, _, name = key.rpartition(".")
            if isinstance(node := config.get(group) if group else config, dict) and name in node:
                node[name] = listed(node[name])
        for key in config.keys() & {"baselines", "also"}:
            config[key] = [str(name) for name in config[key]]
        return config

    def _plugin_node(self, group: str, typed: Any) -> Config:
        name = NO_POST if typed is None else str(typed)
        in_files = self._composer.in_files(group)
        try:
            if group == "data":
                return data_node(name, self._registry)
            entry = self._registry.method(group, name)
        except InputError:
            if not in_files:
                raise
            raise unknown(PLUGIN_GROUPS[group], name, self._composer.options(group)) from None
        return {"name": self._registry.full_name(PLUGIN_GROUPS[group], entry) if entry else NO_POST}


def _data(job: DictConfig) -> Config:
    """The data node with nothing resolved; empty if a file has put something else in its place."""
    config: Any = OmegaConf.to_container(job)
    return config["data"] if isinstance(config.get("data"), dict) else {}


def _put(job: DictConfig, key: str, value: Any) -> None:
    with explained_for(key):
        OmegaConf.update(job, key, value, merge=False)
