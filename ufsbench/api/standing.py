"""The leaderboard, for notebooks and scripts."""

from __future__ import annotations

import io
import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from ufsbench.api.resolve import configured, resolve, several
from ufsbench.core.hookspecs import hookimpl
from ufsbench.core.plugin import PostProcessor
from ufsbench.core.registry import Registry
from ufsbench.leaderboard import catalogue, text
from ufsbench.leaderboard.entries import LeaderboardEntries, LeaderboardScope
from ufsbench.leaderboard.joining import joining_configs, only_joining, unrepeatable_methods
from ufsbench.leaderboard.standing import Leaderboard
from ufsbench.leaderboard.tables import csv_table
from ufsbench.leaderboard.versions import version_notes
from ufsbench.report.analysis.rules import DEFAULT
from ufsbench.report.tables.formats import as_csv
from ufsbench.report.tables.overall import unshaped_places
from ufsbench.results.history import histories, own_steps
from ufsbench.results.records import Record
from ufsbench.study.engines.dispatcher import Dispatcher
from ufsbench.study.engines.engine import open_engine
from ufsbench.study.execute import Study, StudyResults
from ufsbench.study.plan import StudyPart, make_plan

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]

_RUNS: list[Record] = []
"""The results of the methods that were added in this process, from which their history is told."""
_CALLS = itertools.count(1)


def standing(
    *,
    suite: str | Sequence[str] = (),
    data: str | Sequence[str] = (),
    kind: str | Sequence[str] = (),
    task: str | Sequence[str] = (),
    rule: str = DEFAULT,
    also: Any = (),
    plugins: Paths = (),
    add: Paths = (),
    label: str | None = None,
    jobs: int = -1,
    out: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """The leaderboard as a table, with the keys of ``ufsbench leaderboard``.

    Nothing is stored in MLflow. The earlier versions of a method are those of the same name that
    were added in this process, and gave other results. A warning says if all the data shaped it.

    Parameters
    ----------
    suite, data, kind, task : str or list of str, optional
        They narrow it. By default it has the suites "broad" and "planted".
    rule : str
        How a method's setting is chosen.
    also : method or list of methods, optional
        To compute and add: a name, a class, a function of X, or a configured ``Mine(k=3)``.
    plugins : path or list of paths, optional
        Plugin files.
    add : path or list of paths, optional
        Files of results, as ``out`` writes them.
    label : str, optional
        Sets the added methods' rows apart.
    jobs : int
        Worker processes; -1 is all cores.
    out : path, optional
        A folder for the page, the figure, the table and the added methods' files of results.

    Returns
    -------
    DataFrame
        The columns of ``leaderboard.csv``, by method. ``place_unshaped`` is a method's place on the
        ``origins_unshaped`` that did not shape it. ``attrs["notes"]`` has the verdict and notes.

    Examples
    --------
    >>> table = ufsbench.standing(suite="quick")
    >>> float(table.cluster_acc["lapscore"].round(2))
    0.68
    """
    narrowing = {"suite": suite, "data": data, "kind": kind, "task": task}
    scope = LeaderboardScope(**{key: several(own) for key, own in narrowing.items()}, rule=rule)
    registry = Registry()
    for path in several(plugins):
        registry.add_file(str(path))
    keys: dict[str, Any] = _registered(several(also), registry) | {"label": label}
    if out is not None:
        from ufsbench.leaderboard.page.files import check_files, write_files

        check_files(Path(out), keys["also"])
    if keys["also"] or several(add):
        entries = LeaderboardEntries(scope, registry, files=list(map(Path, several(add))))
        for config in filter(lambda own: own["also"], [keys, *entries.recomputable()]):
            _add_methods(entries, config, jobs)
        board = replace(Leaderboard.of(entries), confirming='standing(also=…, suite="broad")')
    else:
        board = Leaderboard.shipped(scope, registry)
    if out is not None:
        write_files(Path(out), board)
    return _as_frame(board)


def _registered(methods: Sequence[Any], registry: Registry) -> dict[str, Any]:
    """Register the methods that are not given by name, and return the keys that run them all."""
    names, grids = [], dict[str, Any]()
    for given in methods:
        method, params = configured(given)
        if not isinstance(method, str):
            is_post = isinstance(method, type) and issubclass(method, PostProcessor)
            group, hook = ("post", "postprocessors") if is_post else ("base", "scorers")
            entry = resolve(group, method, lambda: registry)
            assert entry is not None
            offer = hookimpl(lambda plugin=entry.plugin: [plugin])
            registry.register(SimpleNamespace(**{f"ufsbench_{hook}": offer}), "")
            grids.setdefault(group, {})[method := entry.name] = params
        names.append(method)
    return {"also": names, "grids": grids}


def _add_methods(entries: LeaderboardEntries, config: dict[str, Any], jobs: int) -> None:
    registry, timeout = entries.registry, catalogue.TIMEOUT
    parts = only_joining(make_plan(joining_configs(config, entries), registry), config, entries)

    def run(parts: Sequence[StudyPart]) -> StudyResults:
        engine = open_engine({"name": "joblib"}, jobs, registry.files, timeout)
        with Dispatcher(engine, timeout) as dispatcher:
            return Study(dispatcher, None, force=False, quiet=True).run(parts)

    results = run(parts)
    entries.unrepeatable |= unrepeatable_methods(parts, results.records, lambda p: run(p).records)
    for message in dict.fromkeys(failure.fault.worded() for failure in results.failures):
        warnings.warn(message, stacklevel=3)
    records = _remembered([record for record in results.records if own_steps(record)])
    entries.add_study(parts, results, histories(records, _RUNS))


def _remembered(records: Sequence[Record]) -> list[Record]:
    """Keep the records for later calls, with a name for their version in place of their code.

    A notebook's code has no hash. So a method is the version that it last was, unless it gives
    other results on some data that both ran on.
    """
    found, call = [], next(_CALLS)
    for method in dict.fromkeys(record.method for record in records):
        own = {(r.data.name, r.task.name): r for r in records if r.method == method}
        before = [run for run in _RUNS if run.method == method]
        last = {(r.data.name, r.task.name): r for r in before if r.code == before[-1].code}
        is_same = all(own[key].metrics == last[key].metrics for key in own.keys() & last.keys())
        for record in own.values():
            steps: dict[str, Any] = {
                group: replace(
                    step,
                    code=before[-1].plugins[group].code if before and is_same else f"call {call}",
                )
                for group, step in own_steps(record).items()
            }
            found.append(replace(record, **steps, created=call))
    _RUNS.extend(found)
    return found


def _as_frame(board: Leaderboard) -> pd.DataFrame:
    frame = pd.read_csv(io.StringIO(as_csv(csv_table(board))), index_col="method")
    places = unshaped_places(board.cells)
    frame["place_unshaped"], frame["origins_unshaped"] = places.place, places.origins
    versions = [note for method in board.yours for note in version_notes(board, method)]
    frame.attrs["notes"] = [" ".join(text.verdict(board)), *versions, *board.notes]
    for method in board.yours:
        if places.origins.get(method) == 0:
            warnings.warn(version_notes(board, method)[-1], stacklevel=3)
    return frame
