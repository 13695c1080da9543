"""What enters a leaderboard: the data that was asked for, the shipped methods, and the user's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ufsbench.core.registry import BUILTIN, Registry
from ufsbench.leaderboard import catalogue
from ufsbench.leaderboard.current import FailedSetting, RecordsByDataTask, ShippedResults, in_words
from ufsbench.leaderboard.result_file import ENDING, read_result_file, result_file
from ufsbench.leaderboard.shipped import DataTask, as_shipped, edition
from ufsbench.report.analysis.coverage import complete_block
from ufsbench.report.analysis.facts import PluginFacts, plugin_facts
from ufsbench.report.analysis.measures import MEASURES
from ufsbench.report.analysis.results import HOLDOUT, FailedRecord
from ufsbench.report.analysis.rules import DEFAULT, RULES
from ufsbench.report.analysis.wording import listed
from ufsbench.results.history import EarlierVersion, own_steps
from ufsbench.results.records import Record
from ufsbench.study.plan import StudyPart
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.text import count

if TYPE_CHECKING:
    from ufsbench.study.execute import StudyResults


@dataclass(frozen=True)
class LeaderboardScope:
    """The values of the keys that narrow a leaderboard. An empty one leaves everything in,
    but for the suite ``catalogue.ONLY_IF_NAMED``."""

    suite: Sequence[str] = ()
    data: Sequence[str] = ()
    kind: Sequence[str] = ()
    task: Sequence[str] = ()
    rule: str = DEFAULT

    def data_tasks(self, registry: Registry) -> list[DataTask]:
        """Those of the build that pass every key. ``data`` adds to ``suite``, as in a study."""
        if self.rule not in RULES:
            raise unknown("rule", self.rule, RULES)
        every = catalogue.shipped_data_tasks(registry)
        kind_of = {
            w.data: registry.get("data set", f"{BUILTIN}.{w.data}").plugin.kind for w in every
        }
        names = _members(self.suite, registry) | _known("shipped data set", self.data, kind_of)
        names = names or kind_of.keys() - _members([catalogue.ONLY_IF_NAMED], registry)
        kinds = _known("kind", self.kind, sorted(filter(None, set(kind_of.values()))))
        tasks = _known("shipped task", self.task, dict.fromkeys(where.task for where in every))
        found = [
            where
            for where in every
            if where.data in names
            and (kind_of[where.data] in kinds or not kinds)
            and (where.task in tasks or not tasks)
        ]
        if not found:
            raise InputError(f"No results are shipped for {self.typed}. Leave out one of the keys.")
        return found

    @property
    def narrowing(self) -> dict[str, Sequence[str]]:
        return {key: getattr(self, key) for key in ("suite", "data", "kind", "task")}

    @property
    def typed(self) -> str:
        """The keys that narrow it, as on the command line."""
        keys = {key: ",".join(values) for key, values in self.narrowing.items()}
        keys["rule"] = "" if self.rule == DEFAULT else self.rule
        return " ".join(f"{key}={value}" for key, value in keys.items() if value)


class LeaderboardEntries:
    """Methods that all have a result or a failure on every one of ``data_tasks``.

    A method with less is left out, since a row that was never run must not rank last. ``yours``
    are the methods that were computed here, of which ``unrepeatable`` gave another ranking in a
    second run. ``notes`` say what was left out and why.
    ``files`` of results join too, and unless the scope is narrowed it is that of the first.
    """

    def __init__(
        self,
        scope: LeaderboardScope,
        registry: Registry,
        time_unit: float | None = None,
        files: Sequence[Path] = (),
    ) -> None:
        self.registry, self.tuned = registry, scope.rule != DEFAULT
        scope.data_tasks(registry)  # to refuse a mistyped key at once
        self._shipped = ShippedResults(registry, {m.metric for m in MEASURES}, time_unit)
        self._files = [read_result_file(path, self._shipped) for path in files]
        if self._files and not any(scope.narrowing.values()):
            scope = LeaderboardScope(**self._files[0].scope, rule=scope.rule)
        self.scope, asked = scope, scope.data_tasks(registry)
        self._histories: dict[str, Sequence[EarlierVersion]] = {}
        found = {m: self._shipped.complete(m, self.tuned) for m in self._shipped.methods}
        self.data_tasks = [where for where in asked if where in found[catalogue.CONTROL]]
        self.yours: list[str] = []
        self.unrepeatable: set[str] = set()
        self.notes: list[str] = []
        if self.tuned:
            self._narrow_to_tuned(found)
        else:
            self.notes += lacking_note(asked, self.data_tasks)
        self._records = {m: own for m, own in found.items() if own.keys() >= set(self.data_tasks)}
        self.absent = [method for method in found if method not in self._records]
        self.notes += self._shipped.absence_notes(self.absent, self.tuned)
        if not self.data_tasks:
            stale = self._shipped.absence_notes(sorted(self._shipped.stale & {catalogue.CONTROL}))
            raise InputError(" ".join([self._nothing_shipped(), *stale]))

    @property
    def records(self) -> list[Record]:
        return [
            r for own in self._records.values() for w in self.data_tasks for r in own.get(w, ())
        ]

    @property
    def broad(self) -> list[str]:
        """The data sets of the overall order that have shipped results, in the scope or not."""
        asked = LeaderboardScope(task=[HOLDOUT]).data_tasks(self.registry)
        return [where.data for where in asked if where in self._shipped.references]

    @property
    def draws(self) -> int:
        """How many random rankings are shipped beside these methods."""
        return len(self._records[catalogue.CONTROL][self.data_tasks[0]])

    @property
    def facts(self) -> PluginFacts:
        facts = plugin_facts(self.registry, self.records)
        facts = replace(facts, edition=edition(), unrepeatable=self.unrepeatable)
        for file in self._files:
            facts = facts.with_file(file.facts, set(file.facts.from_file) <= set(self.yours))
        return facts.with_histories(self._histories)

    def recomputable(self) -> list[dict[str, Any]]:
        """The keys of a study for each file whose plugin is here."""
        return [file.study_keys for file in self._files if file.is_installed(self.registry)]

    def add_files(self) -> bool:
        """Add the files' methods, or compare those computed here. False if they differ."""
        agree, seen = True, set[str]()
        for file in self._files:
            methods = set(file.facts.from_file)
            if twice := methods & seen:
                raise InputError(f"Two files have results of {listed(twice)}. Add one at a time.")
            seen |= methods
            if methods <= set(self.yours):
                note, is_near = file.compared_with(self.records)
                self.notes.insert(0, note)
                agree &= is_near
                continue
            found: dict[str, RecordsByDataTask] = defaultdict(lambda: defaultdict(list))
            for record in file.records:
                found[record.method][DataTask.of(record)].append(record)
            lacking = {w for w in self.data_tasks for own in found.values() if w not in own}
            self._leave_out(
                {w: file.refused.get(w, f"{file.path.name} has no results there") for w in lacking}
            )
            self._records |= found
            if file.facts.edition != edition():
                self.notes.append(f"{file.path.name} was made beside edition {file.facts.edition}.")
        return agree

    def result_files(self, facts: PluginFacts) -> dict[str, bytes]:
        """The file of results of each plugin that was computed here, by its name."""
        by_plugin = defaultdict(list)
        for record in (record for record in self.records if record.method in self.yours):
            for step in own_steps(record).values():
                by_plugin[step.name].append(record)
        scope, yardstick = self.scope.narrowing, self._shipped.yardstick
        return {
            name + ENDING: result_file(name, own, facts, scope, yardstick)
            for name, own in by_plugin.items()
        }

    def add_study(
        self,
        parts: Sequence[StudyPart],
        results: StudyResults,
        histories: Mapping[str, Sequence[EarlierVersion]],
    ) -> None:
        """Add a user's methods. Where they cannot be compared, the data is left out for all."""
        computed: dict[str, RecordsByDataTask] = defaultdict(lambda: defaultdict(list))
        refused: dict[DataTask, str] = {}
        references = self._shipped.references
        for record in results.records:
            where = DataTask.of(record)
            if reason := self._shipped.why_not(record):
                refused[where] = reason
            else:
                record = replace(as_shipped(record, 1.0), data=references[where].data)
                computed[record.method][where].append(record)
        pipelines = {p.row: p for part in parts for p in part.pipelines.values()}
        for failure in results.failures:
            for where in self.data_tasks:
                if where != DataTask.named(failure.data, failure.task or where.task):
                    continue
                if not failure.method:
                    refused[where] = "the data could not be had"
                    continue
                base, post, label = pipelines[failure.method]
                blank = replace(references[where], base=base.info, post=post.info, label=label)
                failed = FailedSetting(blank, failure.fault.worded())
                computed[failure.method][where].append(FailedRecord.of(failed))
        self._leave_out(refused)
        if more_draws := computed.pop(catalogue.CONTROL, None):
            for where, draws in more_draws.items():
                self._records[catalogue.CONTROL][where] += draws
            self.notes.append(
                "Your grid is larger than the number of shipped random rankings, so the rest of "
                "them were computed here."
            )
        if namesakes := [
            method for method in computed if method in self._records and method not in self.yours
        ]:
            self.notes.append(f"Your results of {listed(namesakes)} replace the shipped ones.")
        self._records |= computed
        self.yours = list(dict.fromkeys([*self.yours, *computed]))
        self._histories |= histories

    def _leave_out(self, refused: Mapping[DataTask, str]) -> None:
        notes = [
            f"Left out for every method, as {reason}: "
            f"{in_words((w for w in refused if refused[w] == reason), self.data_tasks, 100)}."
            for reason in dict.fromkeys(refused.values())
        ]
        self.notes = notes + self.notes
        self.data_tasks = [where for where in self.data_tasks if where not in refused]
        if not self.data_tasks:
            raise InputError(" ".join(["No data is left to compare on.", *notes]))

    def _narrow_to_tuned(self, found: Mapping[str, RecordsByDataTask]) -> None:
        """Keep the data sets of the largest block in which every grid was run on every one."""
        grids = {
            method: {where.data for where, records in own.items() if len(records) > 1}
            for method, own in found.items()
            if method != catalogue.CONTROL
        }
        _, names = complete_block(grids, [where.data for where in self.data_tasks])
        self.data_tasks = [where for where in self.data_tasks if where.data in names]
        tasks = listed(dict.fromkeys(where.task for where in self.data_tasks))
        self.notes.append(
            f"rule={self.scope.rule} covers only task={tasks}, on the "
            f"{count(len(names), 'data set')} where the grids were run."
        )

    def _nothing_shipped(self) -> str:
        if not self.tuned:
            return f"No current results are shipped for {self.scope.typed or 'any data set'}."
        return (
            f"No tuned results are shipped for {self.scope.typed}. The grids are measured only "
            "under task=cluster on suite=classic. Use rule=default, or tune the methods in a "
            "study."
        )


def lacking_note(asked: Sequence[DataTask], found: Collection[DataTask]) -> list[str]:
    lacking = set(asked) - set(found)
    return [f"No current results are shipped for {in_words(lacking, asked)}."] if lacking else []


def _members(suites: Sequence[str], registry: Registry) -> set[str]:
    return {name.removeprefix(f"{BUILTIN}.") for suite in suites for name in registry.suite(suite)}


def _known(what: str, typed: Sequence[str], valid: Collection[str]) -> set[str]:
    """The values that were typed, in any letter case."""
    names = [name.casefold().removeprefix(f"{BUILTIN}.") for name in typed]
    for name in names:
        if name not in valid:
            raise unknown(what, name, valid)
    return set(names)
