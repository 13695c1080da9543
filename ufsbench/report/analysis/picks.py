"""One cell of a table: what a rule picks from a method's settings or from the control's draws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from ufsbench.report.analysis import rules
from ufsbench.report.analysis.coverage import complete_block
from ufsbench.report.analysis.results import Results
from ufsbench.results.records import Record


@dataclass(frozen=True)
class Pick:
    """A curve over feature counts, chosen from ``budget`` settings.

    ``chosen`` has the record behind each count. It is empty for the control, whose curve is an
    expectation over its draws. ``outdated`` is true if older code computed any of the candidates.
    """

    counts: tuple[int, ...]
    curve: tuple[float, ...]
    budget: int
    chosen: tuple[Record, ...] = ()
    outdated: bool = False

    @property
    def value(self) -> float:
        return fmean(self.curve)


def pick_method(results: Results, method: str, data: str, metric: str, rule: str) -> Pick | None:
    """What the rule reports for a method, or None if there is nothing to choose from or by."""
    settings = results.settings(method, data, metric)
    if not settings:
        return None
    counts = settings[0].counts
    if rule == rules.DEFAULT or len(settings) == 1:
        budget, chosen = 1, [rules.default_setting(settings)] * len(counts)
    elif rule == rules.BEST_PER_COUNT:
        winners = (_curves(settings, metric) * _sign(settings[0], metric)).argmax(axis=0)
        budget, chosen = len(settings), [settings[i] for i in winners]
    elif ranked := _best_first(results, settings, data, metric, rule):
        budget, chosen = len(ranked), ranked[:1] * len(counts)
    else:
        return None
    curve = tuple(record.metrics[metric].mean[i] for i, record in enumerate(chosen))
    outdated = _any_outdated(chosen if budget == 1 else settings, metric)
    return Pick(counts, curve, budget, tuple(chosen), outdated)


def pick_control(results: Results, data: str, metric: str, rule: str, budget: int) -> Pick | None:
    """The rule's pick from ``budget`` draws, averaged over every way to take them from the store.

    That is the mean of the draws for a budget of 1, and the plain pick when all are needed. It is
    None if there are too few draws.
    """
    draws = results.settings(results.control, data, metric)
    if budget > 1 and rule != rules.BEST_PER_COUNT:
        draws = _best_first(results, draws, data, metric, rule)
    if len(draws) < budget:
        return None
    curves = _curves(draws, metric)
    if rule == rules.BEST_PER_COUNT:
        sign = _sign(draws[0], metric)
        curves = -sign * np.sort(-sign * curves, axis=0)
    expected = np.array(rules.pick_chances(len(draws), budget)) @ curves
    return Pick(draws[0].counts, tuple(expected.tolist()), budget, (), _any_outdated(draws, metric))


def _best_first(
    results: Results, settings: list[Record], data: str, metric: str, rule: str
) -> list[Record]:
    """The settings that the rule can judge, best first. Equals keep their order."""
    if rule == rules.BEST or not settings:
        return sorted(settings, key=lambda record: -rules.merit(record, metric))

    here = {rules.setting_key(record): record for record in settings}
    elsewhere: dict[tuple[object, ...], dict[str, float]] = {key: {} for key in here}
    family = results.columns[data].family
    others = [label for label, column in results.columns.items() if column.family != family]
    found = {other: results.settings(settings[0].method, other, metric) for other in others}
    others = results.distinct(other for other in others if found[other])
    for other in others:
        for record in found[other]:
            if (key := rules.setting_key(record)) in here:
                elsewhere[key][other] = rules.merit(record, metric)
    keys, shared = complete_block(elsewhere, others)
    keys.sort(key=lambda key: -fmean(elsewhere[key][other] for other in shared))
    return [here[key] for key in keys]


def _any_outdated(records: Sequence[Record], metric: str) -> bool:
    return any(record.metrics[metric].outdated for record in records)


def _curves(records: Sequence[Record], metric: str) -> np.ndarray:
    return np.array([record.metrics[metric].mean for record in records])


def _sign(record: Record, metric: str) -> int:
    return 1 if record.metrics[metric].higher_is_better else -1
