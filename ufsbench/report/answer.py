"""The opening of a report: which method wins, and whether it beats random."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import fmean

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.rules import HINDSIGHT, merit
from ufsbench.report.analysis.stats import DIGITS
from ufsbench.report.analysis.wording import ADD_DRAWS, listed, number, p_value
from ufsbench.report.tables.ranks import friedman_sentence, too_few
from ufsbench.support.text import count


@dataclass(frozen=True)
class Answer:
    headline: str
    details: list[str]


def answer(lead: Comparison, most_generous: Comparison) -> Answer:
    """Say no more than the tests allow. The second comparison shows what picking adds."""
    methods = _methods(lead)
    if not methods:
        return Answer(
            f"There is no method with {lead.name} to compare under rule={lead.rule}.",
            ["Run a study with a scorer, or widen the report's filters."],
        )
    winner = methods[0]
    tied = [row for row in methods if _score(lead, row) == _score(lead, winner)]
    n_data = len(lead.covered)
    where = f"on {lead.covered[0]}" if n_data == 1 else f"over {n_data} data sets"
    result = f"{lead.name} {where} ({_average(lead, winner)})"
    if len(methods) == 1:
        opening = f"{winner.label} is the only method with a mean {result}."
    elif len(tied) > 1:
        opening = f"{listed(row.label for row in tied)} tie for the best mean {result}."
    else:
        opening = f"{winner.label} has the best mean {result}."
    subject = winner.label if len(tied) > 1 else "It"
    verdict, evidence = _against_random(lead, winner, subject)

    details = [lead.rule_sentence, evidence]
    if lead.rule in HINDSIGHT and any(row.budget > 1 for row in methods):
        details[0] += " That flatters methods with many settings."
    if len(methods) > len(tied):
        details.append(_against_next(lead, winner, methods[len(tied)]))
    if unranked := [row.label for row in lead.methods if row not in methods]:
        details.append(f"Not in this comparison, for lack of results: {listed(unranked)}.")
    details += [
        f"Keeping every feature gives {_average(lead, row)}."
        for row in lead.levels[:1]
        if lead.average(row) is not None
    ]
    if lead.rule != most_generous.rule:
        details += _with_hindsight(most_generous)
    return Answer(f"{opening} {verdict}", details)


def _against_random(lead: Comparison, row: Row, subject: str) -> tuple[str, str]:
    chance, gains = lead.chance(row), lead.gains(row)
    if chance is None or gains is None:
        lack = "has too few draws" if lead.controls else "has not been run"
        return "Whether that beats random is unknown.", f"The random control {lack}. {ADD_DRAWS}"

    duel, n_data = lead.duels[row], len(lead.covered)
    evidence = f"Random rankings reach {number(fmean(chance))} under the same rule and budget."
    if n_data > 1:
        evidence += (
            f" {row.label} is ahead of them on {duel.wins} of {n_data} data sets (Wilcoxon p = "
            f"{p_value(duel.p)}, and {p_value(duel.p_holm)} with Holm's correction)."
        )
    elif row.budget == 1:
        draws = lead.results.settings(lead.results.control, lead.covered[0], lead.metric)
        beaten = sum(round(merit(draw, lead.metric), DIGITS) < _score(lead, row) for draw in draws)
        evidence += f" {row.label} is ahead of {beaten} of {count(len(draws), 'draw')}."
    shortage = too_few(n_data, len(lead.duels))
    evidence = " ".join([evidence, *shortage])

    leads = f"{subject} leads random by {number(gains.mean())}"
    if round(gains.mean(), DIGITS) <= 0:
        verdict = f"{subject} does not beat random."
    elif duel.significant and duel.ahead:
        verdict = f"{subject} beats random."
    elif shortage:
        verdict = f"{leads}, but there are too few data sets to rule out chance."
    else:
        verdict = f"{leads}, but the tests do not rule out chance."
    others = [r.label for r, d in lead.duels.items() if r is not row and d.significant and d.ahead]
    if others:
        evidence += f" Other methods significantly better than random: {listed(others)}."
    return verdict, evidence


def _against_next(lead: Comparison, winner: Row, second: Row) -> str:
    sentence = f"Next is {second.label} ({_average(lead, second)})"
    ranking = lead.ranking
    if ranking is None:
        return f"{sentence}."
    duel = ranking.pairs[lead.ranked.index(winner), lead.ranked.index(second)]
    if duel.significant and duel.ahead:
        sentence += f", significantly behind (p = {p_value(duel.p_holm)})."
    else:
        sentence += ", and the tests do not show it to be worse."
    ranks = dict(zip(lead.ranked, ranking.mean_ranks, strict=True))
    by_rank = min(_methods(lead), key=ranks.__getitem__)
    if by_rank is not winner:
        sentence += f" By mean rank, {by_rank.label} is the first method."
    return f"{sentence} {friedman_sentence(lead)}" if ranking.friedman else sentence


def _with_hindsight(generous: Comparison) -> list[str]:
    row = next((row for row in _methods(generous) if row.budget > 1), None)
    chance = generous.chance(row) if row else None
    if row is None or chance is None:
        return []
    return [
        f"With the best of its {row.budget} settings chosen {generous.chosen} "
        f"(rule={generous.rule}), {row.label} reaches {_average(generous, row)}. Random rankings "
        f"picked in the same way reach {number(fmean(chance))}."
    ]


def _methods(comparison: Comparison) -> list[Row]:
    return [row for row in comparison.ranked if row.role == "method"]


def _score(comparison: Comparison, row: Row) -> float:
    return round(float(comparison.merits(row).mean()), DIGITS)


def _average(comparison: Comparison, row: Row) -> str:
    return number(comparison.sign * _score(comparison, row))
