"""A user's results beside the shipped ones: ``also=`` on the leaderboard, and ``shipped=``."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import needs_public_data, plugin_file, rows, scorer_file, shipped_methods, stored

import ufsbench
from ufsbench.leaderboard import shipped
from ufsbench.leaderboard.baselines import with_shipped
from ufsbench.leaderboard.current import ShippedResults
from ufsbench.leaderboard.data_digest import read_digests
from ufsbench.results.records import MethodInfo
from ufsbench.support.errors import InputError

UNTRACKED = ("jobs=1", "tracking.enabled=false")
COPY_OF_VARIANCE = """
    class Mine(ufsbench.Scorer):
        def score(self, problem):
            from ufsbench.plugins.scorers.baselines import Variance
            return Variance().score(problem)
    """
"""The very formula: on z-scored data all variances are equal, and rounding orders them."""
MINE = MethodInfo("mine", origin="mine.py")


def shipped_row(small, method="variance", data="moons", task="cluster"):
    found = shipped.read_rows(shipped.path_of(shipped.DEFAULTS, method, small.folder))
    return next(row for row in found if shipped.DataTask.of(row) == (data, task))


def with_other_checksum(small, data, projections=None):
    """As if the shipped results came from a machine on which the data has other last bits."""
    checksum = shipped_row(small, data=data).data.checksum
    for method in shipped_methods(small.folder / shipped.DEFAULTS):
        small.change(
            method,
            lambda r: (
                replace(r, data=replace(r.data, checksum="far")) if r.data.name == data else r
            ),
        )
    path, shipped_projections = (
        small.folder / "data.json",
        read_digests(small.folder)[checksum].projections,
    )
    text = path.read_text().replace(checksum, "far")
    path.write_text(text.replace(str(shipped_projections), str(projections or shipped_projections)))


@pytest.mark.parametrize(
    ("part", "changes", "reason"),
    [
        ("protocol", {"seed": 1}, "seed=1 where the shipped results have 0"),
        ("protocol", {"counts": (10,)}, "eval.counts=10 where"),
        ("protocol", {"repeats": 5}, "eval.repeats=5 where"),
        ("protocol", {"init": "k-means++"}, "eval.init=k-means++ where"),
        ("task", {"params": {"columns": 200, "ratio": 3}}, "task.ratio=3 where"),
        ("task", {"code": "other"}, "other code ran the task"),
        ("data", {"scale": "zscore", "checksum": "scaled"}, "data.scale=zscore where"),
        ("data", {"row_order": "kept"}, "which data=colon shuffles"),
        ("data", {"n_clusters": 5}, "n_clusters=5 where"),
        ("data", {"checksum": "edited"}, "checksum is not the shipped one"),
        ("data", {"name": "cells", "checksum": "own"}, "no current results are shipped there"),
    ],
)
def test_a_result_that_was_run_otherwise_is_refused(small, registry, part, changes, reason):
    mine = replace(shipped_row(small, data="colon", task="probes"), base=MINE)
    assert ShippedResults(registry).why_not(mine) == ""
    other = replace(mine, **{part: replace(getattr(mine, part), **changes)})
    with pytest.raises(InputError, match="None of your results") as refusal:
        with_shipped([other], ["lapscore"], registry)
    assert reason in str(refusal.value)


def test_a_metric_of_other_code_is_refused(small, registry):
    mine = shipped_row(small)
    mine = replace(mine, metrics=mine.metrics | {"nmi": replace(mine.metrics["nmi"], code="new")})
    assert ShippedResults(registry).why_not(mine) == "other code computed the metric nmi"


def test_shipped_baselines_join_only_the_matching_results(small, registry):
    mine = replace(shipped_row(small), base=MINE)
    mine = replace(mine, metrics={"acc": mine.metrics["acc"]}, data=replace(mine.data, name="copy"))
    elsewhere = replace(shipped_row(small, data="xor"), base=MINE)
    elsewhere = replace(elsewhere, protocol=replace(mine.protocol, seed=4))
    joined = with_shipped([mine, elsewhere], ["mcfs"], registry)
    assert joined.taken == {"mcfs", "random", "all", "variance"}
    assert {(r.data.name, *r.metrics) for r in joined.records[2:]} == {("copy", "acc")}
    assert "are those shipped with ufsbench" in joined.notes[0]
    assert "not added on xor: yours has seed=4" in joined.notes[-1]
    (mcfs,) = (record for record in joined.records if record.method == "mcfs")
    assert mcfs.seconds["base"] == 0.05 * shipped_row(small, "mcfs").seconds["base"]
    assert with_shipped([mine], ["all"], registry).taken == joined.taken | {"lapscore", "align"}
    with pytest.raises(InputError, match="not yet measured on all of the data: ndfs"):
        with_shipped([mine], ["ndfs"], registry)


def test_own_results_of_a_shipped_method_stay_and_a_namesake_is_never_mixed(small, registry):
    mcfs, draw = shipped_row(small, "mcfs"), shipped_row(small, "random")
    mcfs = replace(mcfs, base=replace(mcfs.base, params=mcfs.base.params | {"k": 9}))
    namesake = replace(shipped_row(small, data="xor"), base=replace(MINE, name="align"))
    joined = with_shipped([mcfs, draw, namesake], ["all"], registry)
    on_moons = [record for record in joined.records if record.data.name == "moons"]
    assert [record for record in on_moons if record.method == "mcfs"] == [mcfs]
    assert sorted(r.base.params["draw"] for r in on_moons if r.method == "random") == [*range(10)]
    assert [record for record in joined.records if record.method == "align"] == [namesake]
    assert "results of your own for mcfs" in " ".join(joined.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "data", ["data=moons,xor", pytest.param("data=armstrong,jaffe", marks=needs_public_data)]
)
def test_a_copy_of_variance_lands_on_its_figures_and_ties_with_it(board, data):
    done = board("also=mine", plugin_file(COPY_OF_VARIANCE), data, "out=board", *UNTRACKED)
    assert done.status == 0
    table = {row.pop("method"): row for row in rows("board/leaderboard.csv")}
    for row in table.values():
        del row["seconds"], row["marks"]
    assert table["mine"] == table["variance"] != table["lapscore"]
    assert "tied with variance" in done.said.partition(". ")[0]
    assert done.lines["Cluster"][4] == "0.0000"
    assert "mine (yours)" in Path("board/index.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "mark"), [("problem.seed", ""), ("None", "~")])
def test_a_method_that_does_not_repeat_is_marked_also_in_its_file(board, seed, mark):
    plugin = scorer_file(f"return np.random.default_rng({seed}).random(problem.shape[1])")
    done = board("also=mine", plugin, "data=moons,xor", "out=board", *UNTRACKED)
    assert f"mine (yours){mark} " in done.said
    assert "2 settings computed" in done.said
    assert f"mine (not recomputed){mark} " in board("add=board/mine.jsonl.gz").said


@pytest.mark.slow
@needs_public_data
def test_the_order_of_the_rows_gives_a_method_nothing():
    """In the files' order, this method was first."""

    def smooth(X):
        return -np.mean(np.diff(X, axis=0) ** 2, axis=0) / X.var(axis=0)

    table = ufsbench.standing(suite="quick", also=smooth, jobs=1)
    assert table.place["smooth"] > table.place.max() / 2
    assert table.cluster_acc["smooth"] < table.cluster_acc["random (mean)"] + 0.02


@pytest.mark.slow
def test_only_the_new_method_is_computed_and_stored_and_a_report_takes_the_rest(board, cli, uri):
    keys = (scorer_file("pass", params="k: int = ufsbench.param(1)"), f"tracking.uri={uri}")
    adding = ("also=mine", "data=moons,xor", "jobs=1", *keys)
    assert "2 settings computed, 0 already done" in board(*adding).said
    assert "0 settings computed, 2 already done" in board(*adding).said
    assert [status for _, status in stored()] == ["FINISHED"] * 2

    report = cli("report", "shipped=lapscore", "eval.counts=50", *keys)
    said = " ".join(report.out.split())
    assert "results of lapscore, random, all and variance are those shipped" in said
    assert "mcfs" not in said
    assert cli("report", "shipped=all", "out=report", *keys).status == 0
    assert "are those shipped" in Path("report/index.html").read_text(encoding="utf-8")

    # A grid of 12 is larger than the shipped control, and a study of the control mends that.
    tuning = ("data=moons,xor", "jobs=1", *keys)
    cli("base=mine", "base.k=range(1,13)", *tuning)
    writing = ("manuscript", "method=mine", "shipped=lapscore", "rule=best", *keys)
    assert "range(12)" in cli(*writing).err
    cli("base=random", "base.draw=range(12)", *tuning)
    assert cli(*writing).status == 0
    text = " ".join(" ".join(p.read_text() for p in Path("paper").glob("*.tex")).split())
    assert "took the results that are shipped" in text


@pytest.mark.slow
def test_a_postprocessor_runs_over_the_scorers_with_its_parameter_and_label(board):
    body = """
        class Mine(ufsbench.PostProcessor):
            sign: int = ufsbench.param(-1)
            def rerank(self, problem, scores):
                return self.sign * scores
        """
    plugin = plugin_file(body, hook="postprocessors")
    keys = ("post.mine.sign=1", "label=<b>", "data=moons,xor", "out=board")
    done = board("also=mine", plugin, *keys, *UNTRACKED)
    assert "6 settings computed" in done.said
    acc = {row["method"]: row["cluster_acc"] for row in rows("board/leaderboard.csv")}
    assert (acc["lapscore+mine:<b>"], acc["mcfs+mine:<b>"]) == (acc["lapscore"], acc["mcfs"])
    assert "mine:<b>" not in Path("board/index.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_data_that_cannot_be_had_is_left_out_for_everyone(board, monkeypatch, tmp_path):
    for name in ("UFSBENCH_DATA", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    done = board("also=mine", scorer_file("pass"), "data=yale,moons,xor", *UNTRACKED)
    assert done.status == 1
    assert "Left out for every method, as the data could not be had: yale." in done.said
    assert done.lines["mcfs"][1:] == board("data=moons,xor").lines["mcfs"][1:]


@pytest.mark.slow
def test_a_failure_of_the_new_method_is_shown(board):
    plugin = scorer_file("assert len(problem.X) == 300, 'too long'")
    done = board("also=mine", plugin, "data=moons,xor", *UNTRACKED)
    assert done.status == 1
    assert "mine has no place" in done.said
    assert done.said.count("mine cluster xor 1 ") == 1


@pytest.mark.slow
def test_other_last_bits_shut_nobody_out(board, small):
    adding = ("also=mine", plugin_file(COPY_OF_VARIANCE), "data=moons,xor", *UNTRACKED)
    with_other_checksum(small, "xor")
    said = board(*adding).said
    assert "tied with variance" in said
    assert "over 2 data sets" in said


@pytest.mark.slow
def test_other_data_under_the_same_name_is_left_out(board, small):
    with_other_checksum(small, "xor", projections=[0.5] * 6)
    done = board("also=mine", scorer_file("pass"), "data=moons,xor", *UNTRACKED)
    assert "(that is more than rounding): xor." in done.said
    assert "On moons alone" in done.said


@pytest.mark.slow
@needs_public_data
def test_a_grid_larger_than_the_shipped_control_gets_more_draws(board, small, monkeypatch):
    monkeypatch.setattr("ufsbench.leaderboard.catalogue.grid_size", lambda *_: 11)
    small.add("spec")
    small.tune("spec", ["colon"], lambda index: 0.5)
    small.tune("random", ["colon"], lambda index: 0.5)
    plugin = scorer_file("pass", params="k: int = ufsbench.param(0, grid=range(13))")
    done = board("also=mine", plugin, "rule=best", *UNTRACKED)
    assert "15 settings computed" in done.said
    assert "random (best of 13)" in done.out
