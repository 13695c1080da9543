"""Hydra's part: composing a primary config with options from conf/, plugins and --config-dir."""

from __future__ import annotations

import copy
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

from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import Kind, Registry
from ufsbench.support.errors import InputError

PLUGIN_GROUPS: dict[str, Kind] = {"data": "data set", "base": "scorer", "post": "post-processor"}

_CONF = Path(str(files("ufsbench.conf")))

BLANK = "_blank_"
"""An empty option of each plugin group. A plugin's option holds only its name, so one composition
with the blank serves a whole sweep over plugins."""


class Composer:
    """Composes each combination of group options once."""

    def __init__(self, primary: str, flags: Namespace, registry: Registry) -> None:
        self._primary, self._registry = primary, registry
        self._folders = [_CONF]
        self._search_path: list[str] = []
        self._composed: dict[tuple[str, ...], tuple[DictConfig, DictConfig]] = {}
        if config_dir := flags.config_dir:
            if not (folder := Path(config_dir).expanduser().resolve()).is_dir():
                raise InputError(f"--config-dir {config_dir} is not a folder. Check the path.")
            self._folders.append(folder)
            quoted = QuotedString(f"file://{folder}", Quote.single).with_quotes()
            self._search_path = [f"hydra.searchpath=[{quoted}]"]

    def in_files(self, group: str) -> list[str]:
        """The options of a group that are YAML files."""
        return [p.stem for folder in self._folders for p in sorted((folder / group).glob("*.yaml"))]

    def options(self, group: str) -> list[str]:
        """All the options of a group; none if the key is not a group."""
        names = self._registry.names(PLUGIN_GROUPS[group]) if group in PLUGIN_GROUPS else []
        return list(dict.fromkeys([NO_POST] * (group == "post") + names + self.in_files(group)))

    def job(self, selections: Sequence[str]) -> DictConfig:
        """A fresh copy of the job's config. ``selections`` are overrides such as "engine=dask"."""
        return copy.deepcopy(self._compose(tuple(selections))[0])

    def sweep_params(self, selections: Sequence[str]) -> list[str]:
        """The overrides that the config itself asks for, in ``hydra.sweeper.params``."""
        params = self._compose(tuple(selections))[1].sweeper.params or {}
        return [f"{key}={value}" for key, value in plain(params, resolve=False).items()]

    def _compose(self, selections: tuple[str, ...]) -> tuple[DictConfig, DictConfig]:
        if selections not in self._composed:
            for group in PLUGIN_GROUPS:
                ConfigStore.instance().store(BLANK, {}, group)
                for name in set(self.options(group)) - set(self.in_files(group)):
                    ConfigStore.instance().store(name, {"name": name}, group)
            with explained(), initialize_config_module("ufsbench.conf", version_base="1.3"):
                overrides = [*self._search_path, *selections]
                config = compose(self._primary, overrides, return_hydra_config=True)
            OmegaConf.set_struct(config, False)
            hydra = config.pop("hydra")
            self._composed[selections] = config, hydra
        return self._composed[selections]


def plain(config: Any, resolve: bool = True) -> Any:
    """A config as dictionaries and lists."""
    with explained():
        node = OmegaConf.create(config) if isinstance(config, dict) else config
        return OmegaConf.to_container(node, resolve=resolve, throw_on_missing=True)


@contextmanager
def explained() -> Iterator[None]:
    """Show the errors of Hydra, OmegaConf and YAML without a traceback."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, ValueError) as error:
        reason = str(error).partition("Config search path")[0].strip()
        raise InputError(f"The configuration cannot be composed: {reason}") from error
