"""Joint embedding learning and sparse regression (Hou, Nie, Yi and Wu, IJCAI 2011).

Details, with [ours] for a choice of this project's:

- From u = 1, a pass sets P = (XᵀX + α·diag u)⁻¹Xᵀ, takes for Y the c lowest eigenvectors of L + β(I
  − XP), and sets W = PY and u_j = 1/(2‖w_j‖). There is no stopping test.
- Du's toolbox has two versions. This is his own, which minimises the objective below. The other
  centres X, uses a heat kernel and has c − 1 columns, and gives other scores.
- The defaults are the toolbox's k and number of passes, and the middle of its grid.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

import ufsbench
from ufsbench import numerics

from . import _eigen, _l21, _local

_GRID = [1e-2, 1, 1e2]
_Fit = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]


class JELSR(ufsbench.Scorer):
    """Joint embedding and regression: an LLE embedding that a few features can reproduce.

    With V the LLE weights, L = (I − V)ᵀ(I − V), Y of size n × c and W of size d × c,

        min tr(YᵀLY) + β(‖XW − Y‖² + α‖W‖_2,1)   subject to   YᵀY = I.

    The score is the length of the feature's row of W. Hou et al., "Feature selection via joint
    embedding learning and sparse regression", IJCAI 2011, in the form of Liang Du's toolbox.
    """

    needs_clusters = True

    alpha: float = ufsbench.param(1.0, grid=_GRID, min=1e-12, max=1e12, help="α, on ‖W‖_2,1")
    beta: float = ufsbench.param(1.0, grid=_GRID, min=1e-12, max=1e12, help="β, on the regression")
    k: int = ufsbench.param(5, min=1, help="neighbours that reconstruct a sample")
    max_iter: int = ufsbench.param(20, min=1, help="the number of passes")

    def score(self, problem: ufsbench.Problem) -> ufsbench.Scores:
        (n, d), c = problem.shape, problem.n_clusters
        if c >= n:
            raise ufsbench.InputError(
                f"{c} clusters need at least {c + 1} samples, not {n}. Give a smaller n_clusters."
            )
        numerics.require_memory(_l21.ridge_bytes(n, d) + 8 * 3 * n * n, f"JELSR on {n:,} × {d:,}")
        rest = problem.shared(_reconstruction_error, self.k)
        L = (rest.T @ rest).tocoo()
        fit = _through_samples if d >= n else _through_features
        spread, Y, objective = np.full(d, 1 / self.alpha), None, []
        for _ in range(self.max_iter):
            M, regress = fit(problem, spread)
            M *= self.beta
            M[L.row, L.col] += L.data
            Y = _eigen.lowest(M, c, Y)[1]
            W = regress(Y)
            lengths = _l21.lengths(W)
            loss = np.sum((problem.matrix @ W - Y) ** 2) + self.alpha * lengths.sum()
            objective.append(np.sum((rest @ Y) ** 2) + self.beta * loss)
            spread = 2 * (lengths + np.finfo(float).eps) / self.alpha
        return ufsbench.Scores(lengths, {"iterations": self.max_iter, "objective": objective})


def _reconstruction_error(problem: ufsbench.Problem, k: int) -> Any:
    """I − V."""
    from scipy import sparse

    n, d = problem.shape
    V = _local.lle_weights(problem.matrix, k, 1e-3 if k > d else 1e-12)
    return sparse.eye_array(n, format="csr") - V


def _gram(problem: ufsbench.Problem) -> np.ndarray:
    return problem.X.T @ problem.X


def _through_features(problem: ufsbench.Problem, spread: np.ndarray) -> _Fit:
    """I − XP and the function Y ↦ PY, for P = (XᵀX + diag(1/spread))⁻¹Xᵀ."""
    from scipy.linalg import solve_triangular

    factor = _l21.cholesky(problem.shared(_gram), 1 / spread)
    Z = solve_triangular(factor, problem.X.T, lower=True, check_finite=False)
    M = Z.T @ Z
    M *= -1
    np.fill_diagonal(M, M.diagonal() + 1)
    return M, lambda Y: solve_triangular(factor, Z @ Y, lower=True, trans="T", check_finite=False)


def _through_samples(problem: ufsbench.Problem, spread: np.ndarray) -> _Fit:
    """The same with no d × d matrix: I − XP is the inverse of X·diag(spread)·Xᵀ + I."""
    from scipy.linalg import cho_solve
    from scipy.linalg.lapack import dpotri

    X = problem.matrix
    factor = _l21.cholesky(_l21.outer_products(X * np.sqrt(spread)), 1.0)
    upper = dpotri(factor, lower=True)[0].T
    M = np.where(np.tri(len(upper), dtype=bool), upper.T, upper)
    return M, lambda Y: spread[:, None] * (X.T @ cho_solve((factor, True), Y, check_finite=False))


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [JELSR]
