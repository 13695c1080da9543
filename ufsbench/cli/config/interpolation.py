"""``${…}`` in values: which of it is to be resolved, and what it can refer to."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ufsbench.cli.config.overrides import NAMES, PATHS
from ufsbench.data.files import locate
from ufsbench.support.errors import InputError


class Interpolator:
    """Resolves the configs of one command. For all of them, ``${now:…}`` is the same moment.

    ``mentioned`` collects the names that their interpolations refer to.
    """

    def __init__(self) -> None:
        self._now = datetime.now()
        self.mentioned: set[str] = set()

    def note(self, job: DictConfig) -> None:
        """Add the names that a config refers to."""
        for text in _texts(OmegaConf.to_container(job)):
            for inside in re.findall(r"(?<=\$\{)(?=([^}]*))", text):
                self.mentioned.update(re.findall(r"\w[\w.-]*", inside))

    def resolved(self, job: DictConfig, facts: Mapping[str, Any], *keys: str) -> dict[str, Any]:
        """The config, or just these top-level keys, as plain data.

        ``facts`` are what ``${hydra:…}`` may ask for.
        """

        def fact(name: str) -> Any:
            if name not in facts:
                raise ValueError(f"there is no ${{hydra:{name}}}, only {', '.join(facts)}")
            return facts[name]

        register = partial(OmegaConf.register_new_resolver, replace=True)
        register("now", lambda pattern: self._now.strftime(pattern))
        register("hydra", fact)
        register("verbatim", _decoded)
        return {key: _plain(job, key) for key in keys or map(str, job)}


def template(key: str, value: Any, literal: bool) -> Any:
    """The value to put in the config, in which users' own text is shielded from interpolation.

    That is the part of a path that exists as it is written, and any ``literal`` value other than
    a path or a name for results.
    """
    if isinstance(value, list):
        return [template(key, item, literal) for item in value]
    if not isinstance(value, str):
        return value
    if key in PATHS and "${" in value:
        size = _existing(value)
        return _shielded(value[:size]) + value[size:]
    return verbatim(value) if literal and key not in NAMES else value


def verbatim(text: str) -> str:
    """A value that resolves to exactly this text."""
    return _shielded(text) if "${" in text or text == "???" else text


def _shielded(text: str) -> str:
    return f"${{verbatim:x{text.encode(errors='surrogateescape').hex()}}}" if text else ""


def _plain(job: DictConfig, key: str) -> Any:
    with explained_for(key):
        if OmegaConf.is_config(value := job[key]):
            return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        return value


def _existing(text: str) -> int:
    """The length of the longest start of a path, or of a SQLite address, that exists."""
    if locate(text):
        return len(text)
    start = len(text) - len(text.removeprefix("sqlite:///"))
    ends = [match.start() for match in re.finditer(r"[/\\]|\Z", text)]
    return max((n for n in ends if os.path.exists(os.path.expanduser(text[start:n]))), default=0)


def _decoded(code: str) -> str:
    return bytes.fromhex(code[1:]).decode(errors="surrogateescape")


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, dict | list):
        for item in node.values() if isinstance(node, dict) else node:
            yield from _texts(item)
    elif isinstance(node, str):
        yield node


@contextmanager
def explained_for(key: str) -> Iterator[None]:
    """Show OmegaConf's complaint about a key's value without a traceback."""
    try:
        yield
    except OmegaConfBaseException as error:
        reason = re.sub(r"^\w+ raised while resolving interpolation: ", "", str(error))
        raise InputError(
            f"Cannot resolve {error.full_key or key}: {reason.splitlines()[0].rstrip('.')}. "
            "If ${ is meant as plain text, write \\${."
        ) from error
