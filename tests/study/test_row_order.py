"""Methods see the rows of a built-in data set shuffled, and those of a user's data in order."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from helpers import plugin_file, rows, scorer_file, stored

import ufsbench
from ufsbench.data import load_dataset
from ufsbench.study.row_order import drawn_order, in_own_order

MOONS = load_dataset("moons")
FAST = ("jobs=1", "eval.counts=2", "eval.repeats=2")


def seen_by_a_scorer(*data, **options):
    seen = []

    class Mine(ufsbench.Scorer):
        def score(self, problem):
            seen.append(problem.X.copy())
            return problem.X.max(axis=0)

    return seen, ufsbench.benchmark(*data, base=Mine, counts=[2], **options)


def in_order_of_values(X):
    return X[np.lexsort(X.T)]


@pytest.mark.filterwarnings("ignore:.*Ties decide")
@pytest.mark.parametrize("task", ["cluster", "holdout", "probes"])
def test_only_the_methods_order_differs_from_that_of_the_same_data_given_by_the_user(task):
    shuffled, figures = seen_by_a_scorer("moons", task=task)
    kept, own_figures = seen_by_a_scorer(MOONS, task=task)
    for ours, theirs in zip(shuffled, kept, strict=True):
        assert np.mean((ours == theirs).all(axis=1)) < 0.05
        np.testing.assert_array_equal(in_order_of_values(ours), in_order_of_values(theirs))
    assert figures.acc.tolist() == own_figures.acc.tolist()
    if task == "cluster":
        np.testing.assert_array_equal(kept[0], MOONS.X)


def test_the_order_follows_the_seed():
    first, again, other = (seen_by_a_scorer("moons", seed=seed)[0][0] for seed in (3, 3, 4))
    np.testing.assert_array_equal(first, again)
    assert np.mean((first == other).all(axis=1)) < 0.05


@pytest.mark.parametrize(("data", "is_kept"), [("ours", True), ("moons", False)])
def test_a_plugins_data_keeps_its_order(cli, data, is_kept):
    source = "ufsbench.DataSource('ours', lambda: ufsbench.data.load_dataset('moons'))"
    offered = plugin_file("import ufsbench.data", "ours.py", hook="datasets", offers=source)
    mine = scorer_file("np.save('seen.npy', problem.X)")
    plugins = f"plugins=[{offered.partition('=')[2]},{mine.partition('=')[2]}]"
    assert cli(f"data={data}", "base=mine", plugins, "tracking.enabled=false", *FAST).status == 0
    assert np.array_equal(np.load("seen.npy"), MOONS.X) == is_kept


def test_batches_stay_with_their_rows(monkeypatch):
    batch, seen = (MOONS.X[:, 0] > np.median(MOONS.X[:, 0])), []
    monkeypatch.setattr(
        "ufsbench.data.source._load", lambda *_: ufsbench.Dataset(MOONS.X, MOONS.y, batch=batch)
    )

    class Mine(ufsbench.Scorer):
        def score(self, problem):
            seen.append((problem.batch, problem.X[:, 0]))
            return problem.X.var(axis=0)

    ufsbench.benchmark("moons", base=Mine, counts=[2])
    ((numbers, values),) = seen
    assert not np.array_equal(values, MOONS.X[:, 0])
    assert len(set(zip(numbers, values > np.median(values), strict=True))) == 2


def test_what_is_stored_for_each_row_is_in_the_datas_order(cli, uri):
    plugin = plugin_file(
        """
        class Mine(ufsbench.Scorer):
            def score(self, problem):
                X = problem.X
                return ufsbench.Scores(X.var(axis=0), {"first": X[:, 0], "top": X.max(axis=0)})
        """
    )
    assert cli("data=moons", "base=mine", plugin, f"tracking.uri={uri}", *FAST).status == 0
    (path,) = Path().rglob("diagnostics.json")
    found = json.loads(path.read_text())
    assert found == {"first": MOONS.X[:, 0].tolist(), "top": MOONS.X.max(axis=0).tolist()}


def test_only_the_axes_that_run_over_the_rows_are_put_back():
    own, drawn = np.arange(6), drawn_order(6, seed=0)
    pairs = np.outer(own, own + 1)
    given = {"weights": own[drawn], "graph": pairs[np.ix_(drawn, drawn)], "iterations": 6}
    given |= {"sample_weights": own[drawn], "base.objective": own, "few": own[:3]}
    right = given | {"weights": own, "graph": pairs, "sample_weights": own}
    np.testing.assert_equal(in_own_order(given, drawn, {4}), right)
    np.testing.assert_equal(in_own_order(given, drawn, {6}), given | {"sample_weights": own})


def test_a_file_with_a_builtins_values_never_takes_its_result(cli, uri):
    np.savez("copy.npz", X=MOONS.X, y=MOONS.y)
    by_order = plugin_file(
        "class Mine(ufsbench.Scorer):\n    def score(self, problem): return problem.X[0]"
    )
    keys = ("base=mine", by_order, f"tracking.uri={uri}", *FAST)
    for data in ("moons", "copy.npz"):
        assert "1 setting computed" in cli(f"data={data}", f"out={data}.csv", *keys).out
    assert rows("moons.csv")[0]["acc"] != rows("copy.npz.csv")[0]["acc"]
    assert "0 settings computed" in cli("data=copy.npz", *keys).out


def test_an_earlier_run_is_out_of_date_on_a_named_data_set_but_not_on_a_file(cli, uri, cells):
    store = f"tracking.uri={uri}"
    study = ("data=moons,cells.csv", store, *FAST)
    assert "2 settings computed" in cli(*study).out
    with closing(sqlite3.connect("mlflow.db")) as database, database:
        database.execute("DELETE FROM tags WHERE key = 'ufsbench.row_order'")
    assert "¶" in cli("report", "data=moons", store).out
    assert "¶" not in cli("report", "data=cells", store).out
    assert "1 setting computed, 1 already done" in cli(*study).out
    assert "¶" not in cli("report", store).out
    assert len(stored()) == 3
