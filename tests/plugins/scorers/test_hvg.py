import tracemalloc

import numpy as np
import pytest
from helpers import scores
from scipy import sparse

import ufsbench
from ufsbench.core.ranking import run_scorer
from ufsbench.plugins.scorers.hvg import HVG


def counts(level):
    """Overdispersed counts of genes whose means differ widely. Level -4 is stored sparse."""
    rng = np.random.default_rng(0)
    means, shapes = np.exp(rng.normal(level, 1.5, 300)), rng.uniform(0.3, 5, 300)
    X = rng.poisson(means * rng.gamma(shapes, 1 / shapes, (200, 300))).astype(float)
    return X[:, X.any(axis=0)]


def logs(level):
    return np.log1p(counts(level) * np.random.default_rng(1).uniform(0.5, 2, (200, 1)))


def formula(X, n_bins):
    means = X.mean(axis=0)
    dispersions, levels = np.log(X.var(axis=0, ddof=1) / means), np.log1p(means)
    bins = np.clip(np.ceil((levels - levels.min()) / np.ptp(levels) * n_bins), 1, n_bins)
    peers = [dispersions[bins == own] for own in bins]
    return [
        (own - others.mean()) / others.std(ddof=1) if len(others) > 1 else 1
        for own, others in zip(dispersions, peers, strict=True)
    ]


@pytest.mark.parametrize("level", [1, -4])
@pytest.mark.parametrize("n_bins", [1, 20])
def test_scores_are_the_formula(level, n_bins):
    X = logs(level)
    assert sparse.issparse(ufsbench.Problem(X).matrix) == (level < 0)
    expected = formula(np.expm1(X), n_bins)
    np.testing.assert_allclose(scores(X, HVG(n_bins=n_bins)), expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore:invalid value encountered in log")
@pytest.mark.parametrize("X", [logs(1), logs(-4), logs(1) - 0.7], ids=["dense", "sparse", "signed"])
def test_scores_are_those_of_scanpy(X):
    scanpy = pytest.importorskip("scanpy", reason="compares with scanpy, which is not installed")
    table = scanpy.pp.highly_variable_genes(scanpy.AnnData(X), flavor="seurat", inplace=False)
    theirs, ours = table["dispersions_norm"].to_numpy(), scores(X, HVG())
    defined = np.isfinite(theirs)
    np.testing.assert_allclose(ours[defined], theirs[defined], atol=1e-6)
    assert np.all(ours[~defined] < ours[defined].min())


@pytest.mark.parametrize(
    ("X", "taken"),
    [
        (np.minimum(counts(-4), 9), "counts"),
        (counts(1) * 10.3, "counts"),
        (logs(1), "log1p"),
        (np.minimum(counts(1), 4) - 2, "log1p"),
    ],
    ids=["whole", "large", "fractions", "negative"],
)
def test_counts_are_told_from_logarithms(X, taken):
    result = run_scorer(HVG(), ufsbench.Problem(X))
    assert result.diagnostics["values"] == taken
    np.testing.assert_array_equal(
        result.values, run_scorer(HVG(values=taken), ufsbench.Problem(X)).values
    )


def test_counts_score_as_their_logarithms_do():
    X = counts(3)
    np.testing.assert_allclose(scores(X, HVG()), scores(np.log1p(X), HVG()), atol=1e-9)


def test_features_without_a_positive_mean_rank_last():
    X = logs(1)
    X[:, :3] *= -1
    result = run_scorer(HVG(), ufsbench.Problem(X))
    assert result.diagnostics["undefined"] == 3
    assert result.values[:3].max() < result.values[3:].min()


def test_equal_features_are_average_for_their_bin():
    assert not scores(np.tile(logs(1)[:, :1], 3), HVG()).any()


@pytest.mark.parametrize(
    ("X", "values", "message"),
    [(counts(1) * 100, "log1p", "too large to be one"), (-logs(1), "auto", "no mean is positive")],
)
def test_refusals(X, values, message):
    with pytest.raises(ufsbench.InputError, match=message):
        scores(X, HVG(values=values))


def test_sparse_data_stays_sparse():
    problem = ufsbench.Problem(sparse.random_array((4000, 4000), density=0.003, rng=0))
    tracemalloc.start()
    run_scorer(HVG(), problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000**2 / 20
