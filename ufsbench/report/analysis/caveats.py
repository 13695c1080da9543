"""What a reader must know to read one comparison rightly."""

from collections import defaultdict

from ufsbench.report.analysis.comparison import Comparison
from ufsbench.report.analysis.rules import DEFAULT, TRANSFER, changed_params
from ufsbench.report.analysis.wording import ADD_DRAWS, listed
from ufsbench.results.records import show_setting
from ufsbench.support.text import count

_FEW_DRAWS = 5


def caveats(comparison: Comparison) -> list[str]:
    return [
        *_stand_ins(comparison),
        *coverage(comparison),
        *_uneven_grids(comparison),
        *_control(comparison),
    ]


def _stand_ins(comparison: Comparison) -> list[str]:
    """The settings that stand in for a default that was not run."""
    if comparison.rule != DEFAULT:
        return []
    users = defaultdict(list)
    for row in comparison.methods:
        where = defaultdict(list)
        for data, pick in row.picks.items():
            if changed := changed_params(pick.chosen[0]):
                where[show_setting(changed)].append(data)
        for setting, found in where.items():
            everywhere = len(found) == len(row.picks)
            users[setting].append(row.label if everywhere else f"{row.label} on {listed(found)}")
    return [
        f"The nearest setting run to the default is {setting} for {listed(names, 12)}."
        for setting, names in users.items()
    ]


def coverage(comparison: Comparison) -> list[str]:
    notes = []
    if without := [data for data in comparison.results.columns if data not in comparison.data]:
        notes.append(f"There is no {comparison.name} for {listed(without)}.")
    if left_out := [data for data in comparison.data if data not in comparison.covered]:
        notes.append(
            f"Averages, ranks and tests cover {count(len(comparison.covered), 'data set')} and "
            f"leave out {listed(left_out, 12)}, so that every row is judged on the same data, once."
        )
    notes += missing_results(comparison)
    rest = (row for row in comparison.rows if row not in comparison.ranked)
    if partial := [row.label for row in rest if comparison.average(row) is None]:
        cause = "results are missing"
        if comparison.rule == TRANSFER:
            cause += ", or the settings ran on no other data set"
        notes.append(
            f"No average or rank for {listed(partial, 12)}: {cause}. Run what is missing, or "
            "narrow the report with data=."
        )
    return notes


def missing_results(comparison: Comparison) -> list[str]:
    """Where ranked methods have no result, and how that is treated."""
    lacking = defaultdict(list)
    for row in comparison.methods:
        if row in comparison.ranked and (missing := comparison.missing(row)):
            lacking[listed(missing, 12)].append(row.label)
    if not lacking:
        return []
    cells = "; ".join(f"{listed(names, 12)} on {data}" for data, names in lacking.items())
    return [
        f"Missing, as refused, timed out or not run: {cells}. A missing result ranks last. Such a "
        "method has no average, and its gain, wins and p-values cover the data sets that it has."
    ]


def _uneven_grids(comparison: Comparison) -> list[str]:
    uneven = [
        f"{row.label} ({fewest} to {row.budget})"
        for row in comparison.methods
        if (fewest := min((pick.budget for pick in row.picks.values()), default=0)) < row.budget
    ]
    if not uneven:
        return []
    return [
        f"The number of settings differs between data sets for {listed(uneven)}. On each, the "
        "control gets as many draws as there are settings."
    ]


def _control(comparison: Comparison) -> list[str]:
    if not comparison.controls:
        return [f"There is no random control, so nothing here is shown to beat random. {ADD_DRAWS}"]
    results = comparison.results
    draws = {
        data: len(results.settings(results.control, data, comparison.metric))
        for data in comparison.data
    }
    fewest, most = min(filter(None, draws.values()), default=0), max(draws.values())
    stored = count(most, "draw") if fewest == most else f"{fewest} to {most} draws"
    if comparison.rule == DEFAULT:
        notes = [f"The control is the mean of {stored} of a random ranking."]
    else:
        notes = [
            "The control gets the same pick from as many random rankings as a method has "
            f"settings, averaged over all ways to take that many from {stored}."
        ]
    if 0 < fewest < _FEW_DRAWS:
        notes.append(
            f"So few draws make a noisy control. A study with base={results.control} on the same "
            "data adds more."
        )
    short = dict.fromkeys(
        data
        for row in comparison.methods
        for data, pick in row.picks.items()
        if comparison.control(data, pick.budget) is None
    )
    if short:
        needed = max(row.budget for row in comparison.methods)
        notes.append(
            f"The control has too few draws on {listed(short)}: it needs as many as a method has "
            f"settings ({needed} at most). A method "
            f"without its control is not compared with random. {ADD_DRAWS}"
        )
    return notes
