"""The tables across tasks: methods × measures in the overall order, and that order by kind."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from ufsbench.report.analysis.measures import MEASURES
from ufsbench.report.analysis.overall import (
    by_measure,
    deciding,
    deciding_ranks,
    first_measure,
    methods_above_random,
    overall,
)
from ufsbench.report.analysis.standing import (
    kinds,
    methods_of,
    shaped_methods,
    standing,
    unshaped,
)
from ufsbench.report.analysis.wording import Subject, duration, listed, number, ordinal
from ufsbench.report.tables.standings import NO_KIND, UNTESTED
from ufsbench.report.tables.table import (
    MARKS,
    METHOD_FLAGS,
    ReportColumn,
    ReportTable,
    gain_marks,
    line_kinds,
    marks,
    names,
    numbers,
    two_decimals,
    whole,
)
from ufsbench.support.text import count

OVERALL_NAME_FLAGS = (*METHOD_FLAGS, "partial", "stand_in", "outdated")
"""The marks that a name has if it has them in any measure. "favoured" goes with its figure."""


def overall_rows(measured: pd.DataFrame) -> pd.DataFrame:
    """The methods in the ``overall`` order, then the lines to beat and the methods without a rank.

    A row's ``seconds`` are those of the first measure that it has.
    """
    order, is_found = overall(measured), measured.covered & measured.value.notna()
    found = measured.loc[is_found, ["method", "measure", "seconds"]]
    later = measured[["measure", "role", "method"]].drop_duplicates()
    later = [
        m
        for _, own in later.groupby("measure", sort=False)
        for role in ("control", "level", "method")
        for m in own.method[own.role == role]
    ]
    has_results = set(found.method.unique())
    labels = [label for label in dict.fromkeys([*order.index, *later]) if label in has_results]
    has_measure = is_found.groupby([measured.method, measured.measure]).transform("any")
    flags = measured.loc[has_measure, ["method", "outdated", "stand_in"]].groupby("method").any()
    rows = methods_of(measured).loc[labels].join(order).join(flags)
    first = found.groupby("method").measure.transform("first") == found.measure
    rows["seconds"] = found[first].groupby("method").seconds.median()
    lacking = measured.loc[
        measured.covered & (measured.role == "method"), ["method", "measure", "value"]
    ]
    lacking = lacking.value.isna().groupby([lacking.method, lacking.measure]).mean()
    rows["partial"] = lacking.between(0, 0.5, "neither").groupby("method").any()
    return rows


def overall_table(measured: pd.DataFrame, show: Callable[[float], str] = number) -> ReportTable:
    """Each method's mean in every measure, best overall first, and then the lines to beat."""
    rows = overall_rows(measured)
    about, is_method = Subject.of(first_measure(measured, rows)), rows.role == "method"
    parts = by_measure(measured)
    columns = [numbers("Overall rank", rows["rank"], two_decimals).only(is_method).placed(-1)]
    for measure, cells in parts.items():
        column = _mean_column(measure.title, cells, rows.index, show)
        columns.append(column.placed(cells.sign.iloc[0], is_method))
    columns.append(numbers("Seconds", rows.seconds, duration).only(is_method))
    lower = [measure.title for measure, cells in parts.items() if cells.sign.iloc[0] < 0]
    direction = f"higher is better, but for {listed(lower)}" if lower else "higher is better"
    is_tested = about.origins > 1 and measured.random.count()
    return ReportTable(
        name=f"overall-{about.rule}",
        caption=f"Each method's mean in every measure; {direction}. {about.settings}",
        columns=[names(rows, OVERALL_NAME_FLAGS), *columns],
        notes=[_how_ranked(measured, rows)],
        context={"rule": about.rule},
        family="each measure's methods against random" if is_tested else "",
        groups=rows["rank"].notna().tolist(),
        kinds=line_kinds(rows),
    )


def measures_note(measured: pd.DataFrame) -> str:
    """What each measure is."""
    extents = {measure: Subject.of(cells).extent for measure, cells in by_measure(measured).items()}
    usual = next(iter(extents.values()))
    return " ".join(
        f"{m.title}: {m.meaning} ({m.metric}, task={m.task}"
        + (")." if extent == usual else f", {extent}).")
        for m, extent in extents.items()
    )


def overall_rank_table(measured: pd.DataFrame) -> ReportTable:
    """The mean ranks whose mean is the overall rank."""
    rows = overall_rows(measured).dropna(subset="rank")
    columns = [numbers("Overall rank", rows["rank"], two_decimals)]
    for measure in deciding(rows):
        flags = methods_of(measured[measured.measure == measure.key]).loc[rows.index]
        signs = marks(flags, ["favoured"])
        columns.append(numbers(measure.title, rows[measure.key], two_decimals, marks=signs))
    rule = measured.rule.iloc[0]
    return ReportTable(
        name=f"overall-ranks-{rule}",
        caption=f"Mean ranks among {count(len(rows), 'method')}; 1 is best.",
        columns=[names(rows, OVERALL_NAME_FLAGS), *columns],
        context={"rule": rule},
        kinds=line_kinds(rows),
    )


def unshaped_places(measured: pd.DataFrame) -> pd.DataFrame:
    """Each ordered method that some data shaped: its ``place`` and ``rank`` on the other origins.

    ``origins`` counts those, and ``cells`` holds them. The place is NaN if there are none.
    """
    found = {}
    for method in shaped_methods(measured, overall(measured).index):
        part = unshaped(measured, method)
        assert part is not None
        order = overall(part)
        found[method] = (float("nan"), float("nan"), 0, part)
        if method in order.index:
            origins = Subject.of(first_measure(part, order)).origins
            found[method] = (order.place[method], order["rank"][method], origins, part)
    return pd.DataFrame(found.values(), list(found), ["place", "rank", "origins", "cells"])


def unshaped_note(places: pd.DataFrame) -> list[str]:
    """``unshaped_places`` in words, if there are any."""
    parts = [
        f"{method} is {ordinal(place)} ({count(origins, 'origin')})"
        for method, place, origins in zip(places.index, places.place, places.origins, strict=True)
        if origins
    ]
    notes = [f"On the origins that did not shape it, {listed(parts, None)}."] if parts else []
    untested = list(places.index[places.origins == 0])
    return notes + ([f"All of the origins shaped {listed(untested, None)}."] if untested else [])


def random_note(measured: pd.DataFrame, methods: int) -> list[str]:
    """Where the random control would stand among so many methods."""
    if (above := methods_above_random(measured)) is None:
        return []
    if above >= methods:
        return ["Random would be last."]
    return [f"Random would be {ordinal(above + 1)}, above {count(methods - above, 'method')}."]


def overall_unshaped_table(
    measured: pd.DataFrame, show: Callable[[float], str] = number
) -> ReportTable | None:
    """The line of each method that some data shaped, on the other origins alone."""
    places = unshaped_places(measured).dropna(subset="place")
    if places.empty:
        return None
    rows = pd.concat([overall_rows(part).loc[[method]] for method, part in places.cells.items()])
    columns = [numbers("Place", places.place, whole)]
    columns.append(numbers("Overall rank", places["rank"], two_decimals))
    for measure in by_measure(measured):
        lines = (
            _mean_column("", part[part.measure == measure.key], pd.Index([method]), show)
            for method, part in places.cells.items()
        )
        columns.append(ReportColumn(measure.title, [replace(c.cells[0], shade=0) for c in lines]))
    return ReportTable(
        name=f"overall-unshaped-{measured.rule.iloc[0]}",
        caption="Each method that was developed with the labels of some of the data, on the "
        "origins that did not shape it. Each line has its own data sets, so compare the places.",
        columns=[
            names(rows, OVERALL_NAME_FLAGS),
            *columns,
            numbers("Origins", places.origins, whole),
        ],
        context={"rule": measured.rule.iloc[0]},
        family="each measure's methods against random" if measured.random.count() else "",
        kinds=line_kinds(rows),
    )


def overall_kind_table(measured: pd.DataFrame) -> ReportTable | None:
    """The overall rank on each kind of data. It takes two kinds and two methods."""
    rows, ranks = overall_rows(measured).dropna(subset="rank"), deciding_ranks(measured)
    counted = measured[measured.covered & measured.measure.isin([m.key for m in ranks])]
    sizes = kinds(counted)
    if len(sizes) < 2 or len(rows) < 2:
        return None
    columns = []
    for kind, size in sizes.items():
        origins = counted[counted.kind == kind].groupby("measure").origin.unique()
        each = [own[origins[m.key]].mean(axis=1) for m, own in ranks.items() if m.key in origins]
        mean = pd.concat(each, axis=1).mean(axis=1)[rows.index]
        title, shade = f"{kind or NO_KIND} ({size})", rank_shade(mean, len(rows))
        columns.append(numbers(title, mean, two_decimals, shade=shade).placed(-1))
    notes = [UNTESTED]
    if counted.favoured.any():
        notes.append(f"The ranks include task=probes, and {MARKS['favoured'].meaning}.")
    return ReportTable(
        name=f"overall-kinds-{measured.rule.iloc[0]}",
        caption="The overall rank by kind of data, with the number of origins; 1 is best.",
        columns=[names(rows, OVERALL_NAME_FLAGS), *columns],
        notes=notes,
        context={"rule": measured.rule.iloc[0]},
        kinds=line_kinds(rows),
    )


def rank_shade(ranks: pd.Series, methods: int | pd.Series) -> pd.Series:
    """From 1 for the first place to -1 for the last."""
    return (1 - 2 * (ranks - 1) / (methods - 1)).fillna(0)


def _mean_column(
    title: str, cells: pd.DataFrame, labels: pd.Index, show: Callable[[float], str]
) -> ReportColumn:
    """Each row's mean, shaded by its rank. One with too few data sets for a rank has no mean."""
    if not cells.covered.any():
        return numbers(title, [None] * len(labels))
    table, total = standing(cells), cells.data[cells.covered].nunique()
    rows = table.reindex(labels)
    is_ranked = rows["rank"].notna()
    others = marks(rows, ["partial", "favoured"])
    signs = [
        arrows + more if applies else ""
        for arrows, more, applies in zip(gain_marks(rows), others, is_ranked, strict=True)
    ]
    remarks = [
        f"has {found:.0f} of {total}" if 0 < found < total and not applies else ""
        for found, applies in zip(rows.data_sets, is_ranked, strict=True)
    ]
    shade = rank_shade(rows["rank"], table["rank"].count())
    means = rows.filled.where(is_ranked, rows["mean"])
    return numbers(title, means, show, marks=signs, remark=remarks, shade=shade)


def _how_ranked(measured: pd.DataFrame, rows: pd.DataFrame) -> str:
    counting = deciding(rows)
    note = f"The overall rank is the mean rank in {listed((m.title for m in counting), None)}"
    lacking = [m.title for m in MEASURES if m.decides and m not in counting]
    if lacking and measured.by_labels.any():
        note += f"; the full order also takes {listed(lacking)}"
    note += ". ufsbench chose these and has methods of its own, so weigh each for yourself."
    if rows.partial.eq(True).any():
        note += " In a mean, a missing result counts as the worst."
    if rows["rank"][rows.role == "method"].isna().any():
        note += " A rank takes results on most data sets in every measure."
    return note
