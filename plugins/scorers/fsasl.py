"""Feature selection with adaptive structure learning (Du and Shen, KDD 2015).

Details, with [ours] for a choice of this project's:

- An iteration takes the c lowest eigenvectors Y of (I − S)ᵀ(I − S) + βL, where L is the Laplacian
  of P + Pᵀ, and finds W from min ‖Y − XW‖² + γ‖W‖₂,₁. It then finds each row of S by a lasso and
  each row of P by a projection. The first Y comes from P on X alone. X is not centred.
- If eigenvalues tie, as in a graph of more than c parts, the vectors nearest to the data's
  principal axes are taken [ours].
- The authors' toolbox stops the lasso at an absolute change of 1e-3, which is far from the minimum:
  on the test matrix, 75 non-zeros in a row of S against 3. Here it is solved.
- The toolbox fixes μ once, from X. Distances in X and in Z have different units, so here it is
  found in each iteration, as the mean over samples of the largest μ that gives one k neighbours.
- The toolbox starts P as a heat kernel and later keeps it to k neighbours. Here it is the
  projection over all samples throughout, which is the minimum of the objective.
- The toolbox has an absolute γ, weighs the local term by 2β, and runs exactly 10 reweightings of W
  in each of exactly 20 iterations. Here γ is a share, so that one default suits any unit, and each
  loop runs to a tolerance.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import ufsbench
from ufsbench import numerics

from . import _l21

_TIE_BREAK = 1e-8
_REGRESSION_TOL, _REGRESSION_STEPS = 1e-5, 200


class FSASL(ufsbench.Scorer):
    """Adaptive structure learning: the graphs are learnt again from the features selected so far.

    With Z = XW, S zero on its diagonal and each row of P on the simplex, it alternates on

        ‖Z − SZ‖² + α‖S‖_1 + β Σ (‖z_i − z_j‖² P_ij + μ P_ij²) + γ‖W‖_2,1,      ZᵀZ = I.

    W is found in two steps: the c lowest eigenvectors Y of the Laplacian of S and P, then
    min ‖Y − XW‖² + γ‖W‖_2,1. The score is the length of the feature's row of W. Du and Shen,
    "Unsupervised feature selection with adaptive structure learning", KDD 2015.
    """

    needs_clusters = True
    revision = 2

    sparsity: float = ufsbench.param(
        0.01, grid=[0.001, 0.01, 0.1], min=1e-12, max=1, help="γ, as a share of the γ that zeroes W"
    )
    locality: float = ufsbench.param(1.0, grid=[0.01, 1, 100], min=0, help="β, on the local graph")
    lasso: float = ufsbench.param(
        0.01, min=1e-6, max=1, help="α, as a share of the α that zeroes a row of S"
    )
    k: int = ufsbench.param(5, min=1, help="neighbours of a typical sample in the local graph")
    tol: float = ufsbench.param(1e-3, min=0, help="stop at this relative change of the objective")
    max_iter: int = ufsbench.param(20, min=1, help="the most iterations")

    def score(self, problem: ufsbench.Problem) -> ufsbench.Scores:
        (n, d), c = problem.shape, problem.n_clusters
        if n < (needed := max(self.k + 2, c + 1)):
            raise ufsbench.InputError(
                f"With k = {self.k} and {c} clusters it needs at least {needed} samples, not {n}. "
                "Give a smaller k or n_clusters."
            )
        numerics.require_memory(_l21.ridge_bytes(n, d) + 8 * 8 * n * n, f"FSASL on {n:,} × {d:,}")
        solved: list[bool] = []
        result = _l21.settle(self._steps(problem, solved), self.tol, self.max_iter)
        return replace(result, converged=result.converged and solved[-1])

    def _steps(
        self, problem: ufsbench.Problem, solved: list[bool]
    ) -> Iterator[tuple[np.ndarray, float]]:
        from scipy import sparse

        X, gram = problem.matrix, problem.shared(_l21.data_gram)
        Y = problem.shared(_first_embedding, self.k)
        lengths = np.full(X.shape[1], _l21.coefficient_epsilon(X) / _l21.SMOOTHING)
        S = None
        while True:
            weight = self.sparsity * 2 * _l21.lengths(X.T @ Y).max()
            W, done = _regress(X, gram, Y, weight, lengths)
            solved.append(done)
            Z, lengths = X @ W, _l21.lengths(W)
            S, global_cost = self_representation(Z, self.lasso, S)
            P, local_cost = neighbour_probabilities(Z, self.k)
            yield lengths, global_cost + self.locality * local_cost + weight * lengths.sum()
            rest = sparse.csr_array(np.eye(len(S)) - S)
            L = (rest.T @ rest).toarray() + self.locality * _laplacian(P)
            Y = _embedding(problem, L)


def self_representation(
    Z: np.ndarray, share: float, guess: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """Row i of S minimises ‖z_i − sᵀZ‖² + α_i‖s‖_1 with s_i = 0. Return S and the summed minima.

    α_i is ``share`` of the value that makes s zero. An earlier S as ``guess`` saves time.
    """
    n = len(Z)
    S, cost = np.zeros((n, n)), 0.0
    sizes = _l21.lengths(Z)
    longest = sizes.max()
    points = Z / (longest or 1.0)
    for i in np.flatnonzero(sizes):
        own, points[i] = points[i].copy(), 0
        s, value = _lasso(points, Z[i] / sizes[i], share, S[i] if guess is None else guess[i])
        points[i] = own
        S[i] = s * (sizes[i] / longest)
        cost += value * sizes[i] ** 2
    return S, cost


def _lasso(
    A: np.ndarray, z: np.ndarray, share: float, guess: np.ndarray
) -> tuple[np.ndarray, float]:
    """The s that minimises ‖z − sᵀA‖² + α‖s‖_1, and that minimum.

    The fit u = sᵀA is the shortest vector with |a_jᵀ(z − u)| ≤ α/2 for all j, and s holds the
    multipliers of those limits. Such a least-distance problem is one non-negative least squares
    (Lawson and Hanson), solved here over a set of limits that grows until no other is broken.
    """
    n, c = A.shape
    pull = A @ z
    limit = share * np.abs(pull).max()
    goal = np.zeros(c + 1)
    goal[c] = 1
    rows = np.flatnonzero(guess)
    signs = np.sign(guess[rows])
    while True:
        floors = signs * pull[rows] - limit
        system = np.vstack([A[rows].T * signs, floors])
        u = _nonnegative_fit(system, goal) if rows.size else floors
        s = signs * u / (1 - floors @ u)
        residual = z - s @ A[rows]
        slope = A @ residual
        slope[rows[slope[rows] * signs > 0]] = 0  # these limits are met, but for rounding
        broken = np.flatnonzero(np.abs(slope) > limit * (1 + 1e-7))
        if not broken.size:
            return np.bincount(rows, s, n), residual @ residual + 2 * limit * np.abs(s).sum()
        worst = broken[np.argsort(-np.abs(slope[broken]), kind="stable")[:c]]
        rows, signs = np.append(rows, worst), np.append(signs, np.sign(slope[worst]))


def _nonnegative_fit(system: np.ndarray, goal: np.ndarray) -> np.ndarray:
    """Non-negative least squares. SciPy 1.15's ``nnls`` can miss the minimum, so it is checked."""
    from scipy.optimize import lsq_linear, nnls

    u = nnls(system, goal, maxiter=100 * system.shape[1])[0]
    slope = (system @ u - goal) @ system
    if np.where(u > 0, np.abs(slope), -slope).max() <= 1e-10 * (1 + u.sum()):
        return u
    return lsq_linear(system, goal, (0, np.inf), method="bvls", tol=1e-14).x


def neighbour_probabilities(Z: np.ndarray, k: int) -> tuple[np.ndarray, float]:
    """Row i of P minimises Σ_j ‖z_i − z_j‖² p_j + μ p_j² on the simplex, with p_i = 0.

    μ is the mean over samples of the largest value that leaves one with k neighbours. Return P
    and the summed minima.
    """
    n = len(Z)
    centred = Z - Z.mean(axis=0)
    squares = np.sum(centred**2, axis=1)
    distances = np.maximum(squares[:, None] + squares - 2 * (centred @ centred.T), 0)
    np.fill_diagonal(distances, np.inf)
    nearest = distances.min(axis=1, keepdims=True)
    distances -= nearest
    ordered = np.sort(distances, axis=1)[:, :-1]
    mu = np.mean(k * ordered[:, k] - ordered[:, :k].sum(axis=1)) / 2
    mu = max(mu, 1e-10 * squares.mean()) or 1.0  # where all tie, they share the weight equally
    levels = (2 * mu + np.cumsum(ordered, axis=1)) / np.arange(1, n)
    P = np.maximum(levels.min(axis=1, keepdims=True) - distances, 0) / (2 * mu)
    np.fill_diagonal(distances, 0)
    return P, float(np.vdot(P, distances) + nearest.sum() + mu * np.vdot(P, P))


def _laplacian(P: np.ndarray) -> np.ndarray:
    """The L with tr(ZᵀLZ) = Σ ‖z_i − z_j‖² P_ij."""
    both = P + P.T
    return np.diag(both.sum(axis=1)) - both


def _first_embedding(problem: ufsbench.Problem, k: int) -> np.ndarray:
    return _embedding(problem, _laplacian(neighbour_probabilities(problem.X, k)[0]))


def _embedding(problem: ufsbench.Problem, L: np.ndarray) -> np.ndarray:
    """The c lowest eigenvectors. Ties, as in a graph of many parts, go to the data's main axes."""
    from scipy.linalg import eigh

    L = L - _TIE_BREAK * L.diagonal().max() * problem.shared(_sample_products)
    return eigh(L, subset_by_index=(0, problem.n_clusters - 1), overwrite_a=True)[1]


def _sample_products(problem: ufsbench.Problem) -> np.ndarray:
    """The centred XXᵀ, with trace 1, plus the projection on the constant vector."""
    centred = problem.X - problem.X.mean(axis=0)
    products = centred @ centred.T
    return products / np.trace(products) + 1 / len(products)


def _regress(
    X: Any, gram: np.ndarray | None, Y: np.ndarray, weight: float, lengths: np.ndarray
) -> tuple[np.ndarray, bool]:
    """min ‖Y − XW‖² + weight·‖W‖_2,1 from a W with these row lengths, and whether it settled.

    Reweighting alone shrinks a vanishing row by a small factor at each step. Nesterov's momentum
    on the weights' logarithms halves the steps. It starts anew if the objective rises.
    ``ahead`` holds the widths with momentum, and ``streak`` counts the steps since it last began.
    """
    epsilon = _l21.coefficient_epsilon(X)
    weight = max(weight, 1e-12 * _l21.SMOOTHING / epsilon)  # Y may be orthogonal to every feature
    # A row that has vanished would take many steps to grow back, so all start clear of zero.
    widths = ahead = _l21.widths(lengths + 0.01 * lengths.mean(), epsilon)
    previous, streak, W = np.inf, 0, np.zeros((X.shape[1], Y.shape[1]))
    # As many steps of conjugate gradients as cost about what a factorisation does.
    steps = 0 if isinstance(X, np.ndarray) else min(X.shape) ** 3 // (60 * X.nnz * Y.shape[1])
    for _ in range(_REGRESSION_STEPS):
        spread = ahead / weight
        refined = _l21.refined_regression(X, spread, Y, W, steps) if steps else None
        if refined is None:
            steps, refined = 0, _l21.regression(X, spread, Y, gram)
        lengths = _l21.lengths(refined)
        value = np.sum((Y - X @ refined) ** 2) + weight * _l21.norm(lengths, epsilon)
        if value > previous and streak > 1:
            ahead, streak = widths, 0
            continue
        W = refined
        if previous - value <= _REGRESSION_TOL * value:
            return W, True
        last, widths = widths, _l21.widths(lengths, epsilon)
        ahead = np.maximum(widths * (widths / last) ** (streak / (streak + 3)), 2 * epsilon)
        previous, streak = value, streak + 1
    return W, False


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [FSASL]
