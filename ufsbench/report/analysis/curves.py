"""Records as one tidy frame, from which every table and figure is made."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from ufsbench.core.plugin import NO_POST
from ufsbench.report.analysis.datasets import ReportedData, content, reported_data
from ufsbench.report.analysis.facts import PluginFacts
from ufsbench.report.analysis.results import FailedRecord, has_metric, is_draw
from ufsbench.report.analysis.rules import changed_params, preference, setting_key
from ufsbench.report.analysis.wording import FROM_FILE, OURS
from ufsbench.results.records import DataInfo, Record

ABOUT_METHOD = [
    "method", "name", "remark", "role", "scorer", "post", "ours",
    "told", "used_batches", "unrepeatable", "favoured",
]  # fmt: skip
ABOUT_DATA = ["data", "data_name", "origin", "version", "kind", "planted", "rows", "columns"]
_ABOUT_RUN = [
    "run", "setting", "stand_in", "nonconvex", "unconverged", "seconds", "failure", "record",
]  # fmt: skip


def curves(
    records: Sequence[Record],
    facts: PluginFacts | None = None,
    column_of: Callable[[Record], str] | None = None,
) -> pd.DataFrame:
    """A row for each metric, data set, method, setting and feature count, of one task's records.

    The methods are in the order of a table, and each one's settings start with the default. Of
    several records of one setting, the newest counts. A setting that failed, or has no finite
    values, has a single row whose value is NaN. ``column_of`` replaces the labels of the data sets.

    =====================  =======================================================================
    ``value``, ``std``     the mean and the deviation over the repeats, at ``n_features``
    ``mean``               the mean of those values over the counts
    ``sign``               1 if more is better, else -1; ``needs_labels`` is also the metric's
    ``setting``            a number that stands for the same parameters on every data set
    ``run``                a number for the ``record``, which is one setting on one data set
    ``stand_in``           the setting is not the default, and has no label that says so
    ``outdated``           older code computed it
    ``role``               "method", "control" (random rankings) or "level" (all features)
    ``name``, ``remark``   how the method is shown; ``data_name`` is how the data set is
    ``ours``               the method was developed in this project
    ``told``               it was given the number of classes
    ``used_batches``       it reads the batches, and some of the data has them
    ``unrepeatable``       two runs with one seed gave different rankings
    ``favoured``           the task tests the very thing that it is built on
    ``origin``             data sets that share samples have one, and count once
    ``version``            likewise for the versions of a file, of which only one counts
    ``shaped_methods``     the methods that were developed with the labels of this origin
    =====================  =======================================================================
    """
    facts = facts or PluginFacts()
    results = [record for record in records if not isinstance(record, FailedRecord)]
    datasets = {content(data.info): data for data in reported_data(results, facts)}
    about_data: dict[str, tuple[Any, ...]] = {}
    runs: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        data = datasets.get(content(record.data))  # None if every method failed on it
        label = column_of(record) if column_of else data.label if data else record.data.name
        runs[record.method][label].append(record)
        if label not in about_data:
            about_data[label] = _about_data(label, record.data, data, is_its_own=bool(column_of))

    methods = _methods(records, facts)
    metrics = _metrics(results)
    rows, points = _rows_and_points([runs[method] for method in methods.index], metrics.index)
    about = [
        metrics.loc[rows.pop("metric")],
        pd.DataFrame(about_data.values(), list(about_data), [*ABOUT_DATA, "shaped_methods"]).loc[
            rows.pop("data")
        ],
        methods.iloc[rows.pop("method")],
    ]
    rows = pd.concat([*(part.reset_index(drop=True) for part in about), rows], axis=1)
    rows.insert(0, "task", records[0].task.name)
    frame = rows.take(np.repeat(rows.index, rows.pop("points"))).reset_index(drop=True)
    for name, values in points.items():
        frame[name] = values
    return frame


def settings_run(curves: pd.DataFrame) -> pd.DataFrame:
    """One row for each setting that ran on a data set without failing."""
    return curves[curves.failure.isna()].drop_duplicates("run")


def times(curves: pd.DataFrame) -> pd.Series:
    """By method and data set, the seconds to rank the features: the median over the settings."""
    runs = curves.loc[
        ~curves.run.duplicated() & curves.seconds.notna(), ["method", "data", "seconds"]
    ]
    return runs.groupby(["method", "data"], sort=False).seconds.median()


def in_order(data: Sequence[str]) -> list[str]:
    """The distinct labels of data sets, as the columns of a table have them."""
    return sorted(set(data), key=lambda label: (label.casefold(), label))


def _about_data(
    label: str, info: DataInfo, data: ReportedData | None, is_its_own: bool
) -> tuple[Any, ...]:
    """The columns ``ABOUT_DATA``, and the methods that it shaped. It may be its own version."""
    sizes = info.n_samples, info.n_features
    if data is None:
        return label, label, label, label, "", False, *sizes, frozenset()
    version = label if is_its_own else data.main_version
    return label, label, data.origin, version, data.kind, data.is_planted, *sizes, data.shaped


def _methods(records: Sequence[Record], facts: PluginFacts) -> pd.DataFrame:
    """The columns ``ABOUT_METHOD``, indexed by the records' name for the method."""
    examples = sorted(
        {record.method: record for record in records}.values(),
        key=lambda r: (r.base.name, r.post.name != NO_POST, r.post.name, r.method),
    )
    draws = Counter(record.method for record in records if is_draw(record))
    control = max(sorted(draws), key=draws.__getitem__, default=None)
    ran = (record for record in records if record.metrics)
    given_classes = {
        r.method for r in ran if r.data.n_classes and r.data.n_clusters == r.data.n_classes
    }
    given_batches = {record.method for record in records if "batch_share" in record.metrics}
    rows = {}
    for record in examples:
        method = label = record.method
        role = "control" if method == control else "method"
        if record.base.role == "level":
            role, label = "level", f"{method} (every feature)"
        is_ours = method in facts.ours
        remark = FROM_FILE if method in facts.from_file else OURS if is_ours else ""
        rows[method] = (
            *(label, label, remark, role, record.base.name, record.post.name, is_ours),
            method in facts.uses_clusters and method in given_classes,
            method in facts.uses_batches and method in given_batches,
            method in facts.unrepeatable,
            record.task.name in facts.favoured_under.get(method, ()),
        )
    return pd.DataFrame(rows.values(), list(rows), ABOUT_METHOD)


def _metrics(results: Sequence[Record]) -> pd.DataFrame:
    """Which way each metric runs and whether it needs labels, as its newest curve says."""
    newest = {}
    for record in sorted(results, key=lambda record: record.created):
        newest.update(record.metrics)
    rows = [(name, 1 if c.higher_is_better else -1, c.needs_labels) for name, c in newest.items()]
    return pd.DataFrame(rows, list(newest), ["metric", "sign", "needs_labels"])


def _rows_and_points(
    runs: Sequence[dict[str, list[Record]]], metrics: Sequence[str]
) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """A row for each curve, with its number of ``points``, and the points of all in that order."""
    rows = []
    counts: list[int] = []
    values: list[float] = []
    stds: list[float] = []
    settings, run = _SettingNumbers(), 0
    for method, by_data in enumerate(runs):
        for data, own in by_data.items():
            for setting, stand_in, record in settings.newest_of_each(own):
                spent, failure = record.seconds, getattr(record, "reason", None)
                seconds = spent.get("base", 0.0) + spent.get("post", 0.0) if spent else np.nan
                flags = stand_in, not record.convex, not record.converged
                run += 1
                about_run = (
                    run,
                    setting,
                    *flags,
                    seconds if failure is None else np.nan,
                    failure,
                    record,
                )
                for metric in record.metrics or metrics:
                    if has_metric(record, metric):
                        curve = record.metrics[metric]
                        counts += record.counts
                        values += curve.mean
                        stds += curve.std
                        about_curve = len(curve.mean), fmean(curve.mean), curve.outdated
                    else:
                        counts.append(0)
                        values.append(np.nan)
                        stds.append(np.nan)
                        about_curve = 1, np.nan, False
                    rows.append((metric, data, method, *about_curve, *about_run))
    columns = ["metric", "data", "method", "points", "mean", "outdated", *_ABOUT_RUN]
    points = {"n_features": np.array(counts), "value": np.array(values), "std": np.array(stds)}
    return pd.DataFrame(rows, columns=columns), points


class _SettingNumbers:
    """Numbers the settings. Most records share their parts, so each part is looked at once."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[Any, ...], int] = {}
        self._seen: dict[tuple[int, int], tuple[tuple[Any, ...], int, bool]] = {}

    def newest_of_each(self, records: list[Record]) -> list[tuple[int, bool, Record]]:
        """Each setting's number, whether it is a stand-in, and its record; the default first."""
        newest = {}
        for record in sorted(records, key=lambda record: record.created):
            if (parts := (id(record.base), id(record.post))) not in self._seen:
                number = self._numbers.setdefault(setting_key(record), len(self._numbers))
                self._seen[parts] = preference(record), number, bool(changed_params(record))
            order, number, is_changed = self._seen[parts]
            key = number, isinstance(record, FailedRecord)
            newest[key] = order, (number, is_changed and not record.label, record)
        return [found for _, found in sorted(newest.values(), key=lambda pair: pair[0])]
