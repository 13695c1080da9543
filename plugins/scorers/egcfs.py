"""Selection by an embedded graph and a constraint (Zhang, Zhang and Li, IEEE TNNLS 2020).

Details, with [ours] for a choice of this project's:

- The defaults are those of the authors' example. Their stop at an absolute change of 0.1 depends on
  X's unit, and is left out.
- The first S is not symmetric. The code takes the larger of each entry of the first pass's matrix
  and its mirror image, which has full rank and costs d³. We follow the objective, whose trace sees
  only their mean; symmetrize=max follows the code.
- U has fewer than c columns if XW has lower rank.
- Later passes refine the last one's eigenvectors, and form no d × d matrix if d exceeds 300 and 8m.
  Up to d = 2,000 they do form it if X's values are so large that rounding would stall them.
- The reference scores come from the copy in AutoUFSTool, and are matched with symmetrize=max.
"""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

import ufsbench
from ufsbench import numerics

from . import _egcfs_eigen as eigen
from . import _l21, _local

_LEAST_WIDTH = 128  # the first pass is shared by all counts up to this
_ROUNDING = 1e-7


class EGCFS(ufsbench.Scorer):
    """A row-sparse projection with little scatter in clusters and along an adaptive graph.

    X is centred, W is d × m for m features, U holds c relaxed cluster indicators, and the rows of
    the graph S sum to λ. From random clusters, each pass solves

        min λ·tr(WᵀXᵀ(I − UUᵀ − S)XW) + α·tr(WᵀDW)  subject to  WᵀW = I,

    where D reweights ‖W‖_2,1, and then takes U and S from XW. The score is the length of the
    feature's row of W. Zhang et al., "Unsupervised feature selection via adaptive graph learning
    and constraint", IEEE TNNLS 2020.
    """

    needs_clusters = True
    revision = 2
    fit_per_count = True
    exempt: ClassVar = {
        "planted": "it seeks directions of least scatter, so it favours features of small variance"
    }

    lam: float = ufsbench.param(1e-3, grid=[1e-3, 0.1, 1], min=1e-12, max=1e12, help="λ")
    alpha: float = ufsbench.param(
        0.01, grid=[0.01, 1, 100], min=1e-12, max=1e12, help="α, on ‖W‖_2,1"
    )
    k: int = ufsbench.param(9, min=1, help="neighbours in the graph")
    max_iter: int = ufsbench.param(3, min=1, help="the number of passes")
    symmetrize: Literal["mean", "max"] = ufsbench.param(
        "mean", help="of the first pass's matrix; max is the authors' code, and costs d³"
    )

    def score(self, problem: ufsbench.Problem) -> ufsbench.Scores:
        (n, d), m, c = problem.shape, problem.n_features, problem.n_clusters
        if m == d:  # every row of a square orthogonal W has length 1
            return ufsbench.Scores(np.ones(d))
        width, rank = min(d, max(m, _LEAST_WIDTH)), min(n, d)
        squares = d * d if self.symmetrize == "max" or eigen.is_small(d, m) else 0
        numerics.require_memory(
            8 * (4 * n * d + 5 * rank**2 + 4 * squares + 20 * d * (width + c)),
            f"EGCFS for {m:,} features of {n:,} × {d:,}",
        )
        data = problem.shared(eigen.Centred)
        U, S = problem.shared(_start, self.k, self.lam)
        W, is_null = problem.shared(_first_pass, self.k, self.lam, self.symmetrize, width)
        W, S, solved = W[:, :m], (S + S.T) / 2, True
        Z = data.times(W[:, ~is_null[:m]])
        for _ in range(self.max_iter - 1):
            if Z.size:  # otherwise every sample is projected on one point, which says nothing
                vectors, values, _ = np.linalg.svd(Z, full_matrices=False)
                U = vectors[:, values > _ROUNDING * values[0]][:, :c]
                S = self.lam * _graph(Z, self.k)
            penalty = self.alpha / self.lam / _l21.widths(_l21.lengths(W), 2.0**-26)
            W, solved = eigen.lowest(data, U, S, penalty, W)
            Z = data.times(W)
        return ufsbench.Scores(_l21.lengths(W), {"iterations": self.max_iter}, converged=solved)


def _graph(Z: Any, k: int) -> Any:
    A = _local.adaptive_graph(Z, k)[0]
    return (A + A.T) / 2


def random_labels(problem: ufsbench.Problem) -> np.ndarray:
    return np.random.default_rng(problem.seed).integers(problem.n_clusters, size=problem.shape[0])


def _start(problem: ufsbench.Problem, k: int, lam: float) -> tuple[np.ndarray, Any]:
    """U for random clusters, and the graph of X with its rows scaled to sum to λ."""
    G = (random_labels(problem)[:, None] == np.arange(problem.n_clusters)).astype(float)
    S = _graph(problem.matrix, k)
    return G / np.sqrt(G.sum(axis=0) + 0.001), (S * (lam / S.sum(axis=1))[:, None]).tocsr()


def _first_pass(
    problem: ufsbench.Problem, k: int, lam: float, symmetrize: str, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The ``width`` lowest eigenvectors at D = I, and which of them have XW = 0."""
    data, (U, S) = problem.shared(eigen.Centred), problem.shared(_start, k, lam)
    if symmetrize == "mean":
        return eigen.lowest_unpenalised(data, U, (S + S.T) / 2, width)
    T = data.scatter(U, S)
    return np.linalg.eigh(np.maximum(T, T.T))[1][:, :width].copy(), np.zeros(width, bool)


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [EGCFS]
