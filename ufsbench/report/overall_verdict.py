"""The verdict across tasks in words: who is first overall, or which method suits one file."""

from __future__ import annotations

from ufsbench.core.plugin import NO_POST
from ufsbench.report.analysis.comparison import VARIANCE, ComparedRow, MethodComparison, MethodGain
from ufsbench.report.analysis.overall import MEASURES, Measure, OverallOrder
from ufsbench.report.analysis.rules import HINDSIGHT, changed_params
from ufsbench.report.analysis.stats import origins_needed
from ufsbench.report.analysis.wording import ADD_DRAWS, as_typed, listed, number
from ufsbench.report.tables.cells import is_favoured, method_cell
from ufsbench.report.tables.table import FAVOURED, MARKS
from ufsbench.support.text import count

_FOR_AN_ANALYST = {
    "holdout_explained": "On rows that it did not see, its columns explain {:.1%} of the variance "
    "of all columns",
    "probes_recovery": "With shuffled copies of the columns mixed in, it finds {:.1%} of the real "
    "ones that it could",
    "stability": "Its choices on two halves of the rows agree at {:.2f}, where 1 is the same "
    "columns and 0 is chance",
}
"""What a label-free measure says about the method that is advised."""


def overall_verdict(order: OverallOrder) -> tuple[list[str], list[str]]:
    """The opening sentences, and the points that go into detail."""
    if order.is_on_one_data_set:
        return _advice(order)
    winner, measures = order.leaders[0], len(order.deciding)
    verb = "tie for first" if len(order.leaders) > 1 else "is first"
    scope = "the five measures" if measures == len(MEASURES) else f"{measures} of the five measures"
    if measures == 1:
        scope = f"{next(iter(order.deciding)).title} alone"
    standing = "is the only method"
    if (methods := len(order.mean_ranks)) > 1:
        rank = order.mean_ranks[winner]
        standing = f"{verb} of {methods} methods overall, with a mean rank of {rank:.2f}"
    opening = [
        f"{_names(order, order.leaders)} {standing} in {scope}, over {order.first.extent}.",
        _against_baselines(order, winner),
    ]
    if close := [method for method in order.not_shown_worse() if method not in order.leaders]:
        opening.append(f"The tests do not show {_names(order, close)} to be worse.")
    if winner in order.first.results.told_classes:
        opening.append(f"{winner} was told the number of classes.")
    caveats = _what_flatters(order, winner)
    points = [_best_in(order, measure) for measure, c in order.comparisons.items() if c.ranked]
    return opening + caveats[:1], points + caveats[1:]


def _names(order: OverallOrder, methods: list[str]) -> str:
    return listed((method_cell(order.first.results, method).shown for method in methods), 4)


def _against_baselines(order: OverallOrder, winner: str) -> str:
    """In how many measures the winner is significantly better than random, and than variance."""
    subject, rows = winner if len(order.leaders) > 1 else "It", order.rows(winner)
    comparisons = {rows[measure]: order.comparisons[measure] for measure in order.deciding}
    baselines = {
        "random": [c.over_random.get(row) for row, c in comparisons.items()],
        VARIANCE: [c.over_variance.get(row) for row, c in comparisons.items()],
    }
    known = {name: [*filter(None, gains)] for name, gains in baselines.items() if all(gains)}
    if "random" not in known:
        return "Whether that beats random is unknown."
    testable = any(
        len(c.origins) >= origins_needed(len(c.over_random)) for c in comparisons.values()
    )
    wins = {
        name: sum(gain.test.won if testable else gain.is_ahead for gain in gains)
        for name, gains in known.items()
    }
    if testable and len(comparisons) == 1:
        beaten, others = ([name for name in wins if wins[name] == won] for won in (1, 0))
        claims = [f"significantly better than {listed(beaten)}"] * bool(beaten)
        claims += [f"not shown to be better than {' or '.join(others)}"] * bool(others)
        return f"{subject} is {', but '.join(claims)}."
    tallies = [f"{name} in {won} of {len(comparisons)}" for name, won in wins.items()]
    tallies[0] = f"random in {wins['random']} of {count(len(comparisons), 'measure')}"
    if testable:
        return f"{subject} is significantly better than {', and than '.join(tallies)}."
    doubt = f"there are too few {order.first.unit}s to rule out chance"
    return f"{subject} leads {' and '.join(tallies)}, but {doubt}."


def _what_flatters(order: OverallOrder, winner: str) -> list[str]:
    """Sentences on what favours the winner, the weightiest first."""
    sentences = []
    if part := order.unshaped(winner):
        if winner in part.mean_ranks:
            place = "first too" if part.place(winner) == 1 else f"in place {part.place(winner)}"
            sentences.append(
                f"On the {count(len(part.first.origins), part.first.unit)} that did not shape it, "
                f"it is {place}."
            )
        else:
            sentences.append(f"{winner} was developed on these data.")
    if any(is_favoured(c.results, winner) for c in order.deciding.values()):
        sentences.append(f"One of the measures is under task=probes, and {MARKS[FAVOURED]}.")
    if order.first.rule in HINDSIGHT:
        sentences.append(order.first.rule_sentence)
    return sentences


def _best_in(order: OverallOrder, measure: Measure) -> str:
    """Who leads one measure, by how much, and how many methods beat random there."""
    comparison = order.comparisons[measure]
    best = comparison.ranked[0]
    names = _names(order, [row.label for row in comparison.leaders])
    sentence = f"First at {measure.meaning}, by mean rank: {names}"
    gains = {"random": comparison.over_random, VARIANCE: comparison.over_variance}
    if found := [_gain(gains[name][best], name) for name in gains if best in gains[name]]:
        sentence += f", {' and '.join(found)}"
    sentence += "."
    tested = comparison.over_random
    if len(tested) > 1 and len(comparison.origins) >= origins_needed(len(tested)):
        better = sum(gain.test.won for gain in tested.values())
        sentence += f" Significantly better than random: {better} of {len(tested)} methods."
    return sentence + _favour(comparison, comparison.leaders)


def _gain(gain: MethodGain, baseline: str) -> str:
    doubt = "" if gain.test.significant else " (not significant)"
    return f"{number(gain.mean, '+')} over {baseline}{doubt}"


def _favour(comparison: MethodComparison, rows: list[ComparedRow]) -> str:
    favoured = any(is_favoured(comparison.results, row.label) for row in rows)
    return f" But {MARKS[FAVOURED]}." if favoured else ""


def _advice(order: OverallOrder) -> tuple[list[str], list[str]]:
    """The verdict on a single data set, for someone who has to choose its columns."""
    data, tried = order.first.covered[0], len(order.mean_ranks)
    merits = {method: _tie_breakers(order, method) for method in order.leaders}
    winner = max(merits, key=merits.__getitem__)
    rows, name = order.rows(winner), _names(order, [winner])
    aims = listed(measure.meaning for measure in order.deciding)
    if tried == 1:
        opening = [f"{name} is the only method tried on {data}; list others in base= to compare."]
    else:
        opening = [f"Of the {tried} methods tried, {name} suits {data} best, judged by {aims}."]
    if tied := [method for method in order.leaders if method != winner]:
        next_best = max(merits[method] for method in tied)
        if merits[winner][0] > next_best[0]:
            reason = "but is ahead of random in more measures"
        elif merits[winner] > next_best:
            reason = "but its choice is steadier"
        else:
            reason = "and nothing here breaks the tie"
        opening.append(f"It ties in rank with {_names(order, tied)}, {reason}.")
    gains = {m: order.comparisons[m].over_random.get(rows[m]) for m in order.deciding}
    if not all(gains.values()):
        opening.append("Whether it beats random columns is unknown.")
    elif behind := [m.meaning for m, gain in gains.items() if gain and not gain.is_ahead]:
        opening.append(f"But it does no better than random columns at {listed(behind)}.")
    else:
        opening.append("It is ahead of random columns.")

    points = [_in_plain_words(order, measure, row) for measure, row in rows.items()]
    points += _what_flatters(order, winner)
    if not all(gains.values()):
        points.append(f"The random control is missing. {ADD_DRAWS}")
    if len(order.first.results.seeds) == 1:
        points.append(
            "One data set allows no test, and a small lead may be luck. To repeat it, add "
            "seed=0,1,2 to the study and to the report."
        )
    points.append(f"To get its best n columns, add your data= to: {_select_command(order, winner)}")
    return opening, points


def _tie_breakers(order: OverallOrder, method: str) -> tuple[int, float]:
    """In how many deciding measures a method is ahead of random, and then its stability."""
    rows = order.rows(method)
    gains = (order.comparisons[m].over_random.get(rows[m]) for m in order.deciding)
    stable = (row for measure, row in rows.items() if measure.metric == "stability")
    stability = next((pick.value for row in stable for pick in row.picks.values()), -1.0)
    return sum(gain.is_ahead for gain in gains if gain), stability


def _in_plain_words(order: OverallOrder, measure: Measure, row: ComparedRow) -> str:
    """The advised method's figure in one measure, beside random's and the best method's."""
    comparison = order.comparisons[measure]
    template = _FOR_AN_ANALYST.get(measure.key, f"At {measure.meaning} it reaches {{:.3f}}")
    shown = template[template.index("{") : template.index("}") + 1].format
    sentences = [template.format(comparison.results.mean(comparison.values(row))) + "."]
    if (gain := comparison.over_random.get(row)) and measure.metric != "stability":
        sentences.append(f"Random columns reach {shown(gain.baseline)}.")
    leaders = comparison.leaders
    if leaders and row not in leaders and (best := comparison.average(leaders[0])) is not None:
        sentences.append(f"The best is {_names(order, [leaders[0].label])}, at {shown(best)}.")
    return " ".join(sentences) + _favour(comparison, [row, *leaders])


def _select_command(order: OverallOrder, method: str) -> str:
    """The command for the method at the setting that was judged, and at the middle count."""
    row = next(iter(order.rows(method).values()))
    record = row.picks[order.first.covered[0]].chosen[0]
    keys: dict[str, object] = {"base": record.base.name}
    if record.post.name != NO_POST:
        keys["post"] = record.post.name
    keys |= changed_params(record)
    if record.data.scale != "none":
        keys["data.scale"] = record.data.scale
    if record.data.n_clusters and method in order.first.results.facts.uses_clusters:
        keys["n_clusters"] = record.data.n_clusters
    keys["n"] = record.counts[len(record.counts) // 2]
    return f"ufsbench select {as_typed(keys)}"
