"""What the installed plugins declare about data sets and methods. Stored runs do not hold it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ufsbench.core.plugin import NO_POST, declared, uses_batches
from ufsbench.core.registry import BUILTIN, Entry, Kind, Registry
from ufsbench.results.history import EarlierVersion
from ufsbench.results.records import Record

PLANTED = "planted"
"""The suite of generated data sets, whose informative columns are known."""


@dataclass(frozen=True)
class PluginFacts:
    """Data sets go by their names, and methods by theirs in a table, such as "scorer+post"."""

    kinds: Mapping[str, str] = field(default_factory=dict)
    """The kind of each data set that has one, such as "faces"."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """The origin of each data set that goes by a name."""
    planted: Collection[str] = ()
    developed_on: Mapping[str, Collection[str]] = field(default_factory=dict)
    """For a method, the data sets whose labels shaped it or a part of it."""
    ours: Collection[str] = ()
    """The methods that were developed in this project, wholly or in part."""
    uses_clusters: Collection[str] = ()
    """The methods that read the number of clusters."""
    uses_batches: Collection[str] = ()
    """The methods that read the batches."""
    unrepeatable: Collection[str] = ()
    """The methods that were seen to rank differently in two runs with one seed."""
    favoured_under: Mapping[str, Collection[str]] = field(default_factory=dict)
    """For a built-in method, the tasks that test the very thing that it is built on."""
    not_installed: Collection[str] = ()
    """The methods of which none of this is known, as a plugin of theirs is missing."""
    shipped: Collection[str] = ()
    """The methods with results that were taken from those shipped with ufsbench."""
    edition: str = ""
    """The edition of those results."""
    shipped_notes: Sequence[str] = ()
    """What a report says of that: which results were taken, and which could not be."""
    histories: Mapping[str, Sequence[EarlierVersion]] = field(default_factory=dict)
    """A method's earlier versions, oldest first. Their data are also in ``developed_on``."""
    from_file: Collection[str] = ()
    """The methods whose results were read from a file, and not recomputed."""

    def with_histories(self, more: Mapping[str, Sequence[EarlierVersion]]) -> PluginFacts:
        """The facts with these earlier versions too, and their data among those that shaped."""
        histories, developed_on = dict(self.histories), dict(self.developed_on)
        for method, versions in more.items():
            by_code = {version.code: version for version in [*histories.get(method, ()), *versions]}
            histories[method] = list(by_code.values())
            met = (data for version in versions for data in version.means)
            developed_on[method] = {*developed_on.get(method, ()), *met}
        return replace(self, histories=histories, developed_on=developed_on)

    def with_file(self, file: PluginFacts, is_recomputed: bool = False) -> PluginFacts:
        """The facts with what a file of results says of its methods."""
        shaping = {m: {*self.developed_on.get(m, ()), *own} for m, own in file.developed_on.items()}
        return replace(
            self.with_histories(file.histories),
            developed_on={**self.developed_on, **shaping},
            uses_clusters={*self.uses_clusters, *file.uses_clusters},
            uses_batches={*self.uses_batches, *file.uses_batches},
            unrepeatable={*self.unrepeatable, *file.unrepeatable},
            not_installed=set(self.not_installed) - set(file.from_file),
            from_file={*self.from_file, *(() if is_recomputed else file.from_file)},
        )


def plugin_facts(registry: Registry, records: Sequence[Record]) -> PluginFacts:
    """Look up the records' methods and all data sets. A built-in with ``developed_on`` is ours."""
    developed_on: dict[str, set[str]] = {}
    favoured_under: dict[str, Collection[str]] = {}
    ours, uses_clusters, with_batches, not_installed = set(), set(), set(), set()
    for method, record in {record.method: record for record in records}.items():
        for entry in entries_of(registry, record):
            if entry is None:
                not_installed.add(method)
                continue
            if names := declared(entry.plugin, "developed_on"):
                shaping = [names] if isinstance(names, str) else names
                developed_on.setdefault(method, set()).update(shaping)
                if entry.package == BUILTIN:
                    ours.add(method)
            if declared(entry.plugin, "needs_clusters") or declared(entry.plugin, "uses_clusters"):
                uses_clusters.add(method)
            if uses_batches(entry.plugin):
                with_batches.add(method)
            if entry.package == BUILTIN and hasattr(entry.plugin, "favoured_under"):
                favoured_under[method] = entry.plugin.favoured_under
    sources = {}
    for entry in sorted(registry.entries("data set"), key=lambda entry: not entry.gives_way):
        sources[entry.name] = entry.plugin  # A plugin replaces a built-in that gives way to it.
        if entry.package == BUILTIN:
            sources[f"{BUILTIN}.{entry.name}"] = entry.plugin
    return PluginFacts(
        kinds={name: source.kind for name, source in sources.items() if source.kind},
        origins={name: source.origin or source.name for name, source in sources.items()},
        planted={name for name, source in sources.items() if PLANTED in source.suites},
        developed_on=developed_on,
        ours=ours,
        uses_clusters=uses_clusters,
        uses_batches=with_batches,
        favoured_under=favoured_under,
        not_installed=not_installed,
    )


def entries_of(registry: Registry, record: Record) -> Iterator[Entry | None]:
    """The record's scorer and any post-processor; None for one that is not installed.

    A plugin may have the name of a built-in, so the package must agree too.
    """
    kinds: tuple[Kind, ...] = ("scorer", "post-processor")
    for kind, step in zip(kinds, (record.base, record.post), strict=True):
        if step.name != NO_POST:
            was_builtin = step.origin.split(" ")[0] == BUILTIN
            namesakes = (entry for entry in registry.entries(kind) if entry.name == step.name)
            yield next((e for e in namesakes if (e.package == BUILTIN) == was_builtin), None)
