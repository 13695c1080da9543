import naive
import numpy as np
import pytest
from helpers import scores
from scipy import linalg, sparse
from sklearn.linear_model import lars_path

from ufsbench import numerics
from ufsbench.plugins.scorers.baselines import Random, Variance
from ufsbench.plugins.scorers.lapscore import LapScore
from ufsbench.plugins.scorers.llescore import LLEScore
from ufsbench.plugins.scorers.mcfs import MCFS

both_forms = pytest.mark.parametrize("X", [naive.blobs(), naive.counts()], ids=["dense", "sparse"])


@both_forms
def test_lapscore(X):
    W = naive.heat(X, 0.5)
    D = np.diag(W.sum(axis=1))
    expected = []
    for f in X.T:
        f = f - (D @ f).sum() / D.sum()
        expected.append(1 - f @ (D - W) @ f / (f @ D @ f))
    np.testing.assert_allclose(scores(X, LapScore()), expected, atol=1e-12)


@pytest.mark.parametrize(("n", "d", "size"), [(40, 12, 5), (40, 12, 12), (25, 60, 15)])
def test_mcfs(n, d, size):
    X = naive.blobs(n, d, spread=0.3)
    W = naive.heat(X, 0.5)
    Y = linalg.eigh(W, np.diag(W.sum(axis=1)))[1][:, ::-1][:, 1:4]
    expected = np.abs([naive.lar(X, y / np.linalg.norm(y), size) for y in Y.T]).max(axis=0)
    np.testing.assert_allclose(scores(X, MCFS(n_nonzero=size)), expected, atol=1e-10)
    np.testing.assert_allclose(scores(X, MCFS(), n_features=size), expected, atol=1e-10)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_lars_agrees_with_scikit_learn_while_no_coefficient_crosses_zero(form):
    rng = np.random.default_rng(1)
    X, y = rng.normal(size=(80, 20)) * (rng.random((80, 20)) < 0.3), rng.normal(size=80)
    expected = lars_path(X - X.mean(axis=0), y - y.mean(), max_iter=6)[2][:, -1]
    found = numerics.least_angle_regression(form(X), y[:, None], 6)[:, 0]
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_lars_keeps_its_defining_property_on_correlated_and_repeated_features(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(50, 40)).cumsum(axis=1)
    X, y = np.column_stack([X, X[:, ::2]]), rng.normal(size=50)
    beta = numerics.least_angle_regression(X, y[:, None], 20)[:, 0]
    X = X - X.mean(axis=0)
    correlations = np.abs(X.T @ (y - X @ beta))
    assert np.count_nonzero(beta) == 20
    np.testing.assert_allclose(correlations[beta != 0], correlations.max())


@pytest.mark.parametrize("lars", ["exact", "sklearn"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_mcfs_does_not_depend_on_the_unit(unit, lars):
    X, method = naive.blobs(), MCFS(n_nonzero=6, lars=lars)
    np.testing.assert_allclose(scores(X * unit, method) * unit, scores(X, MCFS(n_nonzero=6)))


def lle_weights(P, ridge):
    M = np.zeros((len(P), len(P)))
    for i, near in enumerate(naive.neighbours(P, 5)):
        gram = (P[near] - P[i]) @ (P[near] - P[i]).T
        w = np.linalg.solve(gram + ridge(np.trace(gram)) * np.eye(5), np.ones(5))
        M[i, near] = w / w.sum()
    return M


@pytest.mark.parametrize(
    "X",
    [
        naive.blobs(),
        naive.counts(),
        naive.blobs(6, 4),
        naive.blobs(50, 8).round(),
        naive.counts(d=5),
    ],
    ids=["dense", "sparse", "six rows", "ties", "equal rows"],
)
def test_llescore(X):
    M = lle_weights(X, lambda trace: 1e-3 * (trace or 1))
    errors = np.array([np.sum((M - lle_weights(f[:, None], lambda _: 1e-5)) ** 2) for f in X.T])
    np.testing.assert_allclose(scores(X, LLEScore()), errors.max() - errors, rtol=1e-6, atol=1e-6)


@both_forms
def test_variance(X):
    np.testing.assert_allclose(scores(X, Variance()), X.var(axis=0))


def test_random_depends_on_the_seed_and_the_draw_and_not_on_the_values():
    drawn = {
        tuple(scores(naive.blobs(seed=data), Random(draw=draw), seed=seed))
        for data in (0, 1)
        for draw in Random.params["draw"].grid
        for seed in (0, 1)
    }
    assert len(drawn) == 2 * 36
