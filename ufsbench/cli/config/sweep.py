"""From overrides to one resolved configuration for each combination of a sweep."""

from __future__ import annotations

import itertools
import math
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from omegaconf import OmegaConf

from ufsbench.cli.config.composer import BLANK, PLUGIN_GROUPS, Composer, explained, plain
from ufsbench.cli.config.known_keys import METHOD_GROUPS, Config, Keys
from ufsbench.cli.config.overrides import LISTS, Override, parse_override
from ufsbench.core.keys import choices_of
from ufsbench.core.plugin import NO_POST, missing_packages
from ufsbench.core.registry import Registry
from ufsbench.data.source import data_node
from ufsbench.study.settings import require_sane
from ufsbench.support.errors import InputError, unknown


class Sweep:
    """``primary`` names the file in conf/. Plugin files that it asks for join ``registry``."""

    def __init__(self, primary: str, flags: Namespace, registry: Registry) -> None:
        self._registry = registry
        self._composer = Composer(primary, flags, registry)

    def configs(self, arguments: Sequence[str]) -> list[Config]:
        """A method's node holds its name and the parameters that were set, a list being a grid."""
        typed = {override.key: override for override in map(parse_override, arguments)}
        for path in typed["plugins"].values[0] if "plugins" in typed else ():
            self._registry.add_file(path)
        blank = [f"{group}={BLANK}" for group in PLUGIN_GROUPS]
        added = [key for key, override in typed.items() if override.prefix.startswith("+")]
        self._keys = Keys(plain(self._composer.job(blank), resolve=False), added, self._registry)
        outer = {k: o for k, o in typed.items() if self._is_for_hydra(o) and k not in PLUGIN_GROUPS}
        configs: list[Config] = []
        excused: set[str] = set()
        for chosen in self._product(outer):
            selections = [self._selection(outer[key], value) for key, value in chosen.items()]
            for path in _listed(plain(self._composer.job(blank + selections), False)["plugins"]):
                self._registry.add_file(path)
            preset = map(parse_override, self._composer.sweep_params(blank + selections))
            inner = {override.key: override for override in preset}
            excused |= inner.keys() - typed.keys()
            inner |= {key: override for key, override in typed.items() if key not in outer}
            configs += self._expand(inner, selections)
        self._keys.apply_where_they_fit(configs, excused)
        return configs

    def _expand(self, overrides: dict[str, Override], selections: list[str]) -> Iterator[Config]:
        grids = {k: o for k, o in overrides.items() if k.rpartition(".")[0] in METHOD_GROUPS}
        axes = {key: override for key, override in overrides.items() if key not in grids}
        for key, override in axes.items():
            if not self._is_for_hydra(override):
                self._keys.check(key)
        for chosen in self._product(axes):
            config = self._resolve(axes, chosen, selections, grids)
            self._tidy(config)
            yield config

    def _resolve(
        self,
        axes: Mapping[str, Override],
        chosen: Mapping[str, Any],
        selections: list[str],
        grids: Mapping[str, Override],
    ) -> Config:
        selections = list(selections)
        values: Config = {}
        literals: Config = {}
        for key, value in chosen.items():
            if key in PLUGIN_GROUPS and value not in self._composer.in_files(key):
                selections.append(f"{key}={BLANK}")
                node = self._plugin_node(key, value)
                values[f"{key}.name"] = node.get("name")
                literals |= {f"{key}.path": node["path"]} if "path" in node else {}
            elif self._is_for_hydra(axes[key]):
                selections.append(self._selection(axes[key], value))
            else:
                (literals if axes[key].literal else values)[key] = value
        if "data.path" in literals:
            values["data.name"] = None  # a file goes by its own name, not by the default data's
        for key, override in grids.items():
            flat = [v for value in override.expanded(self._options) for v in _listed(value, True)]
            values[key] = flat[0] if len(flat) == 1 else flat
        job = self._composer.job(selections)
        with explained():
            for key, value in values.items():
                OmegaConf.update(job, key, value, merge=False)
        config = plain(job)
        for key, value in literals.items():
            group, _, name = key.rpartition(".")
            (config[group] if group else config)[name] = value
        return config

    def _tidy(self, config: Config) -> None:
        """Check the keys that YAML files brought, and give each value its form."""
        self._keys.check_all(config)
        for group in METHOD_GROUPS:
            if not isinstance(config.get(group), dict) or "name" not in config[group]:
                raise InputError(f"No {group} is chosen. Give {group}=NAME, or name: in its file.")
            config[group] |= self._plugin_node(group, config[group]["name"])
        if not (config["data"].get("name") or config["data"].get("path")):
            raise InputError("No data is chosen. Give data=NAME, or name: or path: in its file.")
        for key in LISTS:
            group, _, name = key.rpartition(".")
            if name in (node := config.get(group, {}) if group else config):
                node[name] = _listed(node[name])
        for key in config.keys() & {"baselines", "also"}:
            config[key] = [str(name) for name in config[key]]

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

    def _selection(self, override: Override, value: Any) -> str:
        """The override that Hydra is given for one value."""
        options = self._composer.options(override.key)
        if value is None:
            return f"~{override.key}" if override.prefix == "~" else f"{override.key}=null"
        if options and value not in options:
            raise unknown(override.key, str(value), options)
        return f"{override.prefix}{override.key}={value}"

    def _is_for_hydra(self, override: Override) -> bool:
        key = override.key
        is_special = override.prefix == "~" or key.startswith("hydra")
        return is_special or ("." not in key and bool(self._composer.options(key)))

    def _product(self, axes: Mapping[str, Override]) -> Iterator[dict[str, Any]]:
        values = [override.expanded(self._options) for override in axes.values()]
        require_sane(math.prod(map(len, values)))
        return (dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*values))

    def _options(self, key: str) -> Sequence[str]:
        """What ``glob`` chooses from."""
        group, _, name = key.rpartition(".")
        if group in METHOD_GROUPS:
            entries = self._registry.entries(PLUGIN_GROUPS[group])
            declared = (e.plugin.params[name] for e in entries if name in e.plugin.params)
            return [choice for param in declared for choice in param.choices if param.kind is str]
        if key == "eval.metrics":
            return self._registry.names("metric")
        if key in ("baselines", "also"):
            return self._at_hand(key, self._registry.names("scorer"))
        return self._at_hand(key, self._composer.options(key)) or choices_of(key)

    def _at_hand(self, key: str, names: Sequence[str]) -> list[str]:
        """The names less those of methods that need a package which is not installed."""
        entries = self._registry.entries("post-processor" if key == "post" else "scorer")
        lacking = {entry.name for entry in entries if missing_packages(entry.plugin)}
        return [name for name in names if key == "data" or name not in lacking]


def _listed(value: Any, keep_null: bool = False) -> list[Any]:
    if isinstance(value, list):
        return value
    return [] if value is None and not keep_null else [value]
