import naive
import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.spatial.distance import pdist

from ufsbench import InputError, Problem, numerics
from ufsbench.numerics import median
from ufsbench.numerics.neighbours import neighbours_and_median
from ufsbench.numerics.pairs import Pairs


def points(kind, n, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 7))
    return {
        "plain": X,
        "offset": X + 1e6,
        "tiny": X * 1e-60,
        "ties": rng.integers(0, 3, (n, 4)).astype(float),
        "sorted": np.sort(X[:, :1], axis=0),
        "outlier": np.vstack([X, np.full(7, 1e9)]),
        "far apart": X + 1e7 * (np.arange(n) % 2)[:, None],
        "mostly one point": X * (np.arange(n) % 9 == 0)[:, None],
        "counts": naive.counts(n, 40, seed),
    }[kind]


KINDS = [
    "plain",
    "offset",
    "tiny",
    "ties",
    "sorted",
    "outlier",
    "far apart",
    "mostly one point",
    "counts",
]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("n", "k"), [(6, 5), (31, 1), (600, 5)])
@pytest.mark.parametrize("kind", KINDS)
def test_neighbours_and_median_are_exact(kind, n, k, form):
    P = points(kind, n, seed=n)
    indices, distances, delta = neighbours_and_median(form(P), k)
    np.testing.assert_array_equal(indices, naive.neighbours(P, k))
    np.testing.assert_allclose(distances, ((P[:, None] - P[indices]) ** 2).sum(axis=2), rtol=1e-13)
    assert delta == pytest.approx(naive.median_distance(P), rel=1e-13, abs=0)


def test_median_when_exactly_half_of_the_pairs_coincide():
    assert neighbours_and_median(np.array([[0.0], [0], [0], [2]]), 1)[2] == 1.0


@pytest.mark.parametrize("bias", [1e-3, 0.8, 1e3])
def test_median_survives_a_band_that_misses(bias):
    P = points("plain", 300, 0)
    finder = median.MedianDistance(pairs := Pairs(P))
    finder._sample *= bias
    finder._restart(0.01)
    for block in pairs.blocks():
        finder.add(*block)
    assert finder.result() == pytest.approx(np.median(pdist(P)), rel=1e-13)


def test_median_of_many_points_comes_from_a_fixed_sample(monkeypatch):
    monkeypatch.setattr(median, "EXACT_UP_TO", 100)
    P = points("plain", 900, 0)
    first, second = (neighbours_and_median(P, 2)[2] for _ in range(2))
    assert first == second == pytest.approx(np.median(pdist(P)), rel=0.01)


def test_too_few_points_is_a_clear_error():
    with pytest.raises(InputError, match=r"at least 6 samples, not 5\. Set k to between 1 and 4"):
        numerics.nearest_neighbours(np.eye(5), 5)


@pytest.mark.parametrize("X", [naive.blobs(), naive.counts()], ids=["dense", "sparse"])
def test_graphs_follow_the_formula(X):
    problem = Problem(X)
    np.testing.assert_allclose(numerics.sample_graph(problem, 5, 0.5).toarray(), naive.heat(X, 0.5))
    S = numerics.normalize_graph(numerics.feature_graph(problem, 3, 8.0))
    np.testing.assert_allclose(S.toarray(), naive.normalized(naive.heat(X.T, 8, 3)))


def test_a_degree_that_underflows_gives_a_zero_row():
    S = numerics.normalize_graph(numerics.sample_graph(Problem(points("outlier", 30, 0)), 5, 8.0))
    assert np.isfinite(S.data).all()
    assert not S.toarray()[-1].any()


@pytest.mark.parametrize("n", [60, 450])
@pytest.mark.parametrize("spread", [0.3, 30.0], ids=["connected", "in parts"])
def test_embedding_solves_the_eigenproblem(n, spread):
    W = numerics.sample_graph(Problem(naive.blobs(n, 5, spread=spread)), 5, 0.5)
    values, Y = numerics.spectral_embedding(W, 6)
    D = np.diag(W.sum(axis=1))
    np.testing.assert_allclose(values, linalg.eigvalsh(W.toarray(), D)[::-1][1:7])
    np.testing.assert_allclose(W @ Y, D @ Y * values, atol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(Y, axis=0), 1)
    basis = np.column_stack([np.ones(n), Y])
    np.testing.assert_allclose(np.triu(basis.T @ D @ basis, 1), 0, atol=1e-9)
    np.testing.assert_array_equal(Y, numerics.spectral_embedding(W, 6)[1])


def test_an_outlier_does_not_swallow_the_embedding():
    X = naive.blobs(400, 5, spread=0.3)
    X[0] += 25
    W = numerics.sample_graph(Problem(X), 5, 0.5)
    assert 0 < W[[0]].sum() < 1e-40
    values, Y = numerics.spectral_embedding(W, 3)
    np.testing.assert_allclose(W @ Y / W.sum(axis=1)[:, None], Y * values, atol=1e-8)
