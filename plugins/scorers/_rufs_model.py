"""The objective of RUFS, and a step in each of its three variables that does not raise it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ufsbench import numerics

from . import _l21

_ORTHOGONALITY, _ON_G, _ON_F = 1e7, 0.1, 1e-4  # the authors' fixed weights
_REWEIGHTINGS, _CG_STEPS, _LBFGS_STEPS = 5, 20, 20


class Model:
    """‖X − GF‖_2,1 + ν‖RG‖² + α‖XW − G‖_2,1 + β‖W‖_2,1, and the three terms of fixed weight:

    (1e7/4)‖GᵀG − I‖² + 0.1·ΣG + 1e-4·‖Fᵀ‖_2,1. X may be sparse. Lengths are smoothed as in _l21.
    """

    def __init__(
        self, X: Any, R: Any, G: np.ndarray, F: np.ndarray, nu: float, alpha: float, beta: float
    ) -> None:
        self._X, self._R, self._nu, self._alpha, self._beta = X, R, nu, alpha, beta
        self._squares = X * X
        self._row_squares = self._squares.sum(axis=1)
        longest = np.sqrt(self._squares.sum(axis=0).max())
        self._epsilon_W = _l21.SMOOTHING / longest
        self._epsilon_X = _l21.SMOOTHING * np.sqrt(self._row_squares.max())
        self.G, self.F, self.W = G.copy(), F.copy(), np.zeros(F.T.shape)
        self._products = X @ F.T
        self._regress(np.ones(len(G)), np.full(len(self.W), alpha / beta))

    def objective(self) -> float:
        return (
            self._terms_of_G(self.G, self._X @ self.W, self.F @ self.F.T)[0]
            + self._beta * _l21.norm(_l21.lengths(self.W), self._epsilon_W)
            + _ON_F * _l21.norm(_l21.lengths(self.F.T), self._epsilon_X)
        )

    def regression_loss(self) -> float:
        errors = _l21.norm(_l21.lengths(self._X @ self.W - self.G), _l21.SMOOTHING)
        return self._alpha * errors + self._beta * _l21.norm(_l21.lengths(self.W), self._epsilon_W)

    def fit_W(self) -> None:
        """Reweighted least squares."""
        for _ in range(_REWEIGHTINGS):
            errors = _l21.widths(_l21.lengths(self._X @ self.W - self.G), _l21.SMOOTHING)
            spread = _l21.widths(_l21.lengths(self.W), self._epsilon_W) / self._beta
            self._regress(self._alpha / errors, spread)

    def fit_G(self) -> None:
        """L-BFGS with bounds."""
        from scipy.optimize import Bounds, minimize

        XW, gram, shape = self._X @ self.W, self.F @ self.F.T, self.G.shape
        found = minimize(
            lambda flat: self._terms_of_G(flat.reshape(shape), XW, gram),
            self.G.ravel(),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0, np.inf),
            options={"maxiter": _LBFGS_STEPS, "ftol": 0, "gtol": 0},
        )
        self.G = found.x.reshape(shape)

    def fit_F(self) -> None:
        """One reweighting, and then the exact minimum in each row of F in turn."""
        misfits = self._misfits(self.G, self.G @ (self.F @ self.F.T))
        weighted = self.G / _l21.widths(misfits, self._epsilon_X)[:, None]
        gram, targets = weighted.T @ self.G, weighted.T @ self._X
        ridge = _ON_F / _l21.widths(_l21.lengths(self.F.T), self._epsilon_X)
        for i, row in enumerate(gram):
            wanted = targets[i] - row @ self.F + row[i] * self.F[i]
            self.F[i] = np.maximum(wanted, 0) / (row[i] + ridge)
        self._products = self._X @ self.F.T

    def _misfits(self, G: np.ndarray, GFF: np.ndarray) -> np.ndarray:
        """The lengths of the rows of X − GF, which is not formed."""
        squares = self._row_squares + np.einsum("ij,ij->i", G, GFF - 2 * self._products)
        return np.sqrt(np.maximum(squares, 0))

    def _terms_of_G(
        self, G: np.ndarray, XW: np.ndarray, gram: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The terms that hold G, and their gradient as a vector. ``gram`` is FFᵀ."""
        GFF, errors, rough, overlap = G @ gram, G - XW, self._R @ G, G.T @ G - np.eye(len(gram))
        misfits, lengths = self._misfits(G, GFF), _l21.lengths(errors)
        value = (
            _l21.norm(misfits, self._epsilon_X)
            + self._nu * np.vdot(rough, rough)
            + self._alpha * _l21.norm(lengths, _l21.SMOOTHING)
            + _ORTHOGONALITY / 4 * np.vdot(overlap, overlap)
            + _ON_G * G.sum()
        )
        gradient = (
            (GFF - self._products) / np.hypot(misfits, self._epsilon_X)[:, None]
            + 2 * self._nu * (self._R.T @ rough)
            + self._alpha * errors / np.hypot(lengths, _l21.SMOOTHING)[:, None]
            + _ORTHOGONALITY * (G @ overlap)
            + _ON_G
        )
        return float(value), gradient.ravel()

    def _regress(self, weights: np.ndarray, spread: np.ndarray) -> None:
        """Lower Σ weight_i‖x_i W − g_i‖² + Σ ‖w_j‖²/spread_j: to its minimum, if X is dense."""
        X, rows, ridge = self._X, weights[:, None], 1 / spread[:, None]
        if isinstance(X, np.ndarray):
            self.W = _l21.Ridge(X * np.sqrt(rows), spread).regress(self.G * np.sqrt(rows))
            return
        # Conjugate gradients from the last W, for all columns at once.
        diagonal = self._squares.T @ rows + ridge
        residual = X.T @ (rows * (self.G - X @ self.W)) - ridge * self.W
        direction, size = np.zeros_like(self.W), np.ones(self.G.shape[1])
        for _ in range(_CG_STEPS):
            scaled = residual / diagonal
            size, last = numerics.column_products(residual, scaled), size
            direction = scaled + _quotient(size, last) * direction
            image = X.T @ (rows * (X @ direction)) + ridge * direction
            step = _quotient(size, numerics.column_products(direction, image))
            self.W += step * direction
            residual -= step * image


def _quotient(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, or 0 for a column that has been solved to the last bit."""
    return top / np.where(bottom > 1e-250, bottom, np.inf)
