"""``--config-name``: a YAML file that holds what would otherwise be typed."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ufsbench.cli.config.hydra_keys import SWEEP
from ufsbench.cli.config.overrides import Override
from ufsbench.cli.config.yaml_keys import from_sweeper, from_yaml, leaves
from ufsbench.support.errors import InputError

_BUILT_IN = ("config", "select")
"""The files in conf/, on which every study builds whether it names them or not."""
_ENDINGS = (".yaml", ".yml", "")
_SHORT = {"base.name": "base", "post.name": "post", "engine.name": "engine"}


def find_study(name: str | None, folder: Path | None) -> Path | None:
    """The file of that name, with or without its ending, in ``folder`` or else as a path."""
    if name is None:
        return None
    typed = os.path.expanduser(name)
    places = [f"{at / typed}{end}" for at in filter(None, (folder, Path())) for end in _ENDINGS]
    if found := next(filter(os.path.isfile, places), None):
        return Path(found)
    if name.removesuffix(".yaml") in _BUILT_IN:
        return None
    raise InputError(
        f"There is no study file {name} in {(folder or Path()).resolve()}. Give --config-name the "
        "path of a YAML file."
    )


def read_study(path: Path, including: tuple[Path, ...] = ()) -> list[Override]:
    """The file's settings as overrides, of which the later ones win."""
    if path.resolve() in including:
        raise InputError(f"{path} includes itself. Take it out of the defaults list.")
    content = _load(path)
    own = [_setting(key, value) for key, value in leaves(content) if key != "defaults"]
    entries = content.get("defaults") or []
    if not isinstance(entries, list):
        raise InputError(f"In {path}, defaults must be a list, such as [base_study, _self_].")
    found: list[Override] = []
    for entry in entries if "_self_" in entries else [*entries, "_self_"]:
        found += own if entry == "_self_" else _default(entry, path, (*including, path.resolve()))
    return found


def _setting(key: str, value: Any) -> Override:
    if (swept := key.removeprefix(SWEEP)) != key:
        return from_sweeper(swept, value)
    return from_yaml(_SHORT.get(key, key), value)


def _default(entry: Any, path: Path, including: tuple[Path, ...]) -> Iterator[Override]:
    """An entry of Hydra's defaults list: the option of a group, or another file beside this one."""
    if isinstance(entry, dict):
        for words, option in entry.items():
            yield from_yaml(str(words).removeprefix("override ").strip("/ "), option)
    elif (name := str(entry).lstrip("/")).removesuffix(".yaml") in _BUILT_IN:
        return
    elif "/" in name and not name.startswith("."):
        yield from_yaml(*name.removesuffix(".yaml").rsplit("/", 1))
    elif other := find_study(name, path.parent):
        yield from read_study(other, including)


def _load(path: Path) -> dict[Any, Any]:
    try:
        content = OmegaConf.to_container(OmegaConf.load(path))
    except (OmegaConfBaseException, yaml.YAMLError, OSError, ValueError) as error:
        raise InputError(f"Cannot read the study file {path}: {error}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} is a list. A study file has lines such as `data: yale`.")
    return content
