"""What several subcommands do alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ufsbench.core.registry import Registry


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


def as_path(typed: Any) -> Path | None:
    """An output path as typed, with ``~`` expanded."""
    return None if typed is None else Path(str(typed)).expanduser()


def print_configs(
    configs: Iterable[Mapping[str, Any]], registry: Registry, values: Callable[[Any], Any]
) -> None:
    """``--cfg job``: each combination, with ``values(param)`` for the parameters left unset."""
    import yaml

    documents = []
    for config in configs:
        nodes = {}
        for group in ("base", "post"):
            entry = registry.method(group, config[group]["name"])
            declared = entry.plugin.params if entry else {}
            unset = {key: values(param) for key, param in declared.items()}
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
