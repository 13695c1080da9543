"""Keys and values in YAML, as the overrides that they stand for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ufsbench.cli.config.overrides import LISTS, READING_KEYS, Override, parse_override


def from_yaml(key: str, value: Any) -> Override:
    """A key of a study file. Text is read as if typed where it is a sweep or a list of names."""
    is_typed = isinstance(value, str) and (
        key in ("data", "base", "post", "engine", "preset", *LISTS)
        or re.fullmatch(r"(range|glob|choice)\(.*\)", value)
    )
    if is_typed and key not in READING_KEYS:
        return parse_override(f"{key}={value}")
    return Override(key, (value,), "+")


def from_sweeper(key: str, value: Any) -> Override:
    """An entry of ``hydra.sweeper.params``."""
    is_list, text = isinstance(value, list), "null" if value is None else value
    return from_yaml(key.lstrip("+"), value) if is_list else parse_override(f"{key}={text}")


def leaves(config: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key with its value."""
    for key, value in config.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
