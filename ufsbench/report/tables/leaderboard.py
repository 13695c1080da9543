"""The leaderboard, and its lines for methods on the data sets that did not shape them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ufsbench.report.analysis.caveats import coverage
from ufsbench.report.analysis.comparison import Row
from ufsbench.report.analysis.leaderboard import WITHOUT_CLUSTERING, Board, Gain
from ufsbench.report.analysis.stats import ALPHA
from ufsbench.report.analysis.wording import duration, listed, p_value
from ufsbench.report.tables.cells import name_cell, solver_marks
from ufsbench.report.tables.ranks import too_few
from ufsbench.report.tables.scores import context
from ufsbench.report.tables.table import BETTER, OUTDATED, WORSE, Cell, Line, Table, numeric, signed
from ufsbench.support.text import count

LEVEL = f"{1 - ALPHA:.0%}"


def leaderboard_table(board: Board) -> Table | None:
    """The rows by mean rank, then those without one. It takes two data sets."""
    main = board.main
    if main.ranking is None:
        return None
    unranked = [row for row in main.rows if row not in main.ranked and main.found(row)]
    header, lines = _laid_out([(board, row) for row in main.ranked + unranked])
    return Table(
        name=f"leaderboard-{main.metric}-{main.rule}",
        caption=f"By mean rank in {main.name} over {len(main.covered)} data sets; 1 is best. "
        + main.rule_sentence,
        header=header,
        lines=lines,
        notes=[_key(board, header), *too_few(len(main.covered), len(main.duels)), *coverage(main)],
        context=context(main),
    )


def unshaped_table(board: Board) -> Table | None:
    """Each method that some data sets shaped, as it stands on a leaderboard of the others."""
    main = board.main
    entries = [(part, row) for row, part in board.unshaped.items() if part.main.found(row)]
    if not entries:
        return None
    header, lines = _laid_out(entries)
    notes = []
    for part in dict.fromkeys(part for part, _ in entries):
        names = listed(row.label for other, row in entries if other is part)
        shaping = [data for data in main.covered if data not in part.main.covered]
        notes.append(
            f"For {names} this leaves out {listed(shaping, 30)}. Ranks are among "
            f"{count(len(part.main.ranked), 'row')}."
        )
        notes += too_few(len(part.main.covered), len(part.main.duels))
    return Table(
        name=f"unshaped-{main.metric}-{main.rule}",
        caption="On the data sets that did not shape it. A method that was developed with the "
        "labels of some data sets is flattered by those, so it is given on the others too.",
        header=header,
        lines=lines,
        notes=notes,
        context=context(main),
    )


def unshaped_boards(board: Board) -> list[Table]:
    """The whole leaderboards from which those lines are taken."""
    tables = []
    for part in dict.fromkeys(board.unshaped.values()):
        if table := leaderboard_table(part):
            names = listed((row.label for row, other in board.unshaped.items() if other is part), 4)
            caption = f"Only on the data sets that did not shape {names}. {table.caption}"
            tables.append(replace(table, name=f"{table.name}-unshaped", caption=caption))
    return tables


def _laid_out(entries: Sequence[tuple[Board, Row]]) -> tuple[list[str], list[Line]]:
    """The columns that have a value, and a line for each row of a board."""
    cells = [_cells(board, row) for board, row in entries]
    titles = dict.fromkeys(title for line in cells for title in line)
    header = [t for t in titles if any(t in c and c[t].value is not None for c in cells)]
    lines = [
        Line(
            [_name(board, row), *(line.get(title, numeric(None)) for title in header)],
            "ranked" if row in board.main.ranked else "unranked",
            "ours" if row.label in board.main.results.background.ours else row.role,
        )
        for (board, row), line in zip(entries, cells, strict=True)
    ]
    return ["Method", *header], lines


def _name(board: Board, row: Row) -> Cell:
    cell = name_cell(board.main, row)
    marks = solver_marks(row.picks[data] for data in board.main.found(row))
    return replace(cell, marks=cell.marks + marks)


def _cells(board: Board, row: Row) -> dict[str, Cell]:
    main, gain = board.main, board.gain(row)
    low, high = gain.interval if gain and gain.interval else (None, None)
    against = {
        "Over random": _gain_cell(gain),
        "CI low": signed(low),
        "CI high": signed(high),
        "Wins": numeric(gain.duel.wins if gain else None, str),
        "Data sets": numeric(len(main.found(row)), str),
        "p (Holm)": numeric(gain.duel.p_holm if gain else None, p_value),
    }
    if board.beside:
        against[f"{board.beside.name} over random"] = _gain_cell(board.gain_beside(row))
    against["Seconds"] = numeric(board.seconds(row), duration)
    if row.role != "method":
        against = {title: cell if cell.value else Cell("") for title, cell in against.items()}
    rank = Cell("") if row.role == "level" else numeric(main.mean_ranks.get(row), "{:.2f}".format)
    return {"Mean rank": rank, main.name: numeric(main.average(row)), **against}


def _gain_cell(gain: Gain | None) -> Cell:
    if gain is None:
        return signed(None)
    arrow = (BETTER if gain.duel.ahead else WORSE) * gain.duel.significant
    return replace(signed(gain.mean), marks=arrow + OUTDATED * gain.outdated)


def _key(board: Board, header: Sequence[str]) -> str:
    """What the columns mean."""
    main, sentences = board.main, []
    if main.sign < 0:
        sentences.append(f"For {main.name}, lower is better.")
    if main.duels:
        sentences.append(
            "Over random is the mean gain over random rankings at the same budget, and wins are "
            "the data sets with a gain. Wilcoxon's p-value is corrected for "
            f"{count(len(main.duels), 'method')}."
        )
    if "CI low" in header:
        sentences.append(f"CI is the gain's {LEVEL} confidence interval, which is not corrected.")
    if board.beside:
        sentences.append(
            f"{WITHOUT_CLUSTERING} involves no clustering, so it shows whether a method suits "
            "k-means alone."
        )
    if "Seconds" in header:
        sentences.append("Seconds are the median time to rank a data set's features once.")
    return " ".join(sentences)
