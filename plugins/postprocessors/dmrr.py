"""Dual manifold re-ranking (Liang, Gan, Chen, Zhou and Du, Computer Science 50(7), 2023)."""

from __future__ import annotations

import numpy as np

import ufsbench

from .._neighbours import NEIGHBOURS, ChecksForFaiss
from . import _manifolds as m


class DMRR(ChecksForFaiss, m.DualReranker):
    """Dual manifold re-ranking: smooths the scores over graphs of samples and of features.

    With sample weights u and feature weights v, each on a simplex, it minimises

        2(uᵀu + vᵀv) - λ2(uᵀS_u u + vᵀS_v v + 2uᵀBv) + λ1(‖u - u0‖² + ‖v - v0‖²)

    over u and v in turn. Each step is convex only if λ2 ≤ λ1 + 2. Beyond that, plain projected
    gradient steps lead to a stationary point, whatever the solver, and the result is marked.
    """

    lambda1: float = ufsbench.param(100, grid=m.LAMBDAS, min=0, help="weight of the priors")
    lambda2: float = ufsbench.param(1, grid=m.LAMBDAS, min=0, help="weight of the graphs")
    k: int = ufsbench.param(5, min=1, help="neighbours in the graphs")
    neighbours: str = NEIGHBOURS

    def rerank(self, problem: ufsbench.Problem, scores: np.ndarray) -> ufsbench.Scores:
        diagonal = 2 + self.lambda1
        step = None if self.lambda2 <= diagonal else 1 / (diagonal + self.lambda2)
        graphs = (
            problem.shared(m.sample_affinity, self.k, self.gamma, self.neighbours),
            problem.shared(m.feature_affinity, self.k, self.gamma),
        )
        sides = []
        for S, prior in zip(graphs, self.priors(problem, scores), strict=True):
            Q = m.identity(prior.size, 2.0) - self.lambda2 * S
            sides.append(m.Side(Q, self.lambda1, prior, step))
        B = problem.shared(m.Bipartite, self.gamma)
        return m.alternate(sides[0], sides[1], B, self.lambda2, self.solver)


@ufsbench.hookimpl
def ufsbench_postprocessors() -> list[type[ufsbench.PostProcessor]]:
    return [DMRR]
