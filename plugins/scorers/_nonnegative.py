"""What the methods that update a non-negative d × m matrix by multiplication have in common."""

from __future__ import annotations

import numpy as np

import ufsbench

BY_COLUMN = "its random start is drawn by column, and the result depends on the start"


def start(problem: ufsbench.Problem) -> np.ndarray:
    """A row for each feature and a column for each one that is wanted, uniform in (0, 1]."""
    return 1 - np.random.default_rng(problem.seed).random((problem.shape[1], problem.n_features))


def keep_positive(values: np.ndarray) -> np.ndarray:
    """Raise, in place, the entries so small that their products would turn subnormal, and slow."""
    return np.maximum(values, np.finfo(values.dtype).tiny ** 0.4, out=values)
