"""The statistics across data sets, as tables and in words."""

from __future__ import annotations

from ufsbench.report.analysis.caveats import missing_results
from ufsbench.report.analysis.comparison import Comparison
from ufsbench.report.analysis.stats import ALPHA, Duel, data_needed
from ufsbench.report.analysis.wording import p_value
from ufsbench.report.tables.cells import name_cell
from ufsbench.report.tables.scores import context
from ufsbench.report.tables.table import MISSING, Cell, Line, Table, numeric
from ufsbench.support.text import count

_DUEL_HEADER = ["Wins", "Ties", "Losses", "p", "p (Holm)"]


def rank_table(comparison: Comparison) -> Table | None:
    """Mean ranks, and each method against its control."""
    ranking = comparison.ranking
    if ranking is None:
        return None
    duels, lines = comparison.duels, []
    for row in comparison.ranked:
        rank = numeric(comparison.mean_ranks[row], "{:.2f}".format)
        cells = [name_cell(comparison, row), rank, numeric(comparison.average(row))]
        if duels:
            blank = Cell(MISSING if row.role == "method" else "")
            cells += _duel_cells(duels[row]) if row in duels else [blank] * len(_DUEL_HEADER)
        lines.append(Line(cells, kind=row.role))
    against = ", and each method against random at its budget (Wilcoxon)" if duels else ""
    return Table(
        name=f"ranks-{comparison.metric}-{comparison.rule}",
        caption=f"Mean rank by {comparison.name} over {ranking.n_data} data sets (1 is best)"
        f"{against}. {comparison.rule_sentence}",
        header=["Method", "Mean rank", "Average"] + _DUEL_HEADER * bool(duels),
        lines=lines,
        notes=[
            friedman_sentence(comparison),
            *too_few(ranking.n_data, len(duels)),
            *missing_results(comparison),
        ],
        context=context(comparison),
    )


def pair_table(comparison: Comparison) -> Table | None:
    """Every row against every other."""
    ranking = comparison.ranking
    if ranking is None:
        return None
    names = [name_cell(comparison, row) for row in comparison.ranked]
    return Table(
        name=f"pairs-{comparison.metric}-{comparison.rule}",
        caption=f"Wilcoxon's two-sided test of every pair by {comparison.name} over "
        f"{ranking.n_data} data sets, with Holm's correction. {comparison.rule_sentence}",
        header=["Method", "Against", *_DUEL_HEADER],
        lines=[
            Line([names[i], names[j], *_duel_cells(duel)], names[i].text)
            for (i, j), duel in ranking.pairs.items()
        ],
        notes=too_few(ranking.n_data, len(ranking.pairs)) + missing_results(comparison),
        context=context(comparison),
        keys=2,
        left=2,
    )


def friedman_sentence(comparison: Comparison) -> str:
    """Whether the rows differ at all, or why that cannot be said."""
    ranking = comparison.ranking
    if len(comparison.covered) < 2:
        return (
            "One data set is too few for ranks and tests across data sets: even a single "
            f"comparison needs at least {data_needed(1)}."
        )
    if ranking is None:
        return "Ranks and tests need at least two rows with results on the same data sets."
    if ranking.friedman is None:
        return "Friedman's test needs at least three rows."
    statistic, p = ranking.friedman
    found = "finds differences" if p < ALPHA else "finds no difference"
    sentence = (
        f"Friedman's test {found} among the {ranking.n_rows} ranked rows at the {ALPHA:.0%} level "
        f"(χ² = {statistic:.2f}, p = {p_value(p)})."
    )
    if ranking.n_data < data_needed(1):
        sentence += f" With only {ranking.n_data} data sets, that p-value is rough."
    return sentence


def too_few(n_data: int, tests: int) -> list[str]:
    """A plain word if no result could be significant on this many data sets."""
    if not tests or n_data >= data_needed(tests):
        return []
    return [
        f"Too few data sets to tell: with {count(tests, 'comparison')}, even winning on every "
        f"data set is significant only on {data_needed(tests)} or more, and there "
        f"{'is' if n_data == 1 else 'are'} {n_data}."
    ]


def _duel_cells(duel: Duel) -> list[Cell]:
    tally = [numeric(n, str) for n in (duel.wins, duel.ties, duel.losses)]
    return [*tally, numeric(duel.p, p_value), numeric(duel.p_holm, p_value)]
