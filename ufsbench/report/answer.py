"""The opening of a report, in three sentences that say no more than the tests allow."""

from __future__ import annotations

from ufsbench.report.analysis.comparison import Comparison, Row
from ufsbench.report.analysis.leaderboard import Board, Gain
from ufsbench.report.analysis.rules import HINDSIGHT
from ufsbench.report.analysis.stats import DIGITS, data_needed
from ufsbench.report.analysis.wording import listed, number
from ufsbench.report.tables.cells import method_cell
from ufsbench.support.text import count


def opening(board: Board) -> list[str]:
    """Which method wins, whether it beats random, and what else matters most."""
    lead = board.main
    if not lead.contenders:
        return [
            f"There is no method with {lead.name} to compare under rule={lead.rule}.",
            "Run a study with a scorer, or widen the report's filters.",
        ]
    first, subject = _winner(lead)
    return [first, _against_random(board, subject), _third(board)]


def leaders(lead: Comparison) -> list[Row]:
    """The first method, and those that tie with it."""
    best = lead.standing(lead.contenders[0])
    return [row for row in lead.contenders if lead.standing(row) == best]


def named(lead: Comparison, row: Row) -> str:
    return method_cell(lead.results, row.label).shown


def with_result(lead: Comparison, row: Row) -> str:
    """A name, with the average or else the mean rank."""
    if (average := lead.average(row)) is not None:
        return f"{named(lead, row)}, at {number(average)}"
    return f"{named(lead, row)}, at a mean rank of {lead.mean_ranks[row]:.2f}"


def _winner(lead: Comparison) -> tuple[str, str]:
    """The sentence, and what the next one may call the winner."""
    tied, n_data = leaders(lead), len(lead.covered)
    winner, average = tied[0], lead.average(tied[0])
    names = listed((named(lead, row) for row in tied), 4)
    verb, subject = ("tie for", winner.label) if len(tied) > 1 else ("has", "It")
    where = f"on {lead.covered[0]}" if n_data == 1 else f"over {n_data} data sets"
    highest = min(lead.contenders, key=lambda row: lead.standing(row)[1])
    if average is None:
        return f"{names} {verb} the best mean rank by {lead.name} {where}.", subject
    if lead.standing(highest)[1] < lead.standing(winner)[1]:
        other = f"{named(lead, highest)} the best mean"
        return f"{names} {verb} the best rank by {lead.name} {where}, and {other}.", winner.label
    result = f"mean {lead.name} {where} ({number(average)})"
    if len(lead.contenders) == 1:
        return f"{names} is the only method with a {result}.", subject
    return f"{names} {verb} the best {result}.", subject


def _against_random(board: Board, subject: str) -> str:
    lead = board.main
    winner = lead.contenders[0]
    if (gain := board.gain(winner)) is None:
        return "Whether that beats random is unknown."
    if not _ahead(gain):
        return f"{subject} does not beat random."
    if gain.duel.won:
        return f"{subject} beats random by {number(gain.mean)}{_unshaped(board, winner)}."
    doubt = "the tests do not"
    if len(lead.found(winner)) < data_needed(len(lead.duels)):
        doubt = "there are too few data sets to"
    return f"{subject} leads random by {number(gain.mean)}, but {doubt} rule out chance."


def _unshaped(board: Board, winner: Row) -> str:
    """What is left of a win on the data sets that had no part in making the method."""
    if (part := board.unshaped.get(winner)) is None:
        return ""
    if (gain := part.gain(winner)) is None:
        return ", but was developed on these data"
    where = f"on the {count(len(part.main.found(winner)), 'data set')} that did not shape it"
    if not _ahead(gain):
        return f", but not {where}"
    if gain.duel.won:
        return f", and by {number(gain.mean)} {where}"
    return f", and leads by {number(gain.mean)} (not significant) {where}"


def _third(board: Board) -> str:
    lead = board.main
    winner, others = lead.contenders[0], lead.contenders[len(leaders(lead)) :]
    part = board.unshaped.get(winner)
    if lead.rule in HINDSIGHT and winner.budget > 1:
        return f"Its setting was chosen {lead.chosen}."
    if part and not (winner in lead.duels and lead.duels[winner].won):
        shaping = len(lead.covered) - len(part.main.covered)
        share = f"{shaping} of these data sets" if part.main.covered else "these data"
        return f"{winner.label} was developed on {share}."
    ours = lead.results.background.ours if winner.label in lead.results.background.ours else ()
    rest = [row for row in lead.duels if row is not winner and row.label not in ours]
    field = f"the {len(rest)} " + ("methods that are not ours" if ours else "other methods")
    if len(rest) > 1 and len(lead.covered) >= data_needed(len(lead.duels)):
        better = [named(lead, row) for row in rest if lead.duels[row].won]
        if not better:
            return f"None of {field} is shown to beat random in {lead.name}."
        who = listed(better) if len(better) <= 3 else str(len(better))
        return f"Of {field}, {who} beat{'s' * (len(better) == 1)} random."
    if others:
        return f"Next is {with_result(lead, others[0])}."
    return f"Settings were chosen {lead.chosen}."


def _ahead(gain: Gain) -> bool:
    return round(gain.mean, DIGITS) > 0
