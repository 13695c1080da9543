"""Heat-kernel neighbour graphs over samples or features."""

import numpy as np
from scipy import sparse

from ufsbench.core.problem import Problem
from ufsbench.numerics.neighbours import neighbours_and_median, require_points


def sample_graph(problem: Problem, k: int, gamma: float) -> sparse.csr_array:
    """The symmetric k-nearest-neighbour graph of the samples, shared and read-only.

    i and j are joined if either is among the other's k nearest, with the weight
    exp(-gamma·‖x_i - x_j‖²/δ²), where δ is the median distance between samples.
    """
    require_points(problem.shape[0], k)
    return problem.shared(_heat_graph, False, k, gamma)


def feature_graph(problem: Problem, k: int, gamma: float) -> sparse.csr_array:
    """As ``sample_graph``, over the features. With k or fewer, all of them are joined."""
    if (d := problem.shape[1]) == 1:
        return sparse.csr_array((1, 1))
    return problem.shared(_heat_graph, True, min(k, d - 1), gamma)


def normalize_graph(graph: sparse.csr_array) -> sparse.csr_array:
    """D^(-1/2) W D^(-1/2), where D holds the degrees. A degree of 0 gives a row of zeros."""
    scale = sparse.diags_array(inverse_sqrt(graph.sum(axis=1)))
    return sparse.csr_array(scale @ graph @ scale)


def inverse_sqrt(values: np.ndarray) -> np.ndarray:
    """1/√values where they are positive, and 0 elsewhere."""
    roots = np.sqrt(np.maximum(values, 0))
    return np.divide(1.0, roots, out=np.zeros_like(roots), where=roots > 0)


def _neighbours(
    problem: Problem, of_features: bool, k: int
) -> tuple[np.ndarray, np.ndarray, float]:
    return neighbours_and_median(problem.matrix.T if of_features else problem.matrix, k)


def _heat_graph(problem: Problem, of_features: bool, k: int, gamma: float) -> sparse.csr_array:
    indices, distances, median = problem.shared(_neighbours, of_features, k)
    n = len(indices)
    with np.errstate(over="ignore"):
        weights = np.exp(-gamma * (distances / (median or 1.0) ** 2))
    weights[weights < np.finfo(float).tiny] = 0.0
    rows = np.repeat(np.arange(n), k)
    directed = sparse.csr_array((weights.ravel(), (rows, indices.ravel())), shape=(n, n))
    return directed.maximum(directed.T).tocsr()
