"""The tables by data set: the results, the settings behind them, the times and the data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from ufsbench.report.analysis.curves import ABOUT_METHOD, in_order, settings_run, times
from ufsbench.report.analysis.protocols import TaskResults
from ufsbench.report.analysis.rules import DEFAULT, PEAK, RULES, setting_key
from ufsbench.report.analysis.standing import VARIANCE, gains, standing
from ufsbench.report.analysis.wording import Subject, file_name, listed, number
from ufsbench.report.tables.table import (
    METHOD_FLAGS,
    SOLVER_FLAGS,
    ReportColumn,
    ReportTable,
    marks,
    names,
    numbers,
    signed,
    whole,
    words,
)
from ufsbench.results.records import show_setting

_MANY_DATA = 9
"""From this many data sets on, the averages come first, where they are seen without scrolling."""
_HELPED = (*METHOD_FLAGS, "favoured")


def results_table(
    cells: pd.DataFrame, show: Callable[[float], str] = number, with_spread: bool = False
) -> ReportTable:
    """Methods × data sets, and their average. With the spread a cell is such as "76.5 ± 3.3 (40)".

    The number in brackets is the count that the peak rule chose.
    """
    about, rows = Subject.of(cells), standing(cells)
    spread = pd.Series("", cells.index)
    if with_spread and cells["std"].any():
        spread += " ± " + cells["std"].map(show, na_action="ignore")
    if with_spread and about.rule == PEAK:
        counts = cells.n_features[cells.role == "method"].dropna()
        spread[counts.index] += [f" ({size:.0f})" for size in counts]
    keys = [names(rows)] if about.rule == DEFAULT else [names(rows), budget_column(rows)]
    figures = [
        value_column(own.data_name.iloc[0], own, show, spread=spread[own.index])
        for _, own in cells.groupby("data", sort=False)
    ]
    if len(figures) > 1:
        figures.append(numbers("Average", rows["mean"], show))
    what = "at the best count" if about.rule == PEAK else "over the feature counts"
    direction = "higher" if about.sign > 0 else "lower"
    return ReportTable(
        name=about.slug,
        caption=f"Mean {about.name} {what}; {direction} is better. {about.settings}",
        columns=keys + [column.placed(about.sign, rows.role != "level") for column in figures],
        context=about.context,
        keys=len(keys),
        groups=_groups(rows),
        kinds=rows.role.tolist(),
    )


def score_table(cells: pd.DataFrame) -> ReportTable:
    """The table of results, with the gains over the baselines beside the average."""
    table, methods = results_table(cells), cells.method.unique()
    end = table.keys + cells.data.nunique()
    by_data, summary = table.columns[table.keys : end], table.columns[end:]
    for title, found in (("random", gains(cells)), (VARIANCE, gains(cells, VARIANCE))):
        if len(found):
            gain = found.gain.reindex(methods)
            summary.append(numbers(f"Over {title}", gain, signed).only(gain.notna()))
    rest = summary + by_data if len(by_data) >= _MANY_DATA else by_data + summary
    return replace(table, columns=table.columns[: table.keys] + rest)


def value_column(
    title: str, cells: pd.DataFrame, show: Callable[[float], str] = number, **fields: pd.Series
) -> ReportColumn:
    """The cells' values, marked if any setting behind them is. An empty one says if it failed."""
    remarks = ["failed" if failed else "" for failed in cells.failed.eq(True) & cells.value.isna()]
    signs = marks(cells, [*SOLVER_FLAGS, "outdated"])
    return numbers(title, cells.value, show, marks=signs, remark=remarks, **fields)


def budget_column(rows: pd.DataFrame) -> ReportColumn:
    """How many settings were chosen from: such as "36", or "30–36" if that differs by data set."""
    column = numbers("Settings", rows.budget, whole)
    cells = [
        replace(cell, text=f"{least:.0f}–{cell.text}") if least < most else cell
        for cell, least, most in zip(column.cells, rows.least_budget, rows.budget, strict=True)
    ]
    return replace(column, cells=cells)


def rules_table(by_rule: Sequence[pd.DataFrame]) -> ReportTable:
    """Each method's average under each rule. Those that share a control stand above it."""
    about, first = Subject.of(by_rule[0]), by_rule[0]
    standings = {cells.rule.iloc[0]: standing(cells[cells.role == "method"]) for cells in by_rule}
    rules, every = list(standings), pd.concat(standings.values()).groupby(level=0, sort=False)
    rows = standings[rules[0]].assign(budget=every.budget.max(), outdated=every.outdated.any())
    chances = {r: s.baseline.where(s["mean"].notna()) for r, s in standings.items()}
    rows = rows.assign(**{rule: own["mean"] for rule, own in standings.items()})
    alike = pd.DataFrame(chances).assign(budget=rows.budget).fillna(-1).round(12)
    rows["group"] = alike.groupby([*alike], sort=False).ngroup()
    parts = [rows]
    if len(control := first.scorer[first.role == "control"]):
        name = f"{control.iloc[0]} (same budget)"
        lines = rows[["group", "budget"]].assign(**chances, name=name, remark="", role="control")
        parts.append(lines.drop_duplicates("group").dropna(subset=rules, how="all"))
    rows = pd.concat(parts).sort_values(["budget", "group"], ascending=[False, True], kind="stable")
    notes = ["; ".join(f"{rule}: {RULES[rule]}" for rule in rules) + "."]
    notes += [
        f"The averages of rule={cells.rule.iloc[0]} cover other data sets: {listed(covered)}."
        for cells in by_rule
        if (covered := in_order(cells.data[cells.covered])) != in_order(first.data[first.covered])
    ]
    return ReportTable(
        name=f"rules-{about.stem}",
        caption=f"Average {about.name} over {about.extent} under each rule. The best of many "
        "settings scores higher even if each is a random ranking, so compare with random at the "
        "same budget.",
        columns=[
            names(rows, [*_HELPED, "outdated"]),
            numbers("Settings", rows.budget, whole),
            *(numbers(rule, rows[rule]) for rule in rules),
        ],
        notes=notes,
        context={"metric": about.metric},
        groups=rows.group.tolist(),
        kinds=rows.role.tolist(),
    )


def settings_table(cells: pd.DataFrame, curves: pd.DataFrame) -> ReportTable | None:
    """The setting, and under the peak rule the count, behind each cell that involved a choice."""
    about = Subject.of(cells)
    runs = settings_run(curves[(curves.metric == about.metric) & curves.value.notna()])
    settings = runs.groupby(["method", "data"]).record.agg(list).rename("settings")
    rows = cells[(cells.role == "method") & cells.value.notna()].join(settings, ["method", "data"])
    rows = rows[(rows.settings.map(len) > 1) | (about.rule == PEAK)]
    texts = []
    for chosen, tried, size in zip(rows.chosen, rows.settings, rows.n_features, strict=True):
        others = [record.params for record in tried]
        varying = {k: v for k, v in chosen[0].params.items() if any(p.get(k) != v for p in others)}
        if about.rule == PEAK:
            varying["eval.counts"] = int(size)
        used = len(set(map(setting_key, chosen)))
        texts.append(show_setting(varying) if used == 1 else f"{used} settings, by count")
    if not texts:
        return None
    return ReportTable(
        name=f"settings-{about.slug}",
        caption=f"The settings behind the table of {about.name}. {about.settings}",
        columns=[
            names(rows, _HELPED),
            words("Data set", rows.data),
            words("Setting", texts),
            value_column(about.name, rows),
            numbers("Random", rows.random),
        ],
        context=about.context,
        keys=2,
        groups=rows.method.tolist(),
    )


def time_table(curves: pd.DataFrame, methods: Sequence[str] | None = None) -> ReportTable | None:
    """Methods × data sets; by default every method and then the control."""
    rows = curves.loc[~curves.method.duplicated(), ABOUT_METHOD].set_index("method")
    if methods is None:
        methods = [*rows.index[rows.role == "method"], *rows.index[rows.role == "control"]]
    seconds = times(curves).unstack()
    rows = rows.loc[[method for method in methods if method in seconds.index]]
    if rows.empty:
        return None
    ran = curves[curves.failure.isna()].drop_duplicates("data").set_index("data").data_name
    seconds = seconds.reindex(index=rows.index, columns=in_order(ran.index))
    return ReportTable(
        name=file_name(curves.task.iloc[0], "time"),
        caption="Seconds to rank the features at one setting, without the evaluation. Where a "
        "method has several settings, this is their median.",
        columns=[
            names(rows, _HELPED),
            *(numbers(ran[data], own, _milliseconds) for data, own in seconds.items()),
        ],
        kinds=rows.role.tolist(),
    )


def data_table(results: TaskResults) -> ReportTable:
    datasets, ranking = list(results.datasets.values()), results.curves.role != "level"
    largest = results.curves[ranking].groupby("data").n_features.max()
    columns = [
        words("Data set", [data.label for data in datasets]),
        words("Kind", [data.kind for data in datasets]),
        words("Origin", [data.origin for data in datasets]),
        words("Checksum", [data.info.checksum[:12] for data in datasets]),
        words("Scale", [data.info.scale for data in datasets]),
    ]
    for size in ("samples", "features", "classes", "clusters"):
        sizes = [getattr(data.info, f"n_{size}") for data in datasets]
        columns.append(numbers(size.title(), sizes, whole))
    columns.append(
        numbers("Largest count", [largest.get(d.label) or None for d in datasets], whole)
    )
    columns.append(numbers("Results", [len(data.records) for data in datasets], whole))
    caption = (
        "The data sets. Each is averaged over the feature counts that it ran at, up to the "
        "largest shown. An origin goes by the name of one of its data sets."
    )
    return ReportTable(file_name(results.task.name, "data"), caption, columns)


def _milliseconds(seconds: float) -> str:
    return f"{seconds:.3f}" if seconds >= 0.0005 else "<0.001"


def _groups(rows: pd.DataFrame) -> list[str]:
    """The baselines are set apart, and so are the scorers if each has several rows."""
    scorers = rows.scorer[rows.role == "method"]
    by_scorer = len(scorers) >= 2 * scorers.nunique()
    return [
        (f"scorer {scorer}" if by_scorer else "methods") if role == "method" else "baselines"
        for scorer, role in zip(rows.scorer, rows.role, strict=True)
    ]
