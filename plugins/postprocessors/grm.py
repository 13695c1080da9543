"""Global redundancy minimisation (Wang, Nie and Huang, IEEE TKDE 2015)."""

from __future__ import annotations

import numpy as np

import ufsbench
from ufsbench import numerics

from ._redundancy import EXEMPT, redundancy

_MAX_ROUNDS = 50
_EXACT = 1e-11


class GRM(ufsbench.PostProcessor):
    """Global redundancy minimisation: high scores with little correlation between them.

    With A the squared correlations and s the scores, it minimises zᵀAz / zᵀs on the simplex by
    Dinkelbach's iteration: minimise zᵀAz - μ·zᵀs, then set μ to the ratio.
    """

    exempt = EXEMPT

    solver: str = ufsbench.param("default", choices=["default", "cvxopt"], help="the QP solver")

    def rerank(self, problem: ufsbench.Problem, scores: np.ndarray) -> ufsbench.Scores:
        A, s = problem.shared(redundancy), scores / scores.max()
        # Any feasible point gives a first μ. A rough one of the problem without Σz = 1 is good.
        tolerance = 1e-3
        z = numerics.solve_qp(A, s, simplex=False, tolerance=tolerance).z
        z = z / z.sum()
        ratios = [z @ (A @ z) / (z @ s)]
        for _ in range(_MAX_ROUNDS):
            b = ratios[-1] / 2 * s
            found = numerics.solve_qp(A, b, start=z, solver=self.solver, tolerance=tolerance)
            z = found.z
            ratios.append(z @ (A @ z) / (z @ s))
            gain = ratios[-2] / ratios[-1] - 1
            if settled := gain <= 1e-9 and (tolerance == _EXACT or self.solver == "cvxopt"):
                break
            # While μ is still moving, an exact solution for it would be wasted.
            tolerance = float(np.clip(gain**2, _EXACT, tolerance))
        return ufsbench.Scores(
            numerics.simplex_scores(z, 2 * found.gradient / (z @ scores)),
            {
                "iterations": len(ratios) - 1,
                "objective": np.array(ratios) / scores.max(),
                "support": np.count_nonzero(z),
            },
            converged=found.converged and settled,
        )


@ufsbench.hookimpl
def ufsbench_postprocessors() -> list[type[ufsbench.PostProcessor]]:
    return [GRM]
