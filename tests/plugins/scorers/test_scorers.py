import naive
import numpy as np
import oracle
import pytest
from helpers import scores
from scipy import linalg, sparse
from sklearn.linear_model import lars_path

from ufsbench import benchmark, numerics
from ufsbench.plugins.scorers import _cai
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


@pytest.mark.parametrize(
    ("name", "method", "more"),
    [("lapscore", LapScore, {}), ("mcfs", MCFS, {}), ("mcfs_cai", MCFS, {"lars": "cai"})],
)
def test_against_the_authors_code(name, method, more):
    for params, theirs in oracle.rows(name):
        n_clusters = params.pop("n_clusters", None)
        ours = scores(oracle.X, method(**params, **more), n_clusters=n_clusters)
        assert oracle.gap(ours, theirs) < 1e-9


def cai_by_the_steps(X, y, size):
    """The coefficients, and how many features were dropped on the way."""
    b, active, dropped, drops = np.zeros(X.shape[1]), [], False, 0
    while len(active) < size:
        r = X.T @ (y - X @ b)
        outside = [j for j in range(len(b)) if j not in active]
        C = np.abs(r[outside]).max()
        if not dropped:
            active.append(outside.pop(np.abs(r[outside]).argmax()))
        A = X[:, active]
        v = np.linalg.solve(A.T @ A + 0.001 * np.eye(len(active)), np.sign(r[active]))
        a = X.T @ A @ v
        ties = [(C - s * r[j]) / (1 - s * a[j]) for j in outside for s in (1, -1)]
        step = min([C, *(t for t in ties if t > 0)])
        zeros = [(t, j) for t, j in zip(-b[active] / v, active, strict=True) if 0 < t < step]
        step, leaving = min(zeros, default=(step, None))
        b[active] += step * v
        if dropped := leaving is not None:
            active.remove(leaving)
            b[leaving], drops = 0, drops + 1
    return b, drops


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("n", "d", "size"), [(60, 25, 25), (30, 80, 24)])
def test_cais_path_through_many_drops(n, d, size, form):
    rng = np.random.default_rng(0)
    X, y = 3 + rng.normal(size=(n, d)).cumsum(axis=1), rng.normal(size=n)
    paths = _cai.lasso_paths(form(X), y[:, None], size)
    for m in (1, size // 2, size):
        b, drops = cai_by_the_steps(X, y, m)
        found = _cai.scores_at(paths, m, d).values
        np.testing.assert_allclose(found, np.abs(b) / np.linalg.norm(b), atol=1e-7)
    assert drops > 2


def test_cais_mcfs_is_fitted_for_each_count_unless_its_size_is_given():
    def acc(counts, **params):
        y, params = np.arange(80) % 3, {"lars": "cai"} | params
        return benchmark(oracle.X, y, base="mcfs", base_params=params, counts=counts).acc.tolist()

    assert acc([3, 12]) == acc([3], n_nonzero=3) + acc([12], n_nonzero=12)
    assert acc([3, 12]) != acc([3, 12], n_nonzero=12)
    assert not MCFS().fit_per_count
    assert not MCFS(lars="cai", n_nonzero=5).fit_per_count


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-90, 1, 1e9, 1e90])
@pytest.mark.parametrize(
    "X",
    [np.tile(naive.blobs(d=4), 3), np.tile(naive.blobs(n=8), (5, 1)), naive.blobs(9, 40)],
    ids=["equal columns", "equal rows", "wide"],
)
def test_cais_mcfs_ends_when_more_features_are_asked_for_than_the_rank(X, unit):
    found = scores(X * unit, MCFS(lars="cai"))
    assert 0 < found.max() <= 1
    assert np.count_nonzero(found) >= 4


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
