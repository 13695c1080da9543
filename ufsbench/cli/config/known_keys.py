"""Which keys a configuration may have, and which of a sweep's options each applies to."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from ufsbench.cli.config.composer import PLUGIN_GROUPS
from ufsbench.cli.config.overrides import LISTS, READING_KEYS
from ufsbench.cli.config.yaml_keys import leaves
from ufsbench.core.params import Param
from ufsbench.core.registry import Registry
from ufsbench.support.errors import InputError, unknown

Config = dict[str, Any]

METHOD_GROUPS = ("base", "post")
_OF_DATA = ("data.name", "data.path", *READING_KEYS)
_OF_ENGINE = ("engine.address", "engine.wait")


class Keys:
    """The keys of a primary config and the methods'. Any other must be a variable that is used."""

    def __init__(self, template: Config, registry: Registry) -> None:
        self._template, self._registry = dict(leaves(template)), registry
        self._is_study = "engine" in template
        self._known = [*self._template, *_OF_DATA, *(_OF_ENGINE if self._is_study else ())]

    def takes_one_value(self, key: str) -> bool:
        return key in (*self._known, *PLUGIN_GROUPS) and key not in LISTS

    def check_form(self, key: str) -> None:
        """Refuse a key that would replace several others, or turn a value into several."""
        if any(k.startswith(f"{key}.") or key.startswith(f"{k}.") for k in self._known):
            raise self._unknown(key)

    def check_all(self, configs: Sequence[Config], mentioned: set[str], swept: set[str]) -> None:
        """Refuse a missing key, or one that nothing reads.

        ``mentioned`` are the names in interpolations. A key that begins with _ is the user's own
        note, unless it is ``swept``.
        """
        for present in {tuple(key for key, _ in leaves(config)) for config in configs}:
            for key in present:
                parts = key.split(".")
                names = {".".join(parts[: n + 1]) for n in range(len(parts))} | {parts[-1]}
                is_note = key.startswith("_") and key not in swept
                is_param = parts[0] in METHOD_GROUPS
                if not (key in self._known or is_param or is_note or names & mentioned):
                    raise self._unknown(key, key in swept)
            if missing := [key for key in self._template if key not in present]:
                raise InputError(f"The configuration has lost its {missing[0]}. Give it a value.")

    def apply_where_they_fit(self, configs: list[Config], excused: Collection[str]) -> None:
        """Keep a key for the options that have it. It is an error if none of them does, unless it
        is ``excused`` and some other option has it.

        An excused value, such as a preset's, is not meant for a parameter that cannot take it.
        """
        excused = set(excused) & {*self._known, *self._params()}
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
                for key in [key for key in node if f"{group}.{key}" in excused]:
                    if group in METHOD_GROUPS and self._is_for_another(group, node, key):
                        del node[key]

    def _is_for_another(self, group: str, node: Config, key: str) -> bool:
        """Whether a method's parameter refuses a value that another's of that name takes."""
        own = self._registry.method(group, node["name"])
        entries = self._registry.entries(PLUGIN_GROUPS[group])
        takers = [entry for entry in entries if _takes(entry.plugin.params.get(key), node[key])]
        return bool(takers) and own not in takers

    def _params(self) -> list[str]:
        return [
            f"{group}.{name}"
            for group in METHOD_GROUPS
            for entry in self._registry.entries(PLUGIN_GROUPS[group])
            for name in entry.plugin.params
        ]

    def _unknown(self, key: str, is_swept: bool = False) -> InputError:
        groups = [*PLUGIN_GROUPS, *(("engine", "preset") if self._is_study else ())]
        see = "--help lists the keys."
        if "." not in key:
            see += f" One of your own is accepted only where ${{{key}}} uses it."
        if is_swept and self._is_study:
            see += " To repeat a study, sweep the seed: seed=0,1,2."
        return unknown("key", key, [*groups, *self._known, *self._params()], see=see)

    def _keys_of(self, group: str, node: Config) -> Sequence[str]:
        if group == "data":
            return list(node) if node.get("path") else ["scale"]
        if group == "engine":
            return list(node) if node["name"] == "dask" else []
        entry = self._registry.method(group, node["name"])
        return list(entry.plugin.params) if entry else []


def _takes(param: Param | None, value: Any) -> bool:
    if param is None:
        return False
    try:
        param.validate("", value)
    except InputError:
        return False
    return True


def _misfit(group: str, key: str, fitting: list[str], nodes: list[Config]) -> InputError:
    if group == "data":
        return InputError(f"data.{key} says how to read a file, and no file is given: data=PATH.")
    if group == "engine":
        return InputError(f"engine.{key} applies to a cluster only. Add engine=dask.")
    names = ", ".join(dict.fromkeys(node["name"] for node in nodes))
    if not fitting:
        return InputError(f"{group}={names} has no parameters, so {group}.{key} cannot be set.")
    return unknown(f"parameter of {names}:", f"{group}.{key}", [f"{group}.{k}" for k in fitting])
