"""``ufsbench list``: what the plugins offer."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

from ufsbench.cli.common import registry_with_files
from ufsbench.core.params import Param
from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import Entry, Kind, Registry
from ufsbench.support.errors import InputError
from ufsbench.support.text import show_value, text_table

_SECTIONS: dict[Kind, tuple[str, str]] = {
    "scorer": ("Scorers", "base"),
    "post-processor": ("Post-processors", "post"),
    "data set": ("Data sets", "data"),
    "metric": ("Metrics", "eval.metrics"),
}


def run(flags: Namespace) -> int:
    registry, rest = registry_with_files(flags.overrides)
    if rest:
        raise InputError(f"list takes only plugins=FILE, not {rest[0]!r}.")
    print("\n\n".join(_section(registry, kind) for kind in _SECTIONS))
    return 0


def _section(registry: Registry, kind: Kind) -> str:
    title, key = _SECTIONS[kind]
    entries = registry.entries(kind)
    width = max([len(NO_POST), *(len(entry.name) for entry in entries)])
    lines = [f"{title} ({key}=NAME)"]
    if kind == "post-processor":
        lines.append(f"  {NO_POST:{width}}  The scorer's ranking as it is.")
    for entry in entries:
        notes = "; ".join([*_notes(entry), entry.origin])
        lines.append(f"  {entry.name:{width}}  {entry.plugin.summary} [{notes}]")
        if params := getattr(entry.plugin, "params", None):
            rows = [
                [f"{key}.{name}={show_value(p.default)}", _about(p)] for name, p in params.items()
            ]
            lines += [" " * (width + 6) + line for line in text_table(rows).splitlines()]
    return "\n".join(lines)


def _notes(entry: Entry) -> Iterator[str]:
    plugin = entry.plugin
    if getattr(plugin, "needs_clusters", False):
        yield "needs n_clusters"
    if not getattr(plugin, "needs_labels", True):
        yield "no labels needed"
    if not getattr(plugin, "higher_is_better", True):
        yield "lower is better"


def _about(param: Param) -> str:
    values = [show_value(value) for value in param.grid]
    if len(values) > 9:
        values = [*values[:3], "…", values[-1]]
    parts = [param.help, param.describe() if param.choices or not param.help else ""]
    return "; ".join(filter(None, [*parts, "grid " + ",".join(values) if len(values) > 1 else ""]))
