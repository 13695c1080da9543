import naive
import numpy as np
import oracle
import pytest
from helpers import scores
from memory_use import peak_bytes
from scipy import sparse, stats

from ufsbench import InputError
from ufsbench.plugins.scorers import _counts
from ufsbench.plugins.scorers.deviance import Deviance

both_families = pytest.mark.parametrize("family", ["binomial", "poisson"])


@pytest.mark.parametrize(("params", "expected"), oracle.rows("deviance"))
def test_gives_its_authors_scores(params, expected):
    assert oracle.gap(scores(np.round(3 * oracle.X), Deviance(**params)), expected) < 1e-10


@both_families
@pytest.mark.parametrize("full", [0.05, 0.6])
def test_is_twice_the_log_likelihood_ratio(family, full, monkeypatch):
    monkeypatch.setattr(_counts, "_BLOCK_ENTRIES", 50)
    X = naive.counts(full=full)
    X[0], X[1] = 0, 7 * (np.arange(30) == 3)  # an empty sample, and one with a single feature
    X[2] += ~X.any(axis=0)
    seen = X[X.any(axis=1)]
    totals = seen.sum(axis=1, keepdims=True)

    def log_likelihood(shares):
        if family == "binomial":
            return stats.binom.logpmf(seen, totals, shares).sum(axis=0)
        return stats.poisson.logpmf(seen, totals * shares).sum(axis=0)

    expected = 2 * (log_likelihood(seen / totals) - log_likelihood(X.sum(axis=0) / X.sum()))
    np.testing.assert_allclose(scores(X, Deviance(family=family)), expected, rtol=1e-10)


@both_families
def test_a_single_feature_is_the_whole_of_every_sample(family):
    assert scores(np.arange(6)[:, None], Deviance(family=family)).tolist() == [0]


@pytest.mark.parametrize("full", [0.05, 0.6])
@pytest.mark.parametrize("value", [-2.0, 0.5, 3.0000001])
def test_one_value_that_is_no_count_is_refused(value, full, monkeypatch):
    monkeypatch.setattr(_counts, "_BLOCK_ENTRIES", 50)
    X = naive.counts(full=full)
    X[-1, -1] = value
    found = "negative values" if value < 0 else "fractions"
    with pytest.raises(InputError, match=rf"needs counts.* holds {found}\. Give it raw counts"):
        scores(X, Deviance())


def test_sparse_data_stays_sparse():
    X = (sparse.random_array((4000, 4000), density=0.003, rng=0) * 9).ceil()
    assert peak_bytes(X, Deviance()) < 8 * 4000**2 / 20
