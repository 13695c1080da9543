"""``ufsbench report``: read the stored runs, filter them, and hand them to the report."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from ufsbench.cli.common import as_path
from ufsbench.cli.config.overrides import Override, parse_override
from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import Registry
from ufsbench.report.analysis.rules import RULES
from ufsbench.report.build import make_report
from ufsbench.results.records import Record, typed_keys
from ufsbench.study.settings import installed_versions
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.text import show_value
from ufsbench.tracking.location import Location, experiment_name
from ufsbench.tracking.reading import read_records

_OPTIONS = ("rule", "metric", "out", "tracking.uri", "tracking.experiment")


def run(flags: Namespace) -> int:
    filters = {override.key: override for override in map(parse_override, flags.overrides)}
    filters.pop("plugins", None)  # stored runs say all that the report needs of a plugin
    options = {key: _single(filters.pop(key)) if key in filters else None for key in _OPTIONS}
    if options["rule"] not in (None, *RULES):
        raise unknown("rule", str(options["rule"]), RULES)
    experiment = experiment_name(options["tracking.experiment"])
    location = Location.of(options["tracking.uri"])
    records = read_records(location, experiment, installed_versions(Registry()))
    for override in filters.values():
        records = _filtered(records, override)
    out = as_path(options["out"])
    print(make_report(records, rule=options["rule"], metric=options["metric"], out=out))
    return 0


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
