"""The graphs, priors and alternation that DMRR and its building blocks share.

Equation numbers are those of Liang, Gan, Chen, Zhou and Du, Computer Science 50(7), 2023.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

import ufsbench
from ufsbench import numerics

LAMBDAS = [10.0**power for power in range(6)]

_MAX_ROUNDS = 1000


class Reranker(ufsbench.PostProcessor):
    """The parameters that all three have."""

    gamma: float = ufsbench.param(8.0, above=0, help="the heat kernels' sharpness")
    prior: str = ufsbench.param("sum", choices=["sum", "raw"], help="how the priors are scaled")
    solver: str = ufsbench.param("default", choices=["default", "cvxopt"], help="the QP solver")

    def scaled(self, prior: np.ndarray) -> np.ndarray:
        """A prior that sums to 1, unless ``self.prior`` leaves all priors raw."""
        return prior if self.prior == "raw" else prior / prior.sum()


class DualReranker(Reranker):
    """Those that have a prior for the samples as well as one for the features."""

    prior: str = ufsbench.param(
        "sum", choices=["sum", "features", "raw"], help="scale both priors, the features', or none"
    )
    sample_prior: float = ufsbench.param(1, min=0, max=1e12, help="a factor on the samples' prior")

    def priors(self, problem: ufsbench.Problem, scores: np.ndarray) -> tuple[np.ndarray, ...]:
        """u0 and v0."""
        u0 = problem.shared(sample_prior)
        if self.prior != "features":
            u0 = self.scaled(u0)
        return self.sample_prior * u0, self.scaled(scores)


def sample_affinity(
    problem: ufsbench.Problem, k: int, gamma: float, neighbours: str | None = None
) -> scipy.sparse.csr_array:
    """S_u, the normalised graph of the samples."""
    return numerics.normalize_graph(numerics.sample_graph(problem, k, gamma, neighbours))


def feature_affinity(problem: ufsbench.Problem, k: int, gamma: float) -> scipy.sparse.csr_array:
    """S_v, the normalised graph of the features."""
    return numerics.normalize_graph(numerics.feature_graph(problem, k, gamma))


def sample_prior(problem: ufsbench.Problem) -> np.ndarray:
    """u0 = t(1 - t), where t is a row's sum over the largest, no column being negative."""
    X = problem.matrix
    lowest = X.min(axis=0).toarray() if scipy.sparse.issparse(X) else X.min(axis=0)
    sums = np.maximum(X.sum(axis=1) - np.minimum(lowest, 0).sum(), 0)
    t = sums / sums.max()
    prior = t * (1 - t)
    # Rows that sum to the same, such as shares of a whole, differ by rounding alone.
    return prior if prior.max() > 1e-12 else np.full(t.size, 1 / t.size)


class Bipartite:
    """B, the normalised graph that joins samples to features.

    A_ij = exp(-gamma·(X_ij - mean_j)² / δ²), where δ is the largest median absolute deviation of
    a column from its mean, or the largest deviation if that is 0. For sparse X, A is held as a
    constant per column plus a sparse part.
    """

    def __init__(self, problem: ufsbench.Problem, gamma: float) -> None:
        X, (n, d) = problem.matrix, problem.shape
        means = X.mean(axis=0)
        delta = _bandwidth(X, means)

        def heat(deviations: np.ndarray) -> np.ndarray:
            np.square(np.divide(deviations, delta, out=deviations), out=deviations)
            return np.exp(np.multiply(deviations, -gamma, out=deviations), out=deviations)

        self._constant = np.zeros(d)
        if scipy.sparse.issparse(X):
            has_zeros = np.bincount(X.indices, minlength=d) < n
            self._constant = heat(means.copy()) * has_zeros
            entries = heat(X.data - means[X.indices]) - self._constant[X.indices]
            self._part = scipy.sparse.csr_array((entries, X.indices, X.indptr), shape=X.shape)
        else:
            self._part = heat(X - means)
        self._rows = numerics.inverse_sqrt(self._part.sum(axis=1) + self._constant.sum())
        self._columns = numerics.inverse_sqrt(self._part.sum(axis=0) + n * self._constant)

    def to_samples(self, v: np.ndarray) -> np.ndarray:
        """Bv."""
        v = self._columns * v
        return self._rows * (self._part @ v + self._constant @ v)

    def to_features(self, u: np.ndarray) -> np.ndarray:
        """Bᵀu."""
        u = self._rows * u
        return self._columns * (self._part.T @ u + self._constant * u.sum())


def _bandwidth(X: Any, means: np.ndarray) -> float:
    medians, mixed, columns = np.abs(means), np.arange(means.size), X
    if scipy.sparse.issparse(X):  # a column of mostly zeros has |mean| as its median deviation
        mixed = np.flatnonzero(np.bincount(X.indices, minlength=means.size) >= X.shape[0] / 2)
        columns = X[:, mixed]
    for part, block in numerics.column_blocks(columns):
        deviations = np.abs(block.T - means[mixed[part], None], order="C")
        medians[mixed[part]] = np.median(deviations, axis=1, overwrite_input=True)
    if medians.any():
        return medians.max()
    return max(np.abs(block - means[part]).max() for part, block in numerics.column_blocks(X))


class Side:
    """The part of an objective that holds u alone, or v alone: zᵀQz + weight·‖z - prior‖².

    ``step`` is given where that is not convex: the length of the gradient steps taken instead.
    """

    def __init__(
        self, Q: scipy.sparse.csr_array, weight: float, prior: np.ndarray, step: float | None = None
    ) -> None:
        self.Q, self.weight, self.prior, self.step = Q, weight, prior, step
        self.H = Q + identity(prior.size, weight)

    def value(self, z: np.ndarray) -> float:
        return z @ (self.Q @ z) + self.weight * np.sum((z - self.prior) ** 2)

    def minimise(self, pull: np.ndarray | float, z: np.ndarray, solver: str) -> numerics.Solution:
        """Minimise this part, less 2zᵀpull, from z."""
        b = pull + self.weight * self.prior
        if self.step:
            return numerics.stationary_point(self.H, b, z, self.step)
        return numerics.solve_qp(self.H, b, start=z, solver=solver)


def identity(size: int, diagonal: float = 1.0) -> scipy.sparse.csr_array:
    """A multiple of the identity."""
    return scipy.sparse.csr_array((np.full(size, diagonal), np.arange(size), np.arange(size + 1)))


def uniform(size: int) -> np.ndarray:
    """The centre of the simplex."""
    return np.full(size, 1 / size)


def alternate(
    samples: Side, features: Side, B: Bipartite, coupling: float, solver: str
) -> ufsbench.Scores:
    """Minimise samples(u) + features(v) - 2·coupling·uᵀBv over u and v in turn (Algorithm 1)."""
    u, v = uniform(samples.prior.size), uniform(features.prior.size)
    objective = [samples.value(u) + features.value(v) - 2 * coupling * u @ B.to_samples(v)]
    for _ in range(_MAX_ROUNDS):
        for_u = samples.minimise(coupling * B.to_samples(v), u, solver)
        u = for_u.z
        pull = coupling * B.to_features(u)
        for_v = features.minimise(pull, v, solver)
        v = for_v.z
        objective.append(samples.value(u) + features.value(v) - 2 * v @ pull)
        if settled := abs(objective[-2] - objective[-1]) <= 1e-6 * abs(objective[-1]):
            break
    convex = not (samples.step or features.step)
    return ufsbench.Scores(
        numerics.simplex_scores(v, 2 * for_v.gradient),
        {
            "iterations": len(objective) - 1,
            "objective": np.array(objective),
            "sample_weights": u,
            "support": np.count_nonzero(v),
            "solver": solver if convex else "default",
        },
        converged=settled and for_u.converged and for_v.converged,
        convex=convex,
    )
