import numpy as np
import pytest
from cvxopt import matrix, solvers

import ufsbench
from ufsbench.core.ranking import run_scorer
from ufsbench.plugins.scorers.rsr import RSR


def data(n, d):
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, 3)) @ rng.normal(size=(3, d)) + 0.3 * rng.normal(size=(n, d))


def cone_program(X, weight):
    """The minimum and W's row lengths. The variables are W by rows, then a bound per length."""
    n, d = X.shape
    mixes, offsets = np.vstack([X, np.eye(d)]), np.vstack([X, np.zeros((d, d))])
    G, h = [], []
    for i in range(n + d):
        block = np.zeros((1 + d, d * d + n + d))
        block[0, d * d + i] = -1
        block[1:, : d * d] = np.kron(mixes[i], np.eye(d))
        G.append(matrix(block))
        h.append(matrix(np.r_[0, offsets[i]]))
    costs = matrix(np.r_[np.zeros(d * d), np.ones(n), np.full(d, weight)])
    found = solvers.socp(costs, Gq=G, hq=h, options={"show_progress": False})
    assert found["status"] == "optimal"
    W = np.array(found["x"])[: d * d].reshape(d, d)
    return found["primal objective"], np.linalg.norm(W, axis=1)


@pytest.mark.parametrize("shape", [(20, 7), (6, 11)])
@pytest.mark.parametrize("sparsity", [0.05, 0.2, 0.6])
def test_agrees_with_a_cone_solver(shape, sparsity):
    X = data(*shape)
    result = run_scorer(RSR(sparsity=sparsity, tol=1e-11, max_iter=5000), ufsbench.Problem(X))
    minimum, lengths = cone_program(X, result.diagnostics["penalty"])
    objective = result.diagnostics["objective"]
    assert result.converged
    assert np.all(np.diff(objective) <= 1e-9 * objective[1:])
    assert objective[-1] == pytest.approx(minimum, rel=1e-4)
    np.testing.assert_allclose(result.values, lengths, atol=5e-3)


def test_the_default_tolerance_comes_close_to_the_minimum():
    X = data(20, 7)
    result = run_scorer(RSR(sparsity=4, relative=False), ufsbench.Problem(X))
    assert result.diagnostics["objective"][-1] == pytest.approx(cone_program(X, 4)[0], rel=1e-3)


@pytest.mark.parametrize("shape", [(20, 7), (6, 11)])
def test_a_relative_sparsity_of_one_is_where_w_vanishes(shape):
    problem = ufsbench.Problem(data(*shape))
    below, above = (run_scorer(RSR(sparsity=s, tol=1e-10), problem).values for s in (0.95, 1.05))
    assert above.max() < 1e-4
    assert below.max() > 1e-2


def test_vanished_rows_rank_by_how_near_they_are_to_entering():
    X = data(20, 7)
    found = run_scorer(RSR(sparsity=2, tol=1e-12), ufsbench.Problem(X)).values
    pull = np.linalg.norm(X.T @ (X / np.linalg.norm(X, axis=1, keepdims=True)), axis=1)
    np.testing.assert_array_equal(np.argsort(found), np.argsort(pull))


def test_a_huge_outlier_does_not_spoil_the_descent():
    X = data(20, 7)
    X[0] *= 1e6
    objective = run_scorer(RSR(sparsity=0.001), ufsbench.Problem(X)).diagnostics["objective"]
    assert np.all(np.diff(objective) <= 1e-7 * objective[1:])


def test_a_row_of_zeros_changes_nothing():
    X = data(20, 7)
    padded = run_scorer(RSR(), ufsbench.Problem(np.vstack([X, np.zeros(7)]))).values
    np.testing.assert_allclose(padded, run_scorer(RSR(), ufsbench.Problem(X)).values, atol=1e-6)
