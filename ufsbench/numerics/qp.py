"""Quadratic programs on the simplex or the non-negative orthant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ufsbench.numerics._simplex_kernels import descend
from ufsbench.numerics.projected_cg import ProjectedCG
from ufsbench.numerics.redundancy import Redundancy
from ufsbench.numerics.working_set import solve_by_parts
from ufsbench.support.errors import unknown

_MAX_STEPS = 200_000
_STATIONARY = 1e-10


@dataclass(frozen=True)
class Solution:
    """The point found, the gradient Hz - b there, and whether the solver met its tolerance."""

    z: np.ndarray
    gradient: np.ndarray
    iterations: int
    converged: bool


def solve_qp(
    H: Any,
    b: np.ndarray,
    *,
    simplex: bool = True,
    start: np.ndarray | None = None,
    solver: str = "default",
    tolerance: float = 1e-11,
) -> Solution:
    """Minimise the convex ½zᵀHz - bᵀz over z ≥ 0, with Σz = 1 if ``simplex``.

    H is symmetric: an array, a sparse matrix or a ``Redundancy``. ``start`` is a feasible point.
    The "default" solver only multiplies by H, and stops when the optimality conditions hold to
    ``tolerance`` times the size of Hz and b. "cvxopt" makes H dense and has its own tolerance.
    """
    if solver == "cvxopt":
        from ufsbench.numerics.interior_point import solve_with_cvxopt

        z, iterations, converged = solve_with_cvxopt(H, b, simplex)
        return Solution(z, H @ z - b, iterations, converged)
    if solver != "default":
        raise unknown("solver", solver, ["default", "cvxopt"])
    if isinstance(H, Redundancy):
        return Solution(*solve_by_parts(H, b, start, simplex, tolerance))
    if start is None:
        start = np.full(b.size, simplex / b.size)
    state = ProjectedCG(H, b, start, simplex)
    converged = state.solve(tolerance)
    return Solution(state.z, state.gradient, state.products, converged)


def stationary_point(H: Any, b: np.ndarray, start: np.ndarray, step: float) -> Solution:
    """Plain projected gradient steps on ½zᵀHz - bᵀz over the simplex, until they stop moving.

    H is sparse and symmetric but need not be convex. The objective never rises if ``step`` is at
    most 1 over H's largest eigenvalue.
    """
    H, z = sparse.csr_array(H, dtype=np.float64), start.astype(np.float64)
    structure = H.data.copy(), H.indices.astype(np.uint32), H.indptr.astype(np.uint64)
    steps = descend(*structure, b - b.max(), z, float(step), _STATIONARY, _MAX_STEPS)
    return Solution(z, H @ z - b, min(steps, _MAX_STEPS), steps <= _MAX_STEPS)


def simplex_scores(weights: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Scores from a solution: the weight where that is positive, and min(g) - g_j elsewhere.

    A solution often has fewer positive weights than features are wanted. This ranks the others by
    how near they are to entering, where column order would otherwise decide.
    """
    return np.where(weights > 0, weights, gradient.min() - gradient)
