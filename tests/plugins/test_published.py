"""The methods on the paper's seven available data sets, against its Table 2."""

from functools import cache

import naive
import numpy as np
import pytest
from helpers import PAPER, ROOT, needs_public_data, rows, scores
from scipy import linalg

from ufsbench import Problem, benchmark
from ufsbench.core.ranking import run_post, run_scorer
from ufsbench.core.registry import Registry
from ufsbench.plugins.postprocessors.dmrr import DMRR
from ufsbench.plugins.scorers.lapscore import LapScore
from ufsbench.plugins.scorers.mcfs import MCFS

pytestmark = [needs_public_data, pytest.mark.slow]

# Several published rows, MCFS's above all, are as near to a random ranking's results as to ours.
# So each row is also held to its ACC on each data set of PAPER, as measured in the files' order.
MEASURED_WITHIN = 0.004
ROWS = [
    # base, its parameters, post, the most distance from the published row, ACC as measured
    ("lapscore", {}, "none", 0.015, [0.395, 0.705, 0.539, 0.503, 0.503, 0.519, 0.287]),
    ("lapscore", {}, "grm", 0.015, [0.367, 0.706, 0.549, 0.537, 0.502, 0.542, 0.333]),
    ("lapscore", {}, "agrm", 0.015, [0.375, 0.724, 0.545, 0.538, 0.503, 0.581, 0.293]),
    ("llescore", {}, "none", 0.015, [0.321, 0.702, 0.530, 0.561, 0.504, 0.519, 0.312]),
    ("llescore", {}, "grm", 0.03, [0.332, 0.675, 0.546, 0.499, 0.502, 0.510, 0.370]),
    ("llescore", {}, "agrm", 0.03, [0.333, 0.676, 0.546, 0.497, 0.502, 0.505, 0.363]),
    ("mcfs", {"n_nonzero": 20}, "none", 0.02, [0.370, 0.738, 0.541, 0.584, 0.510, 0.503, 0.263]),
    ("mcfs", {"n_nonzero": 20}, "grm", 0.03, [0.352, 0.694, 0.536, 0.594, 0.502, 0.547, 0.268]),
    ("mcfs", {"n_nonzero": 20}, "agrm", 0.03, [0.354, 0.707, 0.546, 0.595, 0.502, 0.547, 0.259]),
    ("mcfs", {"lars": "cai"}, "none", 0.02, [0.374, 0.749, 0.546, 0.560, 0.515, 0.504, 0.234]),
    ("mcfs", {"n_nonzero": 20, "lars": "sklearn"}, "none", 0.015,
     [0.358, 0.705, 0.541, 0.575, 0.510, 0.503, 0.247]),
]  # fmt: skip


@cache
def load(name):
    return Registry().get("data set", name).plugin.load()


@cache
def accuracies(base, post, **params):
    """The mean ACC over the counts, on each data set."""
    options = {"base": base, "post": post, "base_params": params, "metrics": "acc"}
    frames = [benchmark(load(name).X, load(name).y, **options) for name in PAPER]
    return np.array([frame[frame.post == post].acc.mean() for frame in frames])


def distance(ours, theirs):
    return np.abs(ours - theirs).mean()


@pytest.mark.filterwarnings("error:A solver stopped")
@pytest.mark.parametrize(("base", "params", "post", "limit", "measured"), ROWS)
def test_a_row_is_near_the_published_one_and_a_random_ranking_would_fail(
    base, params, post, limit, measured
):
    table = rows(ROOT / "ufsbench" / "report" / "analysis" / "published.csv")
    published = {
        r["data"]: float(r["acc"]) for r in table if (r["base"], r["post"]) == (base, post)
    }
    found = accuracies(base, post, **params)
    assert distance(found, [published[name] for name in PAPER]) <= limit
    assert distance(found, measured) <= MEASURED_WITHIN
    for draw in range(5 if post == "none" else 1):
        assert distance(accuracies("random", post, draw=draw), measured) > MEASURED_WITHIN


def test_mcfs_is_its_formula_on_real_data():
    X = load("warpar10p").X[:, ::8]
    W = naive.heat(X, 0.5)
    Y = linalg.eigh(W, np.diag(W.sum(axis=1)))[1][:, ::-1][:, 1:11]
    expected = np.abs([naive.lar(X, y / np.linalg.norm(y), 20) for y in Y.T]).max(axis=0)
    found = scores(X, MCFS(n_nonzero=20), n_clusters=10)
    np.testing.assert_allclose(found, expected, atol=1e-8 * expected.max())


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
