"""The evidence for the opening, and its limits."""

from __future__ import annotations

from statistics import fmean

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.leaderboard import Board
from ufsbench.report.analysis.rules import HINDSIGHT, merit
from ufsbench.report.analysis.stats import DIGITS
from ufsbench.report.analysis.wording import ADD_DRAWS, listed, number, p_value
from ufsbench.report.answer import leaders, named, opening, with_result
from ufsbench.report.tables.ranks import friedman_sentence, too_few
from ufsbench.support.text import count


def details(board: Board, most_generous: Comparison) -> list[str]:
    """A point at a time. The second comparison shows what picking a setting adds."""
    lead = board.main
    if not lead.contenders:
        return []
    winner, others = lead.contenders[0], lead.contenders[len(leaders(lead)) :]
    points = [lead.rule_sentence, _against_random(lead, winner), *_beside(board, winner)]
    if lead.rule in HINDSIGHT and any(row.budget > 1 for row in lead.contenders):
        points[0] += " That flatters methods with many settings."
    points += _unshaped(board, winner) + _development(board)
    if others and lead.ranking:
        points.append(_against_next(lead, winner, others[0]))
    elif others and with_result(lead, others[0]) not in opening(board)[-1]:
        points.append(f"The runner-up is {with_result(lead, others[0])}.")
    if unranked := [row.label for row in lead.methods if row not in lead.ranked]:
        points.append(f"Not in this comparison, for lack of results: {listed(unranked)}.")
    averages = (lead.average(row) for row in lead.levels[:1])
    points += [f"Keeping every feature gives {number(a)}." for a in averages if a is not None]
    if lead.rule != most_generous.rule:
        points += _with_hindsight(most_generous)
    return points


def _against_random(lead: Comparison, row: Row) -> str:
    if (chance := lead.chance(row)) is None:
        lack = "has too few draws" if lead.controls else "has not been run"
        return f"The random control {lack}. {ADD_DRAWS}"
    duel, n_data = lead.duels[row], len(chance)
    sentences = [f"Random rankings reach {number(fmean(chance))} under the same rule and budget."]
    if n_data > 1:
        sentences.append(
            f"{row.label} is ahead of them on {duel.wins} of {n_data} data sets (Wilcoxon p = "
            f"{p_value(duel.p)}, and {p_value(duel.p_holm)} with Holm's correction)."
        )
    elif row.budget == 1:
        draws = lead.results.settings(lead.results.control, lead.covered[0], lead.metric)
        own = round(float(lead.merits(row)[0]), DIGITS)
        beaten = sum(round(merit(draw, lead.metric), DIGITS) < own for draw in draws)
        sentences.append(f"{row.label} is ahead of {beaten} of {count(len(draws), 'draw')}.")
    sentences += too_few(n_data, len(lead.duels))
    if others := [other.label for other, d in lead.duels.items() if other is not row and d.won]:
        sentences.append(f"Other methods significantly better than random: {listed(others, 12)}.")
    return " ".join(sentences)


def _beside(board: Board, row: Row) -> list[str]:
    if board.beside is None or (gain := board.gain_beside(row)) is None:
        return []
    sentence = f"By {board.beside.name}, the gain of {row.label} over random is "
    sentence += number(gain.mean, "+")
    if gain.interval:
        n_data, p = len(board.main.found(row)), p_value(gain.duel.p_holm)
        sentence += f": it is ahead on {gain.duel.wins} of {n_data} (p = {p} with the correction)"
    return [f"{sentence}."]


def _unshaped(board: Board, row: Row) -> list[str]:
    part = board.unshaped.get(row)
    if part is None or (gain := part.gain(row)) is None:
        return []
    return [
        f"Of the {count(len(part.main.found(row)), 'data set')} that did not shape it, {row.label} "
        f"is ahead of random on {gain.duel.wins} (Wilcoxon p = {p_value(gain.duel.p)}, and "
        f"{p_value(gain.duel.p_holm)} with Holm's correction)."
    ]


def _development(board: Board) -> list[str]:
    """Which methods are ours, and which have no data set here that did not shape them."""
    lead, points = board.main, []
    if ours := [row.label for row in lead.methods if row.label in lead.results.background.ours]:
        points.append(f"Ours means developed in ufsbench, wholly or in part: {listed(ours)}.")
    if shaped := [row.label for row, part in board.unshaped.items() if not part.main.found(row)]:
        points.append(
            f"The labels of these very data shaped {listed(shaped)}, so the results here are no "
            "independent test of that work."
        )
    return points


def _against_next(lead: Comparison, winner: Row, second: Row) -> str:
    assert lead.ranking
    duel = lead.ranking.pairs[lead.ranked.index(winner), lead.ranked.index(second)]
    sentence = f"The runner-up is {with_result(lead, second)}"
    if duel.won:
        sentence += f", significantly behind (p = {p_value(duel.p_holm)})."
    else:
        sentence += ", and the tests do not show it to be worse."
    return f"{sentence} {friedman_sentence(lead)}" if lead.ranking.friedman else sentence


def _with_hindsight(generous: Comparison) -> list[str]:
    for row in sorted(generous.contenders, key=lambda row: generous.standing(row)[1]):
        average, chance = generous.average(row), generous.chance(row)
        if row.budget > 1 and average is not None and chance:
            return [
                f"With the best of its {row.budget} settings chosen {generous.chosen} "
                f"(rule={generous.rule}), {named(generous, row)} reaches {number(average)}. "
                f"Random rankings picked in the same way reach {number(fmean(chance))}."
            ]
    return []
