"""The regression of MCFS as Cai's own code computes it.

It is least-angle regression with the lasso rule, on the uncentred X, and with a fixed ridge in each
direction. The ridge is absolute, so the result depends on the data's unit.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

import ufsbench

_RIDGE = 1e-3
_COLLINEAR = 1e-12
_STEPS_PER_FEATURE = 50


class Path(NamedTuple):
    """``stops[m - 1]`` is (features, coefficients) when the path first holds m features.

    ``is_cut`` if it went on dropping features until its steps ran out.
    """

    stops: list[tuple[np.ndarray, np.ndarray]]
    is_cut: bool = False


def lasso_paths(X: Any, targets: np.ndarray, length: int) -> list[Path]:
    """The path of each column of ``targets``, up to ``length`` features or an exact fit."""
    n, d = X.shape
    is_sparse = scipy.sparse.issparse(X)
    columns = X.T.tocsr() if is_sparse else X.T

    def product(j: int) -> np.ndarray:
        return columns @ (columns[[j]].toarray()[0] if is_sparse else columns[j].copy())

    gram_row = product if is_sparse or d > n else (columns @ X).__getitem__
    return [_path(gram_row, start.copy(), min(length, n, d)) for start in (columns @ targets).T]


def scores_at(paths: list[Path], size: int, d: int) -> ufsbench.Scores:
    """Each feature's largest absolute coefficient, each target's being scaled to length 1."""
    scores = np.zeros(d)
    for features, coefficients in (path.stops[:size][-1] for path in paths if path.stops):
        shares = np.abs(coefficients) / np.linalg.norm(coefficients)
        scores[features] = np.maximum(scores[features], shares)
    is_short = any(path.is_cut and len(path.stops) < size for path in paths)
    return ufsbench.Scores(scores, converged=not is_short)


class _Active:
    """The features in the model, with their coefficients and their rows of the Gram matrix."""

    def __init__(self, length: int, d: int) -> None:
        self.size = 0
        self.features, self.coefficients = np.empty(length, int), np.empty(length)
        self.rows = np.empty((length, d))
        self._factor = np.empty((length, length))  # F, where FᵀF inverts theirs plus the ridge

    def join(self, feature: int, row: np.ndarray) -> bool:
        """Add a feature, unless it is a combination of the others and rounding hides the ridge."""
        m, factor = self.size, self._factor
        along = factor[:m, :m] @ row[self.features[:m]]
        if (rest := row[feature] + _RIDGE - along @ along) <= _COLLINEAR * row[feature]:
            return False
        factor[:m, m] = 0.0
        factor[m, : m + 1] = np.append(-along @ factor[:m, :m], 1.0) / np.sqrt(rest)
        self.features[m], self.coefficients[m], self.rows[m] = feature, 0.0, row
        self.size += 1
        return True

    def drop(self, place: int) -> None:
        """Take a feature out, by a reflection that gathers its column of F in the last row."""
        last, factor = self.size - 1, self._factor[: self.size, : self.size]
        mirror = factor[:, place] / np.linalg.norm(factor[:, place])
        mirror[last] += np.copysign(1.0, mirror[last])
        factor -= np.outer(mirror, mirror @ factor) / abs(mirror[last])
        for held in (factor.T, self.features, self.coefficients, self.rows):
            held[place] = held[last]
        self.size = last

    def direction(self, correlation: np.ndarray) -> np.ndarray:
        factor = self._factor[: self.size, : self.size]
        return (factor @ np.sign(correlation[self.features[: self.size]])) @ factor


def _path(gram_row: Callable[[int], np.ndarray], correlation: np.ndarray, length: int) -> Path:
    active, outside = _Active(length, correlation.size), np.ones(correlation.size, bool)
    stops: list[tuple[np.ndarray, np.ndarray]] = []
    floor, has_dropped = 1e-12 * np.abs(correlation).max(), False
    for _ in range(_STEPS_PER_FEATURE * length + correlation.size):
        waiting = np.abs(correlation) * outside
        level = waiting[entering := int(waiting.argmax())]
        if level <= floor or len(stops) == length:
            return Path(stops)
        if not has_dropped:
            outside[entering] = False
            if not active.join(entering, gram_row(entering)):
                continue
        m, direction = active.size, active.direction(correlation)
        slope = direction @ active.rows[:m]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ties = np.array([level - correlation, level + correlation]) / [1 - slope, 1 + slope]
            zeros = -active.coefficients[:m] / direction
        step = np.where(outside & (ties > 0), ties, level).min(initial=level)
        leaving = int(np.where(zeros > 0, zeros, np.inf).argmin())
        if has_dropped := 0 < zeros[leaving] < step:
            step = zeros[leaving]
        active.coefficients[:m] += step * direction
        correlation -= step * slope
        if has_dropped:
            outside[active.features[leaving]] = True
            active.drop(leaving)
        elif m > len(stops):
            stops.append((active.features[:m].copy(), active.coefficients[:m].copy()))
    return Path(stops, is_cut=True)
