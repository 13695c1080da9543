"""Re-ranking on the graph between samples and features: eq. 11 of the DMRR paper."""

from __future__ import annotations

import numpy as np

import ufsbench

from . import _manifolds as m


class SFMRR(m.DualReranker):
    """Ablation of DMRR: the graph between samples and features alone.

    It minimises uᵀu - 2uᵀBv + vᵀv + λ‖u - u0‖² + λ‖v - v0‖², with u and v each on a simplex.
    """

    lambda1: float = ufsbench.param(100, grid=m.LAMBDAS, above=0, help="weight of the priors")

    def rerank(self, problem: ufsbench.Problem, scores: np.ndarray) -> ufsbench.Scores:
        samples, features = (
            m.Side(m.identity(prior.size), self.lambda1, prior)
            for prior in self.priors(problem, scores)
        )
        B = problem.shared(m.Bipartite, self.gamma)
        return m.alternate(samples, features, B, 1.0, self.solver)


@ufsbench.hookimpl
def ufsbench_postprocessors() -> list[type[ufsbench.PostProcessor]]:
    return [SFMRR]
