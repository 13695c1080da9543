import itertools
import subprocess
import sys

import numpy as np
import pytest
from report_records import Protocol, draws, record, tuned

from ufsbench.report.analysis.comparison import Comparison
from ufsbench.report.analysis.coverage import complete_block
from ufsbench.report.analysis.picks import pick_control, pick_method
from ufsbench.report.analysis.results import Results
from ufsbench.report.analysis.rules import RULES, best_setting, default_setting

THREE = Protocol(counts=(10, 20, 30))
NAMES = ["one", "two", "three"]


def at(value=0.5, **params):
    return record("d", "m", value, params=params, defaults={"a": 100, "b": 1, "c": None})


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ([{"a": 1, "b": 1}, {"a": 100.0, "b": 1}], {"a": 100, "b": 1}),
        ([{"a": 101, "b": 2}, {"a": 1e9, "b": 1}], {"a": 1e9, "b": 1}),
        ([{"a": 1}, {"a": 500}], {"a": 500}),
        ([{"a": 1000}, {"a": 10}], {"a": 10}),
        ([{"c": 100}, {"c": 20}, {"c": "auto"}], {"c": 20}),
    ],
)
def test_the_default_depends_on_neither_results_nor_order(settings, expected):
    for order in itertools.permutations(settings):
        records = [at(value, **params) for value, params in enumerate(order)]
        assert default_setting(records).base.params == expected


def test_best_follows_the_direction_and_prefers_the_default_among_equals():
    assert best_setting(tuned("d", "m", [0.5, 0.1, 0.9]), "acc").base.params == {"k": 3}
    assert best_setting(tuned("d", "m", [0.5, 0.1], higher=False), "acc").base.params == {"k": 2}
    assert best_setting([at(a=1), at(a=100)], "acc").base.params == {"a": 100}
    assert best_setting(tuned("d", "m", [np.nan, 0.1]), "acc").base.params == {"k": 2}


def naive(values, rule, here, sign):
    """The rule's curve from a data sets × settings × counts array."""
    merits = sign * values
    if rule == "best-per-count":
        return sign * merits[here].max(axis=0)
    judged_on = np.delete(merits, here, axis=0) if rule == "transfer" else merits[[here]]
    return values[here, 0 if rule == "default" else judged_on.mean(axis=(0, 2)).argmax()]


def results_of(values, make, sign):
    options = {"protocol": THREE, "higher": sign > 0}
    return Results([r for d, v in zip(NAMES, values, strict=True) for r in make(d, v, **options)])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_matches_its_formula(rule, sign):
    values = np.random.default_rng(1).random((3, 6, 3))
    results = results_of(values, lambda d, v, **options: tuned(d, "m", v, **options), sign)
    for here, name in enumerate(NAMES):
        pick = pick_method(results, "m", name, "acc", rule)
        assert pick.curve == pytest.approx(naive(values, rule, here, sign))
        assert pick.budget == (1 if rule == "default" else 6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("budget", [1, 3, 6])
@pytest.mark.parametrize("rule", ["transfer", "best", "best-per-count"])
def test_the_control_is_the_mean_pick_over_all_subsets_of_draws(rule, budget, sign):
    values = np.random.default_rng(2).random((3, 6, 3))
    results = results_of(values, draws, sign)
    picks = [naive(values[:, s], rule, 1, sign) for s in itertools.combinations(range(6), budget)]
    pick = pick_control(results, "two", "acc", rule, budget)
    assert pick.curve == pytest.approx(np.mean(picks, axis=0))
    assert pick_control(results, "two", "acc", rule, 7) is None


def test_each_method_meets_the_control_at_its_own_budget():
    records = [record("d", "plain", 0.5), *tuned("d", "grid", [0.4, 0.5, 0.6])]
    results = Results(records + draws("d", [0.1, 0.4, 0.7]))
    best, default = Comparison(results, "acc", "best"), Comparison(results, "acc", "default")
    assert [best.gains(row)[0] for row in best.methods] == pytest.approx([-0.1, 0.1])
    assert [row.label for row in best.controls] == ["random (mean)", "random (best of 3)"]
    assert [default.gains(row)[0] for row in default.methods] == pytest.approx([0.0, 0.1])


def test_a_post_processed_control_is_an_ordinary_method():
    results = Results([*draws("d", [0.1]), record("d", "random", 0.5, post="re", role="control")])
    assert (results.control, results.methods) == ("random", ["random+re"])


def test_transfer_judges_settings_on_the_same_other_data():
    records = tuned("here", "m", [0.1, 0.2]) + tuned("hard", "m", [0.3, 0.4])
    records += tuned("easy", "m", [0.99])
    assert pick_method(Results(records), "m", "here", "acc", "transfer").value == 0.2


def test_the_block_drops_whichever_loses_fewer_cells():
    everything = list("abcd")
    rare = {"x": "abcd", "y": "abcd", "z": "a"}
    assert complete_block(rare, everything) == (["x", "y"], everything)
    failed = {"x": "abcd", "y": "abcd", "z": "abc"}
    assert complete_block(failed, everything) == (["x", "y", "z"], list("abc"))
    assert complete_block({"x": "abcd", "y": "a"}, everything) == (["x", "y"], ["a"])
    assert complete_block({"x": ""}, everything) == ([], [])


def test_the_rules_and_the_printed_report_import_only_what_they_need():
    script = (
        "import sys, ufsbench.report.analysis.rules\n"
        "assert not {'scipy', 'pandas', 'matplotlib'} & set(sys.modules)\n"
        "from ufsbench.report.build import make_report\n"
        "from ufsbench.results.records import *\n"
        "print(make_report([Record(DataInfo('d', 'c', 9, 9, 2, 2), MethodInfo('m'),\n"
        "    MethodInfo('none'), Protocol(), (5,), {'acc': Curve((0.25,), (0,))})]))\n"
        "assert 'matplotlib' not in sys.modules\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "0.2500" in done.stdout
