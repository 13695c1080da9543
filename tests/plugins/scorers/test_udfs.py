import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ufsbench
from ufsbench.core.ranking import run_scorer
from ufsbench.plugins.scorers import udfs
from ufsbench.plugins.scorers.udfs import UDFS


def data(n, d):
    rng = np.random.default_rng(1)
    return rng.normal(size=(n, d)) * rng.uniform(0.5, 2, d) + 3


def scatter(X, k, ridge):
    """M as the paper builds it, from selection and centring matrices."""
    n = len(X)
    H = np.eye(k + 1) - 1 / (k + 1)
    inner = np.zeros((n, n))
    for i, distances in enumerate(cdist(X, X)):
        distances[i] = -1
        select = np.eye(n)[:, np.argsort(distances, kind="stable")[: k + 1]]
        local = X.T @ select @ H
        inner += select @ H @ np.linalg.inv(local.T @ local + ridge * np.eye(k + 1)) @ H @ select.T
    return X.T @ inner @ X


def iterate(M, W, sparsity, steps):
    objective = []
    for _ in range(steps):
        lengths = np.linalg.norm(W, axis=1)
        objective.append(np.trace(W.T @ M @ W) + sparsity * lengths.sum())
        D = np.diag(0.5 / np.sqrt(lengths**2 + 1e-12))
        W = np.linalg.eigh(M + sparsity * D)[1][:, : W.shape[1]]
    return lengths, objective


@pytest.mark.parametrize("shape", [(40, 12), (12, 40)])
def test_scatter_and_first_step(shape):
    X = data(*shape)
    X[1] = X[0]
    R, _, start = udfs._scatter(ufsbench.Problem(X), 4, 0.3, 6)
    M = scatter(X, 4, 0.3)
    np.testing.assert_allclose(R.T @ R, M, atol=1e-9)
    np.testing.assert_allclose(start.T @ start, np.eye(6), atol=1e-9)
    np.testing.assert_allclose(M @ start, start * np.linalg.eigvalsh(M)[:6], atol=1e-9)


@pytest.mark.parametrize("shape", [(60, 25), (20, 30), (12, 50)])
@pytest.mark.parametrize("sparsity", [0.1, 10])
def test_iterations_are_those_of_a_full_eigensolver(shape, sparsity):
    X = data(*shape)
    problem = ufsbench.Problem(X, n_clusters=3)
    result = run_scorer(UDFS(sparsity=sparsity, tol=0, max_iter=12), problem)
    start = udfs._scatter(problem, 5, 1.0, 3)[2]
    lengths, objective = iterate(scatter(X, 5, 1.0), start, sparsity, 12)
    found = result.diagnostics["objective"]  # shorter if it stopped changing in the last bit
    np.testing.assert_allclose(np.pad(found, (0, 12 - len(found)), "edge"), objective, rtol=1e-3)
    np.testing.assert_allclose(result.values, lengths, atol=5e-3)


@pytest.mark.parametrize("shape", [(60, 25), (12, 50)])
@pytest.mark.parametrize("sparsity", UDFS.params["sparsity"].grid)
def test_objective_never_rises_and_columns_stay_of_unit_length(shape, sparsity):
    result = run_scorer(UDFS(sparsity=sparsity), ufsbench.Problem(data(*shape), n_clusters=3))
    objective = result.diagnostics["objective"]
    assert result.converged
    assert np.all(np.diff(objective) <= 1e-9 * objective[1:])
    assert np.sum(result.values**2) == pytest.approx(3)


def test_needs_more_features_than_clusters():
    with pytest.raises(ufsbench.InputError, match="more features than clusters"):
        run_scorer(UDFS(), ufsbench.Problem(data(20, 3), n_clusters=3))


def test_needs_some_scatter_among_neighbours():
    X = np.repeat(data(3, 5), 7, axis=0)
    with pytest.raises(ufsbench.InputError, match="larger k"):
        run_scorer(UDFS(), ufsbench.Problem(X, n_clusters=2))
