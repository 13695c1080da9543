"""The results that really ship: current, whole, small, and reproducible."""

import random
import re
import shutil
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import needs_public_data, shipped_methods
from pandas.testing import assert_frame_equal

from ufsbench.leaderboard import build, catalogue, current, shipped
from ufsbench.leaderboard.current import ShippedResults
from ufsbench.leaderboard.data_digest import digest_here, read_digests
from ufsbench.leaderboard.entries import LeaderboardEntries, LeaderboardScope
from ufsbench.leaderboard.means import read_means
from ufsbench.leaderboard.shipped import DEFAULTS, TUNED, DataTask, record_of
from ufsbench.leaderboard.standing import Leaderboard
from ufsbench.leaderboard.text import leaderboard_text
from ufsbench.results.records import FailedSetting, Record
from ufsbench.study import fingerprint

TOLERANCE, TIES_TOLERANCE = 0.005, 0.05
"""For a metric's mean over the counts. From AVX-512 kernels to AVX2, 405 of 406 rows moved by at
most 0.0016. In the last, ties decided hvg's choice, and it moved by 0.015. With no AVX at all
(OPENBLAS_CORETYPE=Nehalem NPY_DISABLE_CPU_FEATURES=X86_V3), 129 of this test's 130 rows moved by at
most 0.0028, and one of sparse_kmeans by 0.0097. So one in twenty may reach the second tolerance."""


def stale_methods(registry):
    results = ShippedResults(registry)
    for method in results.methods:
        results.complete(method)
        results.complete(method, tuned=True)
    return results.stale


@pytest.fixture(scope="module")
def files():
    return {
        (part, method): shipped.read_rows(shipped.path_of(part, method, shipped.FOLDER))
        for part in (DEFAULTS, TUNED)
        for method in shipped_methods(shipped.FOLDER / part)
    }


def test_no_revision_has_moved_without_its_rows(registry):
    stale = sorted(stale_methods(registry))
    assert not stale, f"Run: python -m ufsbench.leaderboard.build {' '.join(stale)}"
    # Rows of the default task carry no version of it, as released stores do not.
    assert getattr(registry.get("task", "cluster").plugin, "revision", 1) == 1, "raise the core's"


@pytest.mark.parametrize(
    ("kind", "name"),
    [("scorer", "mcfs"), ("post-processor", "grm"), ("task", "probes"), ("metric", "nmi"), (0, 0)],
)
def test_that_check_sees_a_moved_revision(small, registry, monkeypatch, kind, name):
    small.add("lapscore+grm")
    assert not stale_methods(registry)
    with monkeypatch.context() as patch:
        if kind:
            patch.setattr(registry.get(kind, name).plugin, "revision", 99, raising=False)
        else:
            patch.setattr(fingerprint, "CORE_REVISION", 99)
        fingerprint.code_of.cache_clear()
        try:
            stale = stale_methods(registry)
        finally:
            for cached in (fingerprint.code_of, fingerprint.source_digest, fingerprint.aliases_of):
                cached.cache_clear()
    every = set(shipped_methods(small.folder / DEFAULTS))
    assert stale == {"mcfs": {"mcfs"}, "grm": {"lapscore+grm"}}.get(name, every)


def test_the_whole_is_small_and_holds_no_chosen_columns(files, registry):
    assert sum(p.stat().st_size for p in shipped.FOLDER.rglob("*") if p.is_file()) < 10e6
    assert {method for _, method in files} <= set(catalogue.shipped_methods(registry))
    digests = read_digests(shipped.FOLDER)
    for (_, method), rows in files.items():
        for record in map(record_of, rows):
            assert (record.method, record.top, record.sets) == (method, (), ())
            assert record.data.checksum in digests
            assert record.data.row_order == "shuffled"


def test_no_reason_for_a_failure_quotes_a_value_of_the_data(files):
    """The only numbers that a reason may hold are the timeout and the data's sizes."""
    failures = [row for rows in files.values() for row in rows if isinstance(row, FailedSetting)]
    assert failures
    for failure in failures:
        data = failure.record.data
        numbers = re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?", failure.reason.replace(",", ""))
        allowed = {catalogue.TIMEOUT, data.n_samples, data.n_features, data.n_clusters}
        assert set(map(float, numbers)) <= allowed, failure.reason


@pytest.mark.parametrize("tuned", [False, True])
def test_every_method_has_all_its_rows(registry, tuned):
    results = ShippedResults(registry)
    wanted = {w for w in catalogue.shipped_data_tasks(registry, tuned) if w.data != "lung"}
    lacking = [m for m in results.methods if wanted - results.complete(m, tuned).keys()]
    command = ["python -m ufsbench.leaderboard.build", *lacking, *["--tuned"] * tuned]
    assert not lacking, f"Run: {' '.join(command)}"


def test_each_grid_holds_its_default_and_the_control_is_as_large(registry):
    def keys(method, tuned):
        return {(b.key, p.key) for b, p in catalogue.shipped_settings(method, registry, tuned)}

    draws = catalogue.grid_size(catalogue.CONTROL, registry)
    for method in catalogue.shipped_methods(registry):
        assert keys(method, tuned=False) <= keys(method, tuned=True)
        assert len(keys(method, tuned=True)) <= draws


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [{}, {"suite": ["planted"]}, {"suite": ["batches"]}, {"kind": ["text"], "task": ["holdout"]}],
)
def test_the_file_of_means_gives_what_the_rows_give(registry, monkeypatch, keys):
    assert read_means(registry), "Run: python -m ufsbench.leaderboard.build variance"
    monkeypatch.setattr(current, "yardstick_seconds", lambda: 0.05)
    scope = LeaderboardScope(**keys)
    quick, slow = (
        Leaderboard.shipped(scope, registry),
        Leaderboard.of(LeaderboardEntries(scope, registry)),
    )
    assert "chosen" not in quick.whole
    assert leaderboard_text(quick) == leaderboard_text(slow)
    assert len(leaderboard_text(quick).splitlines()) <= 45 + len(quick.order)
    if not keys:
        assert_frame_equal(quick.whole, slow.whole.drop(columns="chosen"))


def test_the_batch_sets_are_shown_only_if_named_with_their_metrics_and_who_used_them(registry):
    every, own = (
        Leaderboard.shipped(LeaderboardScope(suite), registry) for suite in ([], ["batches"])
    )
    names = {name.removeprefix("ufsbench.") for name in registry.suite("batches")}
    assert set(own.whole.data) == names
    assert not names & set(every.whole.data)
    assert set(own.whole.task) == {"holdout"}
    assert set(own.whole.measure) - set(every.whole.measure) == {"cross_batch_acc", "batch_share"}
    assert [*own.order][:-2] == ["holdout_acc", "holdout_nn_acc", "holdout_explained"]
    users = {"panel", "sieve", "gcss", "variance", "hvg", "genebasis"}
    assert set(own.whole.method[own.whole.used_batches]) == users
    assert "variance& " in leaderboard_text(own)
    assert "&" not in leaderboard_text(every)


def test_the_file_of_means_is_not_used_for_other_rows(small, registry):
    for path in Path(shipped.__file__).with_name("results").glob("*.parquet"):
        shutil.copy(path, small.folder)
    assert read_means(registry) is None


def seeded_sample(files):
    """For each file and task, one cheap row, of those among the ten cheapest."""
    cheap, digests = defaultdict(list), read_digests(shipped.FOLDER)

    def is_left_to_rounding(row):
        """All variances of z-scored data are 1."""
        cells = row.data.n_samples * row.data.n_features
        return row.method == "variance" and round(digests[row.data.checksum].norm ** 2) == cells

    for (part, method), rows in files.items():
        for row in rows:
            if isinstance(row, Record) and sum(row.seconds.values()) < 16:
                cheap[part, method, row.task.name].append(row)
    cheap = {key: [r for r in rows if not is_left_to_rounding(r)] for key, rows in cheap.items()}
    return [
        random.Random(repr(key)).choice(sorted(rows, key=lambda r: sum(r.seconds.values()))[:10])
        for key, rows in cheap.items()
    ]


def with_later_parameters(row, registry):
    """A parameter that was added since the row was computed counts as having its default."""
    base, post = catalogue.shipped_settings(row.method, registry, tuned=False)[0]
    return replace(
        row,
        base=replace(row.base, params=base.info.defaults | row.base.params),
        post=replace(row.post, params=post.info.defaults | row.post.params),
    )


def plan_of(row, registry):
    """The study of just this row."""
    (part,) = catalogue.plan([row.method], [DataTask.of(row)], True, registry)
    part.pipelines = {
        key: pipeline
        for key, pipeline in part.pipelines.items()
        if [step.info.params for step in pipeline[:2]] == [row.base.params, row.post.params]
    }
    return part


@pytest.mark.slow
@needs_public_data
@pytest.mark.filterwarnings("ignore:.*Ties decide")
def test_a_sample_of_rows_comes_out_the_same_again(files, registry, tmp_path):
    sample = [with_later_parameters(row, registry) for row in seeded_sample(files)]
    methods = sorted({row.method for row in sample})
    assert methods == sorted(catalogue.shipped_methods(registry))
    assert {row.task.name for row in sample} == {"cluster", "holdout", "probes"}
    parts = [plan_of(row, registry) for row in sample]
    results = build.measure(parts, build.ShippedStore(DEFAULTS, methods, tmp_path), jobs=1)
    assert results.failures == []
    again = {(r.method, DataTask.of(r), repr(r.params)): r for r in results.records}
    digests, gaps = read_digests(shipped.FOLDER), {}
    for row in sample:
        key = row.method, DataTask.of(row), repr(row.params)
        assert digest_here(again[key].data, registry).agrees_with(digests[row.data.checksum]), key
        gaps[key] = max(abs(again[key].mean(name) - row.mean(name)) for name in row.metrics)
    moved = {key: gap for key, gap in gaps.items() if gap > TOLERANCE}
    assert len(moved) <= len(sample) / 20, moved
    assert max(gaps.values()) <= TIES_TOLERANCE, moved
