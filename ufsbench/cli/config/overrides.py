"""``key=value`` arguments. Hydra's grammar parses them, except where the value is users' text."""

from __future__ import annotations

import csv
import glob
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, QuotedString
from hydra.errors import HydraException

from ufsbench.cli.config.hydra_keys import SWEEP, is_hydra_key
from ufsbench.data.files import locate
from ufsbench.data.options import ReadOptions
from ufsbench.study.settings import MAX_SETTINGS
from ufsbench.support.errors import InputError

READING_KEYS = tuple(f"data.{field.name}" for field in fields(ReadOptions))

_FILES = ("out", "reduced", "report", "tracking.uri", "data.path")
PATHS = (*_FILES, "data", "plugins")
NAMES = ("tracking.experiment", "engine.address", "data.name")
"""Of the keys that take users' text, these and ``PATHS`` are interpolated."""

_WHOLE_TEXT = (*_FILES, *NAMES, "checksum", "data.sep", "data.decimal")
_TEXT_LISTS = ("plugins", *(f"data.{f.name}" for f in fields(ReadOptions) if f.default == ()))
LISTS = ("eval.counts", "eval.metrics", "baselines", "also", *_TEXT_LISTS)
"""The keys that hold a list, for which ``a,b`` means that list and not a sweep."""


@dataclass(frozen=True)
class Override:
    """A key and the values that it is swept over, or a ``glob`` that will give them.

    ``prefix`` is Hydra's +, ++ or ~. The values of a ``literal`` one are users' text, as typed.
    """

    key: str
    values: tuple[Any, ...]
    prefix: str = ""
    literal: bool = False
    glob: Glob | None = None

    def expanded(self, options: Callable[[str], Sequence[str]]) -> tuple[Any, ...]:
        """The values, with a glob matched against ``options(key)`` in any letter case."""
        if self.glob is None:
            return self.values
        known = {option.casefold(): option for option in options(self.key)}
        patterns = ([p.casefold() for p in ps] for ps in (self.glob.include, self.glob.exclude))
        found: list[str] = [known[name] for name in Glob(*patterns).filter(list(known))]
        if self.key == "data":
            found += [path for pattern in self.glob.include for path in _files(pattern)]
        if not found:
            choices = (
                f" Choose from: {', '.join(known.values())}." if known else " List its values."
            )
            raise InputError(
                f"{self.key}=glob({','.join(self.glob.include)}) matches nothing.{choices}"
            )
        return (found,) if self.key in LISTS else tuple(found)


def parse_override(argument: str) -> Override:
    """One argument of the command line."""
    match = re.fullmatch(r"(\+\+|\+|~)?([\w./@-]+)(?:=(.*))?", argument, re.DOTALL)
    if not match or (match[3] is None and match[1] != "~"):
        hint = f"data={argument}" if locate(argument) else "base=NAME"
        raise InputError(f"{argument!r} is not of the form key=value, such as {hint}.")
    prefix, key, text = match[1] or "", match[2], match[3]
    if prefix != "~" and key.startswith(SWEEP):
        key, text = key.removeprefix(SWEEP), _unquoted(text)
    if prefix == "~" or is_hydra_key(key):
        return Override(key, (text,), prefix)
    if not text:
        raise InputError(f"{key}= has no value. Write it with no space after the sign.")
    is_text = key == "data" or key in (*_WHOLE_TEXT, *_TEXT_LISTS, *READING_KEYS)
    if is_text and not (key == "data" and text.startswith("glob(") and not locate(text)):
        return Override(key, _text_values(key, text), prefix, literal=True)
    return _by_grammar(key, text, prefix)


def listed(value: Any, keep_null: bool = False) -> list[Any]:
    if isinstance(value, list):
        return value
    return [] if value is None and not keep_null else [value]


def _text_values(key: str, text: str) -> tuple[Any, ...]:
    if text == "null":
        return ([] if key in LISTS else None,)
    if key in _WHOLE_TEXT:
        return (_unquoted(text),)
    if key == "data":
        return tuple(_split_paths(re.sub(r"^choice\((.*)\)$", r"\1", text)))
    if key == "plugins":
        return (_split_paths(text if locate(text) else _unbracketed(text)),)
    if key in LISTS:
        return (
            [
                _unquoted(i)
                for i in next(csv.reader([_unbracketed(text)], skipinitialspace=True), [])
            ],
        )
    return (_unquoted(text),) if text != _unquoted(text) else tuple(re.split(r",(?! )", text))


def _split_paths(text: str) -> list[str]:
    """Split at the commas that are not part of an existing file's path or of a ``${…}``."""
    pieces, paths = re.findall(r"(?:^|,)((?:\$\{[^}]*\}|[^,])*)", text) if text else [], []
    while pieces:
        runs = (n for n in range(len(pieces), 1, -1) if locate(",".join(pieces[:n])))
        size = next(runs, 1)
        path, pieces = ",".join(pieces[:size]), pieces[size:]
        paths.append(path if os.path.exists(path) else _unquoted(path.strip()))
    return paths


def _by_grammar(key: str, text: str, prefix: str) -> Override:
    try:
        parsed = OverridesParser.create().parse_override(f"key={text}")
        if isinstance(pattern := parsed.value() if parsed.is_sweep_override() else None, Glob):
            return Override(key, (), prefix, glob=pattern)
        items = parsed.sweep_iterator() if parsed.is_sweep_override() else [parsed.value()]
        values = [_plain(item) for item, _ in zip(items, range(MAX_SETTINGS + 1), strict=False)]
    except (HydraException, ArithmeticError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"Cannot read {key}={text} ({reason}). Write a value, a sweep such as 1,10 or "
            "range(1,5), or a list such as [1,10]."
        ) from error
    if not 0 < len(values) <= MAX_SETTINGS:
        raise InputError(f"{key}={text} must give between 1 and {MAX_SETTINGS:,} values.")
    is_reference = len(values) == 1 and text.startswith("${")
    if key in LISTS and not is_reference and not all(isinstance(v, list) for v in values):
        values = [[value for value in values if value is not None]]
    return Override(key, tuple(values), prefix)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.text if isinstance(value, QuotedString) else value


def _files(pattern: str) -> list[str]:
    """The files that a pattern matches, if it is one for files and not for names."""
    is_for_files = "." in pattern or "/" in pattern
    found = glob.glob(os.path.expanduser(pattern)) if is_for_files else []
    return sorted(filter(os.path.isfile, found))


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _unbracketed(text: str) -> str:
    return text[1:-1] if text.startswith("[") and text.endswith("]") else text
