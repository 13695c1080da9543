"""Compiled loops on the probability simplex."""

import numpy as np

from ufsbench.numerics.jit import kernel


@kernel(fastmath={"reassoc"})
def _threshold(values: np.ndarray, guess: float) -> float:
    """θ such that Σ max(values - θ, 0) = 1, by Newton's method, which ends in finitely many steps.

    After the first step θ only rises, so the number of values above it only falls.
    """
    previous = -1
    for step in range(values.size + 2):
        total, above = 0.0, 0
        for j in range(values.size):
            inside = values[j] > guess
            total += values[j] if inside else 0.0
            above += inside
        if above == 0:
            guess, previous = values.max() - 1.0, values.size + 1
            continue
        guess = (total - 1.0) / above
        if above == previous or (step > 1 and above > previous):
            break
        previous = above
    return guess


@kernel
def project(values: np.ndarray) -> np.ndarray:
    """The nearest point of the simplex."""
    result = values - values.max()
    threshold = _threshold(result, -1.0)
    for j in range(result.size):
        result[j] = max(result[j] - threshold, 0.0)
    return result


@kernel(fastmath={"reassoc"})
def descend(
    entries: np.ndarray,
    columns: np.ndarray,
    ends: np.ndarray,
    b: np.ndarray,
    z: np.ndarray,
    step: float,
    tolerance: float,
    max_steps: int,
) -> int:
    """Take projected gradient steps on ½zᵀHz - bᵀz in place, H being symmetric and in CSR form.

    Return the number of steps until one was no longer than ``tolerance`` times z.
    """
    moved = np.empty(z.size)
    threshold = 0.0
    for taken in range(1, max_steps + 1):
        for j in range(z.size):
            moved[j] = z[j] + step * b[j]
        for j in range(z.size):
            if z[j] > 0:
                weight = step * z[j]
                for p in range(ends[j], ends[j + 1]):
                    moved[columns[p]] -= weight * entries[p]
        threshold = _threshold(moved, threshold)
        change = size = 0.0
        for j in range(z.size):
            new = max(moved[j] - threshold, 0.0)
            change += (new - z[j]) ** 2
            size += new**2
            z[j] = new
        if change <= tolerance**2 * size:
            return taken
    return max_steps + 1
