import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import ufsbench
from ufsbench import numerics
from ufsbench.core.ranking import run_scorer
from ufsbench.plugins.scorers.lapscore import LapScore
from ufsbench.plugins.scorers.spec import SPEC, heat_kernel


def dense_data():
    return np.random.default_rng(0).normal(size=(40, 7)) + np.arange(7)


def sparse_data():
    rng = np.random.default_rng(0)
    return (rng.random((40, 90)) < 0.08) * rng.random((40, 90))


def kernel(X, gamma):
    distances = pdist(X)
    return np.exp(-gamma * squareform(distances) ** 2 / np.median(distances[distances > 0]) ** 2)


def by_the_spectrum(X, W, function, power, c):
    roots = np.sqrt(W.sum(axis=1))
    values, vectors = np.linalg.eigh(np.eye(len(W)) - W / np.outer(roots, roots))
    for f in X.T:
        squares = (vectors.T @ (roots * f) / np.linalg.norm(roots * f)) ** 2
        if function == 1:
            yield -squares @ values**power
        elif function == 2:
            yield -(squares[1:] @ values[1:] ** power) / squares[1:].sum()
        else:
            yield squares[1:c] @ (2**power - values[1:c] ** power)


@pytest.mark.parametrize("data", [dense_data, sparse_data])
@pytest.mark.parametrize("k", [None, 6])
@pytest.mark.parametrize("power", [1, 3, 4])
@pytest.mark.parametrize("function", [1, 2, 3])
def test_scores_are_the_ranking_functions(function, power, k, data):
    problem = ufsbench.Problem(data(), n_clusters=4)
    W = kernel(problem.X, 0.7) if k is None else numerics.sample_graph(problem, k, 0.7).toarray()
    found = run_scorer(SPEC(function=function, power=power, k=k, gamma=0.7), problem).values
    expected = list(by_the_spectrum(problem.X, W, function, power, 4))
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_the_second_function_on_a_neighbour_graph_is_the_laplacian_score():
    problem = ufsbench.Problem(dense_data())
    expected = run_scorer(LapScore(k=5), problem).values - 1
    np.testing.assert_allclose(run_scorer(SPEC(k=5), problem).values, expected)


def test_the_second_function_ignores_a_large_offset():
    X = dense_data()
    shifted = run_scorer(SPEC(), ufsbench.Problem(X + 1e8)).values
    np.testing.assert_allclose(shifted, run_scorer(SPEC(), ufsbench.Problem(X)).values, rtol=1e-6)


def test_bandwidth_when_most_rows_are_equal():
    X = dense_data()
    X[:35] = X[0]
    np.testing.assert_allclose(heat_kernel(ufsbench.Problem(X), 0.5), kernel(X, 0.5))


@pytest.mark.parametrize("c", [1, 41])
def test_the_third_function_needs_a_usable_number_of_clusters(c):
    with pytest.raises(ufsbench.InputError, match="n_clusters from 2 to the 40"):
        run_scorer(SPEC(function=3), ufsbench.Problem(dense_data(), n_clusters=c))
