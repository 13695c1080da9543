"""Which stored results are those of today's code, and how older ones read today."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ufsbench.results.records import UNRECORDED, Curve, MethodInfo, Record

Name = tuple[str, str]
"""A group ("base", "post", "task" or "metric") and a name in it."""


@dataclass(frozen=True)
class Version:
    """A method or metric as it is now. ``aliases`` are what earlier releases called this code.

    ``defaults`` is None if its parameters are not known.
    """

    name: Name
    code: str
    origin: str = ""
    defaults: Mapping[str, Any] | None = None
    aliases: tuple[str, ...] = ()


@dataclass
class Versions:
    """Today's version of each method and metric. One that is not here counts as up to date."""

    today: dict[Name, Version] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)

    def add(self, versions: Iterable[Version]) -> None:
        """An alias keeps its first meaning, as it may not cover all that has changed since."""
        for version in versions:
            self.today[version.name] = version
            self.aliases = dict.fromkeys(version.aliases, version.code) | self.aliases

    def is_current(self, name: Name, code: str) -> bool:
        return name not in self.today or self.today[name].code == self.aliases.get(code, code)

    def has_current_methods(self, record: Record) -> bool:
        """Whether today's code ran the methods and the task, and the order of rows is known."""
        is_current = (self.is_current((g, m.name), m.code) for g, m in record.plugins.items())
        return record.data.row_order != UNRECORDED and all(is_current)

    def translated(self, record: Record) -> Record:
        """The record in today's terms: its code by today's name, with today's parameters."""
        changes: dict[str, Any] = {g: self._method(g, info) for g, info in record.plugins.items()}
        changes["metrics"] = {name: self._curve(curve) for name, curve in record.metrics.items()}
        return replace(record, **changes)

    def marked(self, record: Record) -> Record:
        """The record with each curve marked that other code than today's computed."""
        is_current = self.has_current_methods(record)
        metrics = {
            name: curve
            if is_current and self.is_current(("metric", name), curve.code)
            else replace(curve, outdated=True)
            for name, curve in record.metrics.items()
        }
        return replace(record, metrics=metrics)

    def _curve(self, curve: Curve) -> Curve:
        code = self.aliases.get(curve.code)
        return curve if code is None else replace(curve, code=code)

    def _method(self, group: str, info: MethodInfo) -> MethodInfo:
        """A parameter that came later has its default. One that is gone matters only if set."""
        if code := self.aliases.get(info.code):
            info = replace(info, code=code)
        version = self.today.get((group, info.name))
        if version is None or version.defaults is None or version.defaults == info.defaults:
            return info
        if info.params.get("fit_per_count") is True and "fit_per_count" not in version.defaults:
            # Before 0.2 an annotated declaration was taken for a parameter, and had no effect.
            info = replace(info, code="fitted once")
        kept = {
            key: value
            for key, value in info.params.items()
            if key in version.defaults or value != info.defaults.get(key)
        }
        return replace(
            info,
            params={**version.defaults, **kept},
            defaults={key: info.defaults.get(key) for key in kept} | dict(version.defaults),
        )


def versions_in(record: Record) -> Iterator[Version]:
    """The versions that computed a record."""
    for group, info in record.plugins.items():
        yield Version((group, info.name), info.code, info.origin, info.defaults)
    for name, curve in record.metrics.items():
        yield Version(("metric", name), curve.code)
