import naive
import numpy as np
import pytest
from scipy import sparse

from ufsbench import Problem, numerics
from ufsbench.numerics import projected_cg
from ufsbench.numerics._simplex_kernels import project


@pytest.mark.parametrize("seed", range(20))
def test_projection(seed):
    rng = np.random.default_rng(seed)
    v = rng.normal(size=rng.integers(1, 50)).round(seed % 3) * 10.0 ** rng.integers(-4, 4)
    np.testing.assert_allclose(project(v), naive.project(v), atol=1e-11)


@pytest.mark.parametrize("solver", ["default", "cvxopt"])
@pytest.mark.parametrize("simplex", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_convex_problems_agree_with_cvxopt(seed, simplex, solver):
    rng = np.random.default_rng(seed)
    d = [3, 30, 80, 420][seed % 4]
    root = rng.normal(size=(d + 5, d)) + seed % 3
    H, b = root.T @ root, rng.normal(size=d) * 10.0 ** (seed % 3)
    found = numerics.solve_qp(H, b, simplex=simplex, solver=solver)
    assert found.converged
    np.testing.assert_allclose(found.z, naive.qp(H / 2, -b, simplex), atol=1e-6)
    np.testing.assert_allclose(found.gradient, H @ found.z - b, atol=1e-8)


@pytest.mark.parametrize(
    "X",
    [naive.blobs(), naive.blobs(12, 1100), naive.counts(), naive.counts(300, 5700, full=0.01)],
    ids=["stored", "matrix-free", "sparse stored", "sparse matrix-free"],
)
@pytest.mark.parametrize("support", [3, 10**6])
def test_redundancy_multiplies_like_the_squared_correlations(X, support):
    X = X + 1e6 * (np.arange(X.shape[1]) == 0)
    z = np.random.default_rng(0).random(X.shape[1]) * (np.arange(X.shape[1]) < support)
    A, Z = numerics.Redundancy(Problem(X).matrix), (X - X.mean(axis=0)) / X.std(axis=0)
    first = (Z[:, :10].T @ Z / len(X)) ** 2
    np.testing.assert_allclose((A @ z)[:10], first @ z, rtol=1e-8)
    np.testing.assert_allclose(A.restrict(np.array([1, 4])), first[[1, 4]][:, [1, 4]], atol=1e-12)


def test_twins_share_their_weight_or_leave_it_to_the_better_one():
    X = naive.blobs(40, 6)
    A = numerics.Redundancy(np.column_stack([X, 1 - 2 * X[:, 0], X[:, 1]]))
    found = numerics.solve_qp(A, np.array([1, 1, 1, 1, 1, 1, 1, 1 - 1e-9]), simplex=False)
    assert found.converged
    assert found.z[0] == found.z[6] > 0
    assert found.z[1] > found.z[7] == 0


def test_stopping_short_is_reported(monkeypatch):
    monkeypatch.setattr(projected_cg, "MAX_PRODUCTS", 2)
    root = np.random.default_rng(0).normal(size=(40, 40))
    assert not numerics.solve_qp(root.T @ root, np.arange(40.0) / 40).converged


def test_nonconvex_steps_are_plain_projected_gradient():
    rng = np.random.default_rng(0)
    H = np.eye(20) - 4 * naive.normalized(naive.heat(rng.normal(size=(20, 3)), 1))
    b, z = rng.random(20) / 10, np.full(20, 1 / 20)
    found = numerics.stationary_point(sparse.csr_array(H), b, z, 1 / 5)
    for _ in range(2000):
        z = naive.project(z - (H @ z - b) / 5)
    assert found.converged
    np.testing.assert_allclose(found.z, z, atol=1e-8)


def test_zeros_rank_by_how_near_they_are_to_entering():
    ranked = numerics.simplex_scores(np.array([0, 0.7, 0, 0.3]), np.array([5.0, 1, 2, 1]))
    np.testing.assert_array_equal(ranked, [-4, 0.7, -1, 0.3])


def test_a_large_part_of_a_redundancy_matrix_stored_late():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(160, 1200))
    A, expected = numerics.Redundancy(X), np.corrcoef(X.T) ** 2
    features, z = np.sort(rng.choice(1200, 1100, replace=False)), rng.random(1100)
    part, expected = A.restrict(features), expected[np.ix_(features, features)]
    np.testing.assert_allclose(part @ z, expected @ z, rtol=1e-11)
    np.testing.assert_allclose(part.toarray(), expected, atol=1e-13)
    np.testing.assert_allclose(part.restrict(np.arange(3)), expected[:3, :3], atol=1e-13)
