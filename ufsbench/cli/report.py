"""``ufsbench report``: read the stored runs, filter them, and hand them to the report."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections import defaultdict
from pathlib import Path
from typing import Any

from ufsbench.cli.common import as_path
from ufsbench.cli.config.overrides import Override, parse_override
from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import BUILTIN, Kind, Registry
from ufsbench.report.analysis.background import Background
from ufsbench.report.analysis.rules import RULES
from ufsbench.report.build import make_report
from ufsbench.results.records import Record, typed_keys
from ufsbench.study.settings import installed_versions
from ufsbench.support.errors import InputError, UfsbenchError, unknown
from ufsbench.support.text import printable, show_value
from ufsbench.tracking.location import Location, experiment_name
from ufsbench.tracking.reading import read_records

_OPTIONS = ("rule", "metric", "out", "tracking.uri", "tracking.experiment")


def run(flags: Namespace) -> int:
    filters = {override.key: override for override in map(parse_override, flags.overrides)}
    plugins = filters.pop("plugins", None)
    options = {key: _single(filters.pop(key)) if key in filters else None for key in _OPTIONS}
    if options["rule"] not in (None, *RULES):
        raise unknown("rule", str(options["rule"]), RULES)
    experiment = experiment_name(options["tracking.experiment"])
    location = Location.of(options["tracking.uri"])
    registry = Registry()
    for path in plugins.values[0] if plugins else ():
        try:
            registry.add_file(path)
        except UfsbenchError as error:  # its stored results are reported all the same
            print(f"The report goes on without {printable(path)}. {error}", file=sys.stderr)
    only = {key: override.values for key, override in filters.items()}
    records = read_records(location, experiment, installed_versions(registry), only)
    for override in filters.values():
        records = _filtered(records, override)
    text = make_report(
        records,
        rule=options["rule"],
        metric=options["metric"],
        out=as_path(options["out"]),
        background=_background(registry, records),
    )
    print(text)
    return 0


def _background(registry: Registry, records: list[Record]) -> Background:
    """What the plugins declare. A built-in that names its development data is our own work."""
    kinds = {entry.name: entry.plugin.kind for entry in registry.entries("data set")}
    groups: dict[str, Kind] = {"base": "scorer", "post": "post-processor"}
    declaring = [
        (group, entry)
        for group, kind in groups.items()
        for entry in registry.entries(kind)
        if entry.plugin.developed_on and "developed_on" not in entry.plugin.params
    ]
    developed_on: dict[str, set[str]] = defaultdict(set)
    ours: set[str] = set()
    for record in records:
        for group, entry in declaring:
            step = getattr(record, group)
            is_builtin = entry.package == BUILTIN
            if step.name == entry.name and is_builtin == (step.origin.split(" ")[0] == BUILTIN):
                names = entry.plugin.developed_on
                developed_on[record.method].update([names] if isinstance(names, str) else names)
                ours.update([record.method] * is_builtin)
    return Background({name: kind for name, kind in kinds.items() if kind}, developed_on, ours)


def _single(override: Override) -> str | None:
    if len(override.values) != 1:
        raise InputError(f"report takes one value for {override.key}.")
    return None if override.values[0] is None else str(override.values[0])


def _filtered(records: list[Record], override: Override) -> list[Record]:
    """The records that have one of the values, or lack the key.

    Baselines stay whichever methods are chosen, since every table is read against them.
    """
    key, facts = override.key, [typed_keys(record) for record in records]
    stored = list(dict.fromkeys(fact[key] for fact in facts if key in fact))
    if not stored:
        raise unknown("key", key, [*_OPTIONS, *(name for fact in facts for name in fact)])
    wanted = {_stored_form(key, value, stored) for value in override.expanded(lambda _: stored)}
    return [
        record
        for record, fact in zip(records, facts, strict=True)
        if key not in fact
        or fact[key] in wanted
        or (
            key in ("base", "post") and record.base.role != "method" and record.post.name == NO_POST
        )
    ]


def _stored_form(key: str, value: Any, stored: list[str]) -> str:
    if key == "eval.counts":
        value = ",".join(map(str, sorted(value, key=lambda v: (len(str(v)), str(v)))))
    text = show_value(value)
    forms = [text, Path(text).stem, Path(text).name.partition(".")[0]] if key == "data" else [text]
    for form in forms:
        for candidate in [form] * (form in stored) + stored:
            if candidate.casefold() == form.casefold():
                return candidate
    raise unknown(f"stored value of {key}", text, stored)
