"""Hydra's part: composing a primary config with options from conf/, plugins and --config-dir."""

from __future__ import annotations

import copy
import os
import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ufsbench.cli.config.hydra_keys import is_hydra_key, refusal, takes_effect
from ufsbench.cli.config.overrides import PATHS, Override
from ufsbench.cli.config.study_file import find_study
from ufsbench.cli.config.yaml_keys import from_sweeper, leaves
from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import Kind, Registry
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.text import show_value

PLUGIN_GROUPS: dict[str, Kind] = {"data": "data set", "base": "scorer", "post": "post-processor"}

_CONF = Path(str(files("ufsbench.conf")))

BLANK = "_blank_"
"""An empty option of each plugin group. A plugin's option holds only its name, so one composition
with the blank serves a whole sweep over plugins."""
BLANKS = tuple(f"{group}={BLANK}" for group in PLUGIN_GROUPS)


class Composer:
    """Composes each combination of group options once. ``study`` is the file of --config-name."""

    def __init__(self, primary: str, flags: Namespace, registry: Registry) -> None:
        self._primary, self._registry = primary, registry
        self._composed: dict[tuple[str, ...], tuple[DictConfig, dict[str, Any]]] = {}
        folders = []
        if config_dir := flags.config_dir:
            folders.append(Path(os.path.expanduser(config_dir)).resolve())
            if not folders[0].is_dir():
                raise InputError(f"--config-dir {config_dir} is not a folder. Check the path.")
        self.study = find_study(getattr(flags, "config_name", None), next(iter(folders), None))
        folders += [self.study.resolve().parent] if self.study else []
        self._folders = list(dict.fromkeys([_CONF, *folders]))
        quoted = (QuotedString(f"file://{f}", Quote.single).with_quotes() for f in folders)
        self._search_path = f"hydra.searchpath=[{','.join(quoted)}]"

    def in_files(self, group: str) -> list[str]:
        """The options of a group that are YAML files."""
        return [p.stem for folder in self._folders for p in sorted((folder / group).glob("*.yaml"))]

    def options(self, group: str) -> list[str]:
        """All the options of a group; none if the key is not a group."""
        names = self._registry.names(PLUGIN_GROUPS[group]) if group in PLUGIN_GROUPS else []
        return list(dict.fromkeys([NO_POST] * (group == "post") + names + self.in_files(group)))

    def handles(self, override: Override) -> bool:
        """Whether an override goes to Hydra: it chooses a file, deletes a key or is Hydra's own."""
        key = override.key
        is_group = "." not in key and key not in PATHS and bool(self.options(key))
        return is_group or override.prefix == "~" or is_hydra_key(key)

    def selection(self, override: Override, value: Any) -> str:
        """The override that Hydra is given for one value."""
        key, options = override.key, self.options(override.key)
        if override.prefix == "~":
            return f"~{key}" if value is None else f"~{key}={value}"
        if not options:
            return f"++{key}={value}"
        if value is None and key != "engine":
            return f"{key}=[]"
        if value not in options:
            raise unknown(key, show_value(value), options)
        is_chosen = f"runtime.choices.{key}" in self.facts(BLANKS)
        if not is_chosen and (_CONF / key).is_dir():
            raise InputError(f"{key}= applies to a benchmark only. Leave it out.")
        is_new = bool(override.prefix) and not is_chosen
        return f"{'+' * is_new}{key}={value}"

    def template(self) -> dict[str, Any]:
        """The primary config with no data and no method."""
        return _plain(self.job(BLANKS))

    def job(self, selections: Sequence[str]) -> DictConfig:
        """A fresh copy of the job's config. ``selections`` are overrides such as "engine=dask"."""
        return copy.deepcopy(self._compose(tuple(selections))[0])

    def facts(self, selections: Sequence[str]) -> dict[str, Any]:
        """What ``${hydra:…}`` can ask for."""
        hydra = self._compose(tuple(selections))[1]
        choices = hydra["runtime"]["choices"].items()
        return {
            "runtime.cwd": os.getcwd(),
            "job.name": hydra["job"]["name"],
            "job.config_name": self.study.stem if self.study else self._primary,
        } | {f"runtime.choices.{key}": value for key, value in choices if not is_hydra_key(key)}

    def sweep_params(self, selections: Sequence[str]) -> list[Override]:
        """The overrides that the config itself asks for, in ``hydra.sweeper.params``."""
        params = self._compose((*BLANKS, *selections))[1]["sweeper"]["params"] or {}
        return [from_sweeper(key, value) for key, value in leaves(params)]

    def _compose(self, selections: tuple[str, ...]) -> tuple[DictConfig, dict[str, Any]]:
        if selections not in self._composed:
            for group in PLUGIN_GROUPS:
                ConfigStore.instance().store(BLANK, {}, group)
                for name in set(self.options(group)) - set(self.in_files(group)):
                    ConfigStore.instance().store(name, {"name": name}, group)
            with _explained(), initialize_config_module("ufsbench.conf", "ufsbench", "1.3"):
                overrides = [self._search_path, *selections]
                config = compose(self._primary, overrides, return_hydra_config=True)
            OmegaConf.set_struct(config, False)
            hydra = _plain(config.pop("hydra"))
            self._composed[selections] = config, hydra
            _refuse_changes(hydra, self._compose(BLANKS)[1])
        return self._composed[selections]


def _refuse_changes(hydra: dict[str, Any], usual: dict[str, Any]) -> None:
    """Check what YAML files have done to Hydra's own settings."""
    choices, settled = hydra["runtime"]["choices"], {"runtime", "overrides"}
    for group in filter(is_hydra_key, choices):
        if choices[group] != usual["runtime"]["choices"].get(group):
            takes_effect(group, choices[group])
            settled.add(group.removeprefix("hydra/"))
    before = dict(leaves(usual))
    for key, value in leaves({name: hydra[name] for name in hydra if name not in settled}):
        if value != before.get(key) and key != "job.override_dirname":
            takes_effect(f"hydra.{key}", value)


def _plain(config: DictConfig) -> Any:
    return OmegaConf.to_container(config, enum_to_str=True)


@contextmanager
def _explained() -> Iterator[None]:
    """Show the errors of Hydra, OmegaConf and YAML without a traceback."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError) as error:
        reason = str(error).partition("Config search path")[0].strip()
        if setting := re.search(r"(?:full_key: |find '|override ')(hydra[./][\w./]+)", reason):
            raise refusal(setting[1]) from error
        raise InputError(f"The configuration cannot be composed: {reason}") from error
