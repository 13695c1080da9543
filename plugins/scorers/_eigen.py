"""The lowest eigenvectors of symmetric matrices that change a little from one pass to the next.

Davidson's method takes the best vectors in a small subspace, and grows that by an estimate of
each one's error. It starts from the last pass's answer, and needs only products with the matrix.
Vectors are rows here.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ._l21 import lengths

_TOL, _STEPS = 1e-9, 500
_ROUNDING, _SHIFT = 1e-14, 1e-9


class Subspace:
    """An orthonormal basis in which to seek the r lowest eigenvectors of A + diag(something).

    ``times(V)`` is VA. ``solved`` says whether the last search reached its tolerance.
    """

    def __init__(
        self, times: Callable[[np.ndarray], np.ndarray], start: np.ndarray, r: int
    ) -> None:
        self._times, self._r, self._size = times, r, 0
        self._basis, self._images = np.empty((2, max(4 * r + 12, len(start)), start.shape[1]))
        self.solved = True
        self.extend(start)

    def extend(self, new: np.ndarray) -> int:
        """Add the directions that are new, and return their number. There is room for r or more."""
        basis = self._basis[: self._size]
        new = new[: len(self._basis) - self._size]
        new = new / np.maximum(lengths(new), 1e-150)[:, None]
        for least in (1e-24, 0.25):  # the second round mends the rounding errors of the first
            new -= (new @ basis.T) @ basis
            values, vectors = np.linalg.eigh(new @ new.T)
            kept = values > max(least, _ROUNDING * values.max(initial=0))
            new = (vectors[:, kept] / np.sqrt(values[kept])).T @ new
            if values.min(initial=1) > 0.01:
                break
        if len(new):
            rows = slice(self._size, self._size + len(new))
            self._basis[rows], self._images[rows] = new, self._times(new)
            self._size += len(new)
        return len(new)

    def lowest(
        self,
        diagonal: np.ndarray | float,
        correct: Callable[[np.ndarray, np.ndarray], np.ndarray],
        tol: float,
        noise: float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and eigenvectors of A + diag(``diagonal``).

        ``correct(residuals, eigenvalues)`` estimates the vectors' errors. A vector is done once
        that is shorter than ``tol``, or its residual is shorter than ``noise``.
        """
        r, known = self._r, 0
        small = np.empty((len(self._basis),) * 2)  # the matrix in this basis; its lower triangle
        previous = np.zeros((0, r))
        for _ in range(_STEPS):
            m = self._size
            basis, images = self._basis[:m], self._images[:m]
            small[known:m, :m] = (images[known:] + basis[known:] * diagonal) @ basis.T
            values, rotation = np.linalg.eigh(small[:m, :m])
            best, known = rotation[:, :r], m
            vectors = best.T @ basis
            residuals = best.T @ images + vectors * diagonal
            residuals -= (residuals @ vectors.T) @ vectors
            errors = correct(residuals, values[:r])
            errors = errors[(lengths(errors) > tol) & (lengths(residuals) > noise)]
            if m + r > len(self._basis):
                # The last step's vectors stay, which gives the speed of conjugate gradients.
                ritz = r + min(r, 4) + 2
                more = np.linalg.qr(rotation[: len(previous), ritz:].T @ previous)[0]
                more = more[:, : r if len(previous) else 0]
                kept = np.hstack([rotation[:, :ritz], rotation[:, ritz:] @ more])
                self._size = known = kept.shape[1]
                self._basis[:known], self._images[:known] = kept.T @ basis, kept.T @ images
                turned = rotation.T @ kept
                small[:known, :known] = (turned.T * values) @ turned
                best = np.eye(known, r)
            previous = best
            self.solved = not len(errors) or not self.extend(errors)
            if self.solved:
                break
        return values[:r], vectors


def lowest(M: Any, r: int, guess: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The r lowest eigenvalues of a positive semidefinite M, and their eigenvectors as columns.

    M is dense or sparse, and is factorised once. If 0 is an eigenvalue more than r times, the
    result is the projection of r fixed vectors on its null space, and not left to rounding.
    """
    scale = M.diagonal().max() or 1.0
    divide = _divider(M, _SHIFT * scale)
    start = np.random.RandomState(0).standard_normal((M.shape[0], r))
    for _ in range(3):
        start = np.linalg.qr(divide(start))[0]
    space = Subspace(lambda V: (M @ V.T).T, start.T, r)
    noise = 10 * _ROUNDING * scale
    if guess is not None and np.abs(M @ start).max() > noise:
        space.extend(guess.T)
    values, vectors = space.lowest(0.0, lambda R, _: divide(R.T).T, _TOL, noise)
    return values, vectors.T


def _divider(M: Any, shift: float) -> Callable[[np.ndarray], np.ndarray]:
    """The function B ↦ (M + shift·I)⁻¹B. Rounding may call for a larger shift."""
    from scipy import sparse
    from scipy.linalg import cho_solve
    from scipy.linalg.lapack import dpotrf
    from scipy.sparse.linalg import splu

    if sparse.issparse(M):
        shifted = sparse.csc_array(M + shift * sparse.eye_array(M.shape[0]))
        return splu(shifted, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
    shifted = np.array(M.T if M.flags.c_contiguous else M, order="F")
    np.fill_diagonal(shifted, M.diagonal() + shift)
    factor, failed = dpotrf(shifted, lower=True, clean=False, overwrite_a=True)
    if failed and np.isfinite(shift):
        return _divider(M, 1000 * shift)
    return lambda B: cho_solve((factor, True), B, check_finite=False)


def null_vectors(vectors: np.ndarray, most: int) -> np.ndarray:
    """Orthonormal vectors orthogonal to the given ones, each as near to one feature as can be.

    With more features than samples, a scatter matrix has the eigenvalue 0 many times. This rule
    chooses among its vectors by the data, where an eigensolver would choose by rounding errors.
    """
    d, rank = vectors.shape
    found = np.zeros((d, min(most, d - rank)))
    room = 1 - np.sum(vectors**2, axis=1)
    for i in range(found.shape[1]):
        j = np.argmax(room >= room.max() - 1e-12)
        vector = -(vectors @ vectors[j]) - found @ found[j]
        vector[j] += 1
        found[:, i] = vector / np.linalg.norm(vector)
        room -= found[:, i] ** 2
    return found
