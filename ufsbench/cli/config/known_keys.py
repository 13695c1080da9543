"""Which keys a configuration may have, and which of a sweep's options each applies to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ufsbench.cli.config.composer import PLUGIN_GROUPS
from ufsbench.cli.config.overrides import READING_KEYS
from ufsbench.core.registry import Registry
from ufsbench.support.errors import InputError, unknown

Config = dict[str, Any]

METHOD_GROUPS = ("base", "post")
_OPTIONAL = ("data.name", "data.path", *READING_KEYS, "engine.address", "engine.wait")


class Keys:
    """The keys of a primary config, those that the user ``added`` with +, and the methods'."""

    def __init__(self, template: Config, added: Sequence[str], registry: Registry) -> None:
        self._template, self._registry = template, registry
        self._known = [*_leaves(template), *_OPTIONAL, *added]

    def check(self, key: str) -> None:
        if key not in self._known:
            params = [
                f"{group}.{name}"
                for group in METHOD_GROUPS
                for entry in self._registry.entries(PLUGIN_GROUPS[group])
                for name in entry.plugin.params
            ]
            groups = [*PLUGIN_GROUPS, *(("engine", "preset") if "engine" in self._template else ())]
            raise unknown(
                "key", key, [*groups, *self._known, *params], see="--help lists the keys."
            )

    def check_all(self, config: Config) -> None:
        """Refuse an unknown key or a missing one. Keys that begin with _ are the user's own."""
        for key in _leaves(config):
            if not key.startswith(("_", *(f"{group}." for group in METHOD_GROUPS))):
                self.check(key)
        present = set(_leaves(config))
        if missing := [key for key in _leaves(self._template) if key not in present]:
            raise InputError(f"The configuration has lost its {missing[0]}. Give it a value.")

    def apply_where_they_fit(self, configs: list[Config], excused: set[str]) -> None:
        """Keep a key for the options that have it. It is an error only if none of them does."""
        for group in ("data", "engine", *METHOD_GROUPS):
            nodes = [
                (config[group], self._keys_of(group, config[group]))
                for config in configs
                if group in config
            ]
            fitting = dict.fromkeys(key for _, keys in nodes for key in keys)
            for node, keys in nodes:
                for key in [key for key in node if key not in ("name", *keys)]:
                    if key not in fitting and f"{group}.{key}" not in excused:
                        raise _misfit(group, key, list(fitting), [node for node, _ in nodes])
                    del node[key]

    def _keys_of(self, group: str, node: Config) -> Sequence[str]:
        if group == "data":
            return list(node) if node.get("path") else ["scale"]
        if group == "engine":
            return list(node) if node["name"] == "dask" else []
        entry = self._registry.method(group, node["name"])
        return list(entry.plugin.params) if entry else []


def _misfit(group: str, key: str, fitting: list[str], nodes: list[Config]) -> InputError:
    if group == "data":
        return InputError(f"data.{key} says how to read a file, and no file is given: data=PATH.")
    if group == "engine":
        return InputError(f"engine.{key} applies to a cluster only. Add engine=dask.")
    names = ", ".join(dict.fromkeys(node["name"] for node in nodes))
    if not fitting:
        return InputError(f"{group}={names} has no parameters, so {group}.{key} cannot be set.")
    return unknown(f"parameter of {names}:", f"{group}.{key}", [f"{group}.{k}" for k in fitting])


def _leaves(config: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"
