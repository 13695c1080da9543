"""Auto-weighted global redundancy minimisation (Nie, Yang, Zhang and Li, IEEE TIP 2019)."""

from __future__ import annotations

import numpy as np

import ufsbench
from ufsbench import numerics

from ._redundancy import EXEMPT, redundancy


class AGRM(ufsbench.PostProcessor):
    """Auto-weighted GRM: the balance of score and redundancy is optimised too.

    It minimises λ²zᵀAz - λzᵀs over λ and over z on the simplex. With w = λz that is the convex
    problem of minimising wᵀAw - wᵀs over w ≥ 0, and z = w / Σw.
    """

    exempt = EXEMPT

    solver: str = ufsbench.param("default", choices=["default", "cvxopt"], help="the QP solver")

    def rerank(self, problem: ufsbench.Problem, scores: np.ndarray) -> ufsbench.Scores:
        A, unit = problem.shared(redundancy), scores.max()
        found = numerics.solve_qp(A, scores / (2 * unit), simplex=False, solver=self.solver)
        w, gradient = unit * found.z, 2 * unit * found.gradient
        return ufsbench.Scores(
            numerics.simplex_scores(w / w.sum(), gradient),
            {
                "iterations": found.iterations,
                "objective": w @ (gradient - scores) / 2,
                "lambda": w.sum(),
                "support": np.count_nonzero(w),
            },
            converged=found.converged,
        )


@ufsbench.hookimpl
def ufsbench_postprocessors() -> list[type[ufsbench.PostProcessor]]:
    return [AGRM]
