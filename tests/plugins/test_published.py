"""The methods on the paper's seven available data sets, against its Table 2."""

from functools import cache

import numpy as np
import pytest
from helpers import PAPER, ROOT, needs_public_data, rows

from ufsbench import Problem, benchmark
from ufsbench.core.ranking import run_post, run_scorer
from ufsbench.core.registry import Registry
from ufsbench.plugins.postprocessors.dmrr import DMRR
from ufsbench.plugins.scorers.lapscore import LapScore

pytestmark = needs_public_data


@cache
def load(name):
    return Registry().get("data set", name).plugin.load()


def distances(base, posts, **params):
    """For each post-processor, the mean absolute difference in ACC from the published row."""
    table = rows(ROOT / "ufsbench" / "report" / "analysis" / "published.csv")
    published = {(r["data"], r["post"]): float(r["acc"]) for r in table if r["base"] == base}
    gaps = {post: [] for post in posts}
    for name in PAPER:
        frame = benchmark(load(name).X, load(name).y, base=base, post=posts, base_params=params)
        for post, acc in frame.groupby("post").acc.mean().items():
            gaps[post].append(abs(acc - published[name, post]))
    return {post: np.mean(values) for post, values in gaps.items()}


@pytest.mark.filterwarnings("error:A solver stopped")
@pytest.mark.parametrize(
    ("base", "params", "limits"),
    [
        ("lapscore", {}, {"none": 0.015, "grm": 0.015, "agrm": 0.015}),
        ("llescore", {}, {"none": 0.015, "grm": 0.03, "agrm": 0.03}),
        # Exact LARS lies a little farther from the paper than scikit-learn's: see docs/paper.md.
        ("mcfs", {"n_nonzero": 20}, {"none": 0.02, "grm": 0.03, "agrm": 0.03}),
        ("mcfs", {"n_nonzero": 20, "lars": "sklearn"}, {"none": 0.015}),
        ("mcfs", {"lars": "cai"}, {"none": 0.02}),
    ],
)
def test_distance_from_the_published_rows(base, params, limits):
    found = distances(base, list(limits), **params)
    assert {post: gap for post, gap in found.items() if gap > limits[post]} == {}


def test_only_a_large_sample_prior_reaches_the_published_level_on_warpar10p():
    def tuned(**reading):
        X, y = load("warpar10p").X, load("warpar10p").y
        frame = benchmark(X, y, post="dmrr", post_params=reading, metrics="acc")
        return frame[frame.post == "dmrr"].groupby("n_features").acc.max().mean()

    published = 0.46
    assert tuned() < tuned(prior="features") < published - 0.04
    assert tuned(prior="features", sample_prior=1e6) > published


@pytest.mark.parametrize("name", ["jaffe", "relathe"])
def test_dmrr_converges_and_its_objective_never_rises(name):
    problem = Problem(load(name).X)
    scores = run_scorer(LapScore(), problem).values
    for lambda1 in DMRR.params["lambda1"].grid:
        for lambda2 in DMRR.params["lambda2"].grid:
            result = run_post(DMRR(lambda1=lambda1, lambda2=lambda2), problem, scores)
            objective = result.diagnostics["objective"]
            assert result.converged
            assert (np.diff(objective) <= 1e-12 * np.abs(objective[1:])).all()
