"""The same convex problems, solved by cvxopt. cvxopt is GPL-3, so only this module imports it."""

from typing import Any

import cvxopt
import numpy as np

from ufsbench.support.errors import InputError
from ufsbench.support.memory import require_memory

_OPTIONS = {"show_progress": False, "abstol": 1e-13, "reltol": 1e-13, "feastol": 1e-11}


def solve_with_cvxopt(H: Any, b: np.ndarray, simplex: bool) -> tuple[np.ndarray, int, bool]:
    """Return the minimum of ½zᵀHz - bᵀz, the number of iterations, and whether it converged."""
    d = b.size
    require_memory(4 * 8 * d**2, f"cvxopt, on {d:,} variables,", "Use the default solver.")
    P = H if isinstance(H, np.ndarray) else H.toarray()
    # cvxopt's tolerances are absolute, so the weights and the curvature are scaled to about 1.
    curvature = np.abs(P.diagonal()).max() or 1.0
    unit = 1 / np.sqrt(d) if simplex else (np.abs(b).max() or 1.0) / curvature
    linear = (b - b.max() if simplex else b) / (curvature * unit)
    problem = [cvxopt.matrix(P / curvature), cvxopt.matrix(-linear)]
    problem += [cvxopt.spmatrix(-1.0, range(d), range(d)), cvxopt.matrix(0.0, (d, 1))]
    if simplex:
        problem += [cvxopt.matrix(1.0, (1, d)), cvxopt.matrix(1 / unit)]
    try:
        found = cvxopt.solvers.qp(*problem, options=_OPTIONS)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"cvxopt gave up ({error}). Use the default solver.") from error
    z, multipliers = np.ravel(found["x"]), np.ravel(found["z"])
    # An interior point has no zeros: a weight smaller than its bound's multiplier stands for one.
    z = np.where(z > multipliers, z, 0.0)
    z = z / z.sum() if simplex else z * unit
    return z, found["iterations"], found["status"] == "optimal"
