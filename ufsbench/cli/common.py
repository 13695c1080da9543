"""What several subcommands do alike."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ufsbench.core.registry import Entry, Registry


def registry_with_files(arguments: Sequence[str]) -> tuple[Registry, list[str]]:
    """The registry with the files of ``plugins=``, and the other arguments."""
    registry, rest = Registry(), []
    for argument in arguments:
        if not argument.startswith("plugins="):
            rest.append(argument)
            continue
        from ufsbench.cli.config.overrides import parse_override

        for path in parse_override(argument).values[0]:
            registry.add_file(path)
    return registry, rest


def resolved_arguments(flags: Namespace, shared: Sequence[str], own: Sequence[str]) -> list[str]:
    """The arguments of a command that composes no configuration, with ``${…}`` resolved in the keys
    ``shared`` and ``own``. Those that are ``shared`` may also come from the study file."""
    words = {word: word.partition("=")[0] for word in flags.overrides}
    typed = {key: word for word, key in words.items() if key in (*shared, *own)}
    if not (flags.config_name or any("${" in word for word in typed.values())):
        return flags.overrides
    from ufsbench.cli.config.sweep import Sweep
    from ufsbench.cli.config.yaml_keys import leaves

    keys = dict.fromkeys([*shared, *typed])
    tops = [key.partition(".")[0] for key in keys]
    values = dict(leaves(Sweep("config", flags, Registry()).values(list(typed.values()), tops)))
    texts = {k: ",".join(v) if isinstance(v, list) else v for k, v in values.items() if k in keys}
    others = [word for word in flags.overrides if words[word] not in typed]
    return others + [f"{key}={text}" for key, text in texts.items() if text]


def as_path(typed: Any) -> Path | None:
    """An output path as typed, with ``~`` expanded."""
    return None if typed is None else Path(os.path.expanduser(str(typed)))


def print_configs(configs: Iterable[Mapping[str, Any]], registry: Registry) -> None:
    """``--cfg job``: each combination, with the values that the parameters left unset take."""
    import yaml

    documents = []
    for config in configs:
        nodes = {}
        for group in ("base", "post"):
            entry = registry.method(group, config[group]["name"])
            unset = _unset(entry, config.get("grid")) if entry else {}
            nodes[group] = {"name": config[group]["name"]} | unset | config[group]
        documents.append({"data": config["data"]} | nodes | dict(config) | nodes)
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 100}

    class Dumper(yaml.SafeDumper):
        """Writes lists on one line."""

    Dumper.add_representer(
        list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True)
    )
    print(
        "---\n".join(yaml.dump(document, Dumper=Dumper, **options) for document in documents),
        end="",
    )


def _unset(entry: Entry, grid: str | None) -> dict[str, Any]:
    """A method's values under the key ``grid``; without that key, its defaults."""
    from ufsbench.study.settings import values_of

    declared = entry.plugin.params
    values = {k: values_of(entry, k, grid) if grid else [p.default] for k, p in declared.items()}
    return {key: several if len(several) > 1 else several[0] for key, several in values.items()}
