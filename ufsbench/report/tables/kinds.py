"""Methods × kinds of data."""

from __future__ import annotations

from dataclasses import replace
from statistics import fmean

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.leaderboard import Board
from ufsbench.report.analysis.wording import listed
from ufsbench.report.tables.cells import name_cell, placed
from ufsbench.report.tables.scores import context
from ufsbench.report.tables.table import OUTDATED, PARTIAL, Cell, Line, Table, numeric, signed

_NO_KIND = "other"


def kind_table(board: Board) -> Table | None:
    """The gain over random on each kind; without a control, the mean rank. It takes two kinds."""
    main, kinds = board.main, board.kinds()
    rows = list(main.duels) or main.contenders
    if len(kinds) < 2 or not rows or main.ranking is None:
        return None
    if main.duels:
        what = f"Mean gain in {main.name} over random"
        columns = [placed([_gain(main, r, data) for r in rows], rows, 1) for data in kinds.values()]
        reach = max(abs(cell.value or 0) for column in columns for cell in column) or 1
        columns = [[replace(c, shade=(c.value or 0) / reach) for c in cells] for cells in columns]
    else:
        what = f"Mean rank by {main.name} (1 is best)"
        ranks = dict(zip(main.ranked, main.ranking.ranks, strict=True))
        places = [[main.covered.index(name) for name in data] for data in kinds.values()]
        means = [[numeric(ranks[r][at].mean(), "{:.2f}".format) for r in rows] for at in places]
        columns = [placed(cells, rows, -1) for cells in means]
    members = "; ".join(f"{kind or _NO_KIND}: {listed(data, 30)}" for kind, data in kinds.items())
    return Table(
        name=f"kinds-{main.metric}-{main.rule}",
        caption=f"{what} by kind of data, with the number of data sets. {main.rule_sentence}",
        header=["Method", *(f"{kind or _NO_KIND} ({len(data)})" for kind, data in kinds.items())],
        lines=[
            Line([name_cell(main, row), *cells], kind=row.role)
            for row, *cells in zip(rows, *columns, strict=True)
        ],
        notes=[
            "Nothing is tested here, and a kind with few data sets says little about others of it.",
            f"The kinds are {members}.",
        ],
        context=context(main),
    )


def _gain(main: Comparison, row: Row, data: list[str]) -> Cell:
    controls = dict(zip(main.found(row), main.control_picks(row), strict=True))
    pairs = [(row.picks[name], controls[name]) for name in data if name in controls]
    if not pairs:
        return signed(None)
    outdated = any(pick.outdated for pair in pairs for pick in pair)
    gain = main.sign * fmean(own.value - control.value for own, control in pairs)
    return replace(signed(gain), marks=OUTDATED * outdated + PARTIAL * (len(pairs) < len(data)))
