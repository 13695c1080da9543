import numpy as np
import oracle
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from ufsbench import InputError
from ufsbench.plugins.scorers import _local

X = oracle.X
DISTANCES = cdist(X, X, "sqeuclidean")
NEAREST = np.argsort(DISTANCES, axis=1)[:, 1:]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("tau", [0, 1e-3])
def test_lle_weights_follow_their_formula(form, tau):
    expected = np.zeros((80, 80))
    for i, near in enumerate(NEAREST[:, :5]):
        C = (X[near] - X[i]) @ (X[near] - X[i]).T
        weights = np.linalg.solve(C + tau * np.trace(C) * np.eye(5), np.ones(5))
        expected[i, near] = weights / weights.sum()
    np.testing.assert_allclose(_local.lle_weights(form(X), 5, tau).toarray(), expected, atol=1e-11)


def test_equal_neighbours_share_their_lle_weight():
    V = _local.lle_weights(np.vstack([X[:5], X[4]]), 5, 0).toarray()
    np.testing.assert_allclose(V[:4, 4], V[:4, 5], atol=1e-9)
    np.testing.assert_allclose(V[4], np.eye(6)[5], atol=1e-9)


def test_adaptive_rows_are_the_projections_on_the_simplex():
    A, g = _local.adaptive_graph(X, 5)
    levels = DISTANCES[np.arange(80), NEAREST[:, 5], None]
    expected = np.maximum(levels - DISTANCES, 0) / g[:, None] * (1 - np.eye(80))
    np.testing.assert_allclose(A.toarray(), expected, atol=1e-12)
    np.testing.assert_allclose(expected.sum(axis=1), 1)


def test_tied_adaptive_neighbours_weigh_the_same():
    A, g = _local.adaptive_graph(np.eye(6), 4)
    assert not g.any()
    np.testing.assert_array_equal(A.data, 0.25)
    with pytest.raises(InputError, match="at least 7 samples"):
        _local.adaptive_graph(np.eye(6), 5)
