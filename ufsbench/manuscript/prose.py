"""The paragraphs on the setup as it was really run, with their citations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import pandas as pd

from ufsbench.core.citations import as_bibtex, references
from ufsbench.core.plugin import NO_POST
from ufsbench.core.registry import BUILTIN
from ufsbench.manuscript.latex import Part, paragraphs
from ufsbench.manuscript.paper import Paper
from ufsbench.manuscript.preparation import preparation
from ufsbench.manuscript.words import edition_text, in_words, labels_sentence, setting_text
from ufsbench.report.analysis.curves import settings_run
from ufsbench.report.analysis.facts import entries_of
from ufsbench.report.analysis.results import CLUSTER
from ufsbench.report.analysis.rules import DEFAULT, changed_params, is_number
from ufsbench.report.analysis.standing import standing
from ufsbench.report.analysis.wording import Subject, param_name, series
from ufsbench.report.tables.latex import escape
from ufsbench.results.history import own_steps
from ufsbench.results.records import SHUFFLED, Record
from ufsbench.support.errors import InputError
from ufsbench.support.text import count, show_value

_BY_KMEANS = {"acc", "nmi", "purity", "ari"}
_CONTROLS = {"random": "random rankings", "all": "all features"}
_UNCITED = {"variance", *_CONTROLS, CLUSTER}


def shipped_methods(paper: Paper) -> list[str]:
    """The baselines whose results came with the package, and were not computed by the author."""
    return [method for method in paper.methods if method in paper.facts.shipped]


def task_summary(paper: Paper, task: str) -> str:
    """What a task does, in its plugin's words, and the parameters that it ran with."""
    summaries = {entry.name: entry.plugin.summary for entry in paper.registry.entries("task")}
    params = {f"task.{k}": v for k, v in paper.results(task, paper.own).task.params.items()}
    return summaries.get(task, "") + (f" Here {setting_text(params)}." if params else "")


class SetupProse:
    """Writes the setup, and gathers what it cites. Its methods return LaTeX."""

    def __init__(self, paper: Paper, data_node: Callable[[Record], Mapping[str, Any]]) -> None:
        self._paper, self._data_node = paper, data_node
        self._cited: list[str] = []

    def part(self) -> Part:
        writers = {
            "Data": self._data,
            "Preparation": self._preparation,
            "Methods": self._methods,
            "Protocol": self._protocol,
            "Use of labels": self._labels,
        }
        # Keys are unique only within one look-up, so a first pass learns all the names.
        self._keys: Mapping[str, list[str]] = {}
        for write in writers.values():
            write()
        cited = references(self._cited, self._paper.registry)
        self._keys = {name: [entry.key for entry in found] for name, found in cited.items()}
        texts = [rf"\paragraph{{{title}.}} {write()}" for title, write in writers.items()]
        return Part("setup", paragraphs(texts), {"references.bib": as_bibtex(cited).encode()})

    def _cite(self, *names: str) -> str:
        for name in names:
            with suppress(InputError):  # a plugin that is not loaded
                references([name], self._paper.registry)
                self._cited.append(name)
        keys = dict.fromkeys(key for name in names for key in self._keys.get(name, ()))
        return rf"~\cite{{{','.join(keys)}}}" if keys else ""

    def _data(self) -> str:
        paper = self._paper
        datasets = [paper.main.datasets[data] for data in paper.lead.data.unique()]
        names = []
        for data in datasets:
            node = self._data_node(data.records[0])
            cite = "" if node.get("path") else self._cite(node["name"])
            names.append(escape(paper.data_name(data.label)) + cite)
        text = [f"We use {count(len(names), 'data set')}: {in_words(names)}."]
        by_origin = paper.lead[paper.lead.covered].groupby("origin", sort=False).data.unique()
        if shared := [self._data_names(data) for data in by_origin if len(data) > 1]:
            text.append(
                "Data sets that share their samples count once in averages, ranks and tests: "
                f"{'; '.join(shared)}."
            )
        return " ".join(text)

    def _preparation(self) -> str:
        """Each data set's steps. Those that are prepared alike share a sentence."""
        paper, alike = self._paper, defaultdict(list)
        for data in map(paper.main.datasets.__getitem__, paper.lead.data.unique()):
            steps = preparation(data.info, self._data_node(data.records[0]), paper.registry)
            alike["; ".join(steps)].append(data.label)
        plain = alike.pop("", [])
        text = [f"For {self._data_names(data)}: {escape(steps)}." for steps, data in alike.items()]
        if plain:
            which = self._data_names(plain) if alike else "the data"
            text.append(f"We use the values of {which} as they come.")
        return " ".join(text)

    def _methods(self) -> str:
        paper, lead = self._paper, self._paper.lead
        rivals = [self._cited_method(m) for m in paper.baselines if m not in paper.related]
        rivals += ["random rankings", *(["all features"] if "level" in set(lead.role) else [])]
        own = in_words([self._cited_method(method) for method in paper.own])
        text = [f"We compare {own} with {in_words(rivals)}."]
        if related := list(map(self._cited_method, paper.related)):
            text.append(f"From our own code we also show {in_words(related)}.")
        baselines = [method for method in paper.baselines if method not in paper.related]
        if built_in := [method for method in baselines if not own_steps(paper.example[method])]:
            who = "the baselines" if built_in == baselines else self._names(built_in)
            text.append(f"For {who} we use the implementations in ufsbench.")
        shipped = [paper.name(method) for method in shipped_methods(paper)]
        shipped += [name for row, name in _CONTROLS.items() if row in paper.facts.shipped]
        if shipped:
            text.append(
                f"For {escape(in_words(shipped))} we took the results that are shipped with "
                f"ufsbench{escape(edition_text(paper))} for the same data and protocol."
            )
        if from_file := [method for method in paper.methods if method in paper.facts.from_file]:
            text.append(
                f"The results of {self._names(from_file)} were read from a file, and were not "
                "recomputed."
            )
        found = dict(iter(lead[lead.value.notna()].groupby("method")))
        methods = (method for method in [*paper.own, *paper.baselines] if method in found)
        text += filter(None, (self._settings(found[method]) for method in methods))
        text.append("All other parameters are at their defaults.")
        for method in paper.methods:
            if failed := sum(record.method == method for record in paper.main.failed):
                text.append(f"{count(failed, 'run')} of {self._names([method])} failed.")
        return " ".join(text)

    def _cited_method(self, method: str) -> str:
        paper, record = self._paper, self._paper.example[method]
        names = []
        steps = (record.base, record.post)
        for step, entry in zip(steps, entries_of(paper.registry, record), strict=False):
            if entry and entry.package != BUILTIN:
                names.append(step.name)
            elif entry and step.name not in _UNCITED:
                flavour = f":{step.params['flavor']}" if step.name == "hvg" else ""
                names.append(f"{BUILTIN}.{step.name}{flavour}")
        return escape(paper.name(method)) + self._cite(*names)

    def _settings(self, cells: pd.DataFrame) -> str:
        """The values that a method's settings were chosen from, and those that were fixed."""
        paper, first = self._paper, cells.iloc[0]
        records = [chosen[0] for chosen in cells.chosen]
        if first.rule != DEFAULT:
            runs = paper.main.curves[paper.main.curves.method == first.method]
            records = list(settings_run(runs[runs.data.isin(cells.data)]).record)
        shown = []
        for key in records[0].params:
            values = list(dict.fromkeys(record.params.get(key) for record in records))
            values = sorted(values) if all(map(is_number, values)) else values  # type: ignore[type-var]
            is_of_scorer = key.startswith("base.") and records[0].post.name != NO_POST
            name = ("the scorer's " if is_of_scorer else "") + escape(param_name(key))
            texts = list(map(_value, values))
            if len(values) > 1:
                shown.append(rf"{name}~$\in$~\{{{', '.join(texts)}\}}")
            elif (first.method in paper.own and not is_of_scorer) or key in changed_params(
                records[0]
            ):
                shown.append(f"{name}~=~{texts[0]}")
        budget = f" ({cells.budget.max():.0f} settings)" if cells.budget.max() > 1 else ""
        name = self._names([first.method])
        return f"{name} runs with {in_words(shown)}{budget}." if shown else ""

    def _protocol(self) -> str:
        paper, results = self._paper, self._paper.main
        protocol, metrics = results.protocol, [cells.metric[0] for cells in paper.tables]
        origins = {record.base.origin.partition(" ")[::2] for record in results.records}
        versions = sorted(v for package, v in origins if package == BUILTIN) or [version(BUILTIN)]
        seeds = f"{'seeds' if len(results.seeds) > 1 else 'seed'} {series(results.seeds)}"
        text = [
            f"All experiments use ufsbench {escape(in_words(versions))}{self._cite(BUILTIN)} "
            f"with {seeds}. Each method ranks the features, and we evaluate the top "
            f"{escape(series(protocol.counts))}."
        ]
        orders = {record.data.row_order for record in results.records}
        if SHUFFLED in orders:
            where = "" if len(orders) == 1 else " of the built-in data sets"
            text.append(f"Methods see the samples{where} in a random order.")
        if any(data.info.n_features < max(protocol.counts) for data in results.datasets.values()):
            text.append("Counts above a data set's number of features are skipped.")
        if paper.task != CLUSTER:
            text.append(f"The task is {escape(f'{paper.task}. {task_summary(paper, paper.task)}')}")
        if _BY_KMEANS & set(metrics):
            start = "random samples"
            if protocol.init != "random":
                start = escape(protocol.init) + self._cite(protocol.init)
            text.append(
                f"On each subset, k-means{self._cite('kmeans')} looks for as many clusters as "
                f"there are classes. It runs {count(protocol.repeats, 'time')}, starting from "
                f"{start}, for at most {protocol.max_iter} iterations."
            )
        names = [escape(paper.metric_name(metric)) + self._cite(metric) for metric in metrics]
        text.append(f"We report {in_words(names)}.")
        if Subject.of(paper.lead).origins > 1:
            tests = [f"Wilcoxon's signed-rank test{self._cite('wilcoxon')}"]
            tests[0] += f" with Holm's correction{self._cite('holm')}"
            if (ranked := standing(paper.lead).place.count()) > 2:
                tests.append(f"Friedman's test{self._cite('friedman')}")
            if ranked > 1:
                tests.append(f"Nemenyi's critical difference{self._cite('nemenyi')}")
            text.append(
                f"To compare across data sets{self._cite('demsar')}, we use {in_words(tests)}."
            )
        return " ".join(text)

    def _labels(self) -> str:
        paper, lead = self._paper, self._paper.lead
        text = [escape(labels_sentence(paper, lead))]
        if told := [method for method in paper.methods if method in set(lead.method[lead.told])]:
            verb = "is" if len(told) == 1 else "are"
            text.append(f"{self._names(told)} {verb} told the number of classes.")
        if aware := [m for m in paper.methods if m in set(lead.method[lead.used_batches])]:
            text.append(f"The samples' batches are used by {self._names(aware)}.")
        by_versions = defaultdict(list)
        for method in paper.own:
            by_versions[len(paper.history(method)) + 1].append(method)
        for versions, methods in by_versions.items():
            text.append(
                f"The stored runs show {count(versions, 'version')} of {self._names(methods)}."
            )
        if any(map(paper.history, paper.own)):
            text.append("We count all data that an earlier version met as used in development.")
        by_data = defaultdict(list)
        for method in paper.methods:
            if shaped := tuple(lead.data[lead.shaped & (lead.method == method)]):
                by_data[shaped].append(method)
        for shaped, methods in by_data.items():
            text.append(
                f"The labels of {self._data_names(shaped)}, or of data of the same origin, were "
                f"used in developing {self._names(methods)}."
            )
        return " ".join(text)

    def _names(self, methods: Iterable[str]) -> str:
        return escape(in_words(map(self._paper.name, methods)))

    def _data_names(self, data: Iterable[str]) -> str:
        return escape(in_words(map(self._paper.data_name, data)))


def _value(value: Any) -> str:
    """A parameter's value in LaTeX, with an exponent as a power of ten."""
    if not isinstance(value, float):
        return escape(show_value(value))
    digits, _, power = f"{value:.6e}".partition("e")
    if not power or -3 <= int(power) <= 3:
        return f"${value:.6g}$"
    factor = f"{float(digits):g}"
    return "$" + (rf"{factor}\times" if factor != "1" else "") + f"10^{{{int(power)}}}$"
