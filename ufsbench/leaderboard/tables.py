"""The tables of a leaderboard. The main one is the report's table of the overall order."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from ufsbench.leaderboard.standing import YOURS, Leaderboard
from ufsbench.leaderboard.versions import version_notes
from ufsbench.report.analysis.measures import MEASURES
from ufsbench.report.analysis.overall import by_measure
from ufsbench.report.analysis.rules import DEFAULT
from ufsbench.report.analysis.standing import VARIANCE, gains, methods_of, standing
from ufsbench.report.analysis.stats import LEVEL
from ufsbench.report.analysis.wording import duration, number
from ufsbench.report.tables.overall import overall_table, rank_shade
from ufsbench.report.tables.post_processors import post_table
from ufsbench.report.tables.scores import budget_column, value_column
from ufsbench.report.tables.table import (
    METHOD_FLAGS,
    MISSING,
    ReportCell,
    ReportTable,
    gain_column,
    names,
    numbers,
    whole,
    words,
)

APART = "apart"
QUICK_SECONDS = 0.1
"""What counts as a cheap method, on a data set of the median size."""


def three_decimals(value: float, sign: str = "") -> str:
    """A leaderboard's numbers are narrower than a report's."""
    return f"{round(value, 3) + 0.0:{sign}.3f}" if abs(value) < 1e5 else number(value, sign)


def standing_table(board: Leaderboard) -> ReportTable:
    """The methods in the overall order, the lines to beat, and those without a rank.

    Of the control's lines, only the smallest and the largest budget stay. Each method's gain is
    still over the control at its own budget.
    """
    between = board.cells.method[board.cells.role == "control"].unique()[1:-1]
    table = overall_table(board.cells[~board.cells.method.isin(between)], three_decimals)
    methods, *figures, seconds = table.columns
    labels = [cell.text for cell in methods.cells]
    if board.first.rule.iloc[0] != DEFAULT:
        rows = standing(board.first).reindex(labels)
        gain = gain_column("Over random", rows, lambda value: three_decimals(value, "+"))
        figures += [column.only(rows.role == "method") for column in (budget_column(rows), gain)]
    apart = [ReportCell(method, remark=APART) for method in board.unranked if method not in labels]
    columns = [replace(methods, cells=methods.cells + apart)]
    for column in [*figures, seconds]:
        cells = [replace(cell, remark="") for cell in column.cells]  # the notes say what is lacking
        columns.append(replace(column, cells=cells + [ReportCell(MISSING)] * len(apart)))
    kinds = [YOURS if m in board.yours else k for m, k in zip(labels, table.kinds, strict=True)]
    more = [APART] * len(apart)
    return replace(table, columns=columns, kinds=kinds + more, groups=[*table.groups, *more])


def csv_table(board: Leaderboard) -> ReportTable:
    """The standing under the names of ``leaderboard.csv``, with each method's place."""
    table, keys = standing_table(board), {measure.title: measure.key for measure in MEASURES}
    method, *others = (
        replace(column, title=keys.get(column.title, column.title.lower().replace(" ", "_")))
        for column in table.columns
    )
    places = board.places.reindex([cell.text for cell in method.cells])
    ends = [numbers(end, places[end]) for end in ("place_low", "place_high")]
    return replace(table, columns=[method, numbers("place", places.place), *others, *ends])


def with_places(board: Leaderboard, table: ReportTable, keep_rank: bool = True) -> ReportTable:
    """The standing with each place and its interval, such as "3 (1–9)", before the overall rank."""
    method, rank, *others = table.columns
    places = board.places.reindex([cell.text for cell in method.cells])
    pairs = zip(places.place_low, places.place_high, strict=True)
    ends = [f"{low:.0f}–{high:.0f}" if low > 0 else "" for low, high in pairs]
    title = f"Place ({LEVEL})" if any(ends) else "Place"
    column = numbers(title, places.place, whole, remark=ends).only(
        bool(cell.text) for cell in rank.cells
    )
    return replace(table, columns=[method, column, *([rank] if keep_rank else []), *others])


def post_processor_table(board: Leaderboard) -> ReportTable | None:
    """What each post-processor adds to each scorer, in the measures that count."""
    parts = {m.title: cells for m, cells in by_measure(board.cells).items() if m.key in board.order}
    return post_table(parts, "post-processors", lambda value: three_decimals(value, "+"))


def advice_table(board: Leaderboard) -> ReportTable | None:
    """For each kind of data: the first method, the first that is not ours, and the first cheap."""
    if not board.by_kind:
        return None
    methods, lines = methods_of(board.whole), []
    marked = names(methods, METHOD_FLAGS).cells
    texts = pd.Series([cell.shown + cell.marks for cell in marked], methods.index)
    for part in board.by_kind.values():
        found = part.first[part.first.value.notna()].groupby("method")
        rows = part.order.join(found.seconds.median()).join(found.ours.first())
        wanted = rows, rows[~rows.ours], rows[~(rows.seconds > QUICK_SECONDS)]
        lines.append([_first(own, texts) for own in wanted])
    titles = ["First", "First not from ufsbench", f"First within {QUICK_SECONDS} s"]
    origins = [str(part.first.origin.nunique()) for part in board.by_kind.values()]
    return ReportTable(
        name="advice",
        caption="By kind of data: the place there, and the seconds. Nothing here is tested.",
        columns=[
            words("Kind (origins)", board.by_kind, remark=origins),
            *map(words, titles, zip(*lines, strict=True)),
        ],
    )


def gain_table(board: Leaderboard, method: str) -> ReportTable | None:
    """One ranked method in each measure, against random, variance and the first of the others."""
    order = board.order.index
    if method not in order or len(order) < 2:
        return None
    leader, lines = order.drop(method)[0], {}
    for measure, cells in by_measure(board.cells).items():
        among = cells[cells.method.isin(order)] if measure.key in board.order else cells
        if pd.notna(place := standing(among).place.get(method)):
            tests = standing(cells), gains(cells, VARIANCE), gains(cells, leader, on_shared=True)
            lines[measure.title] = [own.reindex([method]).assign(place=place) for own in tests]
    rivals = list(map(pd.concat, zip(*lines.values(), strict=True)))
    titles = ["Over random", f"Over {VARIANCE}", f"Against {leader}"]
    return ReportTable(
        name="gains",
        caption=f"{method} in each measure. A gain without an arrow may be chance.",
        columns=[
            words("Measure", lines),
            numbers("Mean", rivals[0].filled),
            numbers("Place", rivals[0].place, whole),
            *map(gain_column, titles, rivals),
        ],
        notes=version_notes(board, method),
        family="each measure's methods against one baseline",
    )


def data_tables(board: Leaderboard) -> dict[str, ReportTable]:
    """For each row of the standing, its figures on each data set, shaded by its rank there."""
    cells = board.whole
    merit = (cells.sign * cells.value).where(cells.role == "method")
    rivals = merit.groupby([cells.measure, cells.data])
    cells = cells.assign(shade=rank_shade(rivals.rank(ascending=False), rivals.transform("count")))
    data = cells.drop_duplicates("data").sort_values(["planted", "data"]).set_index("data")
    about_data = [
        words("Kind", data.kind.mask(data.planted, "planted")),
        numbers("Rows", data["rows"], whole),
        numbers("Columns", data["columns"], whole),
    ]
    tables = {}
    for label, own in cells.groupby("method", sort=False):
        first = own.drop_duplicates("data").set_index("data").reindex(data.index)
        remarks = ["shaped it" if shaped else "" for shaped in first.shaped.eq(True)]
        columns = [words("Data set", data.index, remark=remarks), *about_data]
        for measure, part in by_measure(own).items():
            part = part.set_index("data").reindex(data.index)
            column = value_column(measure.title, part, three_decimals, shade=part.shade)
            columns.append(column.only(part.method.notna()))
        caption = "Its mean over the feature counts on each data set, coloured by its rank."
        seconds = numbers("Seconds", first.seconds, duration)
        tables[label] = ReportTable("data", caption, [*columns, seconds])
    return tables


def _first(rows: pd.DataFrame, names: pd.Series) -> str:
    """Such as "3. lapscore, 0.02 s" for the first of these ranked methods."""
    if rows.empty:
        return MISSING
    place, seconds = rows.place.iloc[0], rows.seconds.fillna(0).iloc[0]
    return f"{place:.0f}. {names[rows.index[0]]}, {duration(seconds)} s"
