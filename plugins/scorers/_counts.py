"""What the scorers of counts share. They visit only non-zero entries, so sparse data stays so."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import ufsbench

GIVE_COUNTS = (
    "Give it raw counts, and do not scale them. In an .h5ad file they are often in a layer, "
    "which data.matrix=NAME reads."
)
_BLOCK_ENTRIES = 1_000_000


def nonzero_entries(matrix: Any) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the rows, columns and values of the non-zero entries, about a million at a time."""
    from scipy import sparse

    n = matrix.shape[0]
    height = max(1, _BLOCK_ENTRIES * n // matrix.size)
    for start in range(0, n, height):
        block = sparse.coo_array(matrix[start : start + height])
        yield start + block.row, block.col, block.data


def _non_counts(problem: ufsbench.Problem) -> str:
    """What X holds that is no count, if anything. Reasons get shared, so this quotes no value."""
    for _, _, values in nonzero_entries(problem.matrix):
        if (values < 0).any():
            return "negative values"
        if (values != np.rint(values)).any():
            return "fractions"
    return ""


def require_counts(problem: ufsbench.Problem, otherwise: str) -> None:
    """Refuse data that is not counts. ``otherwise`` is advice for a user who has none."""
    if found := problem.shared(_non_counts):
        raise ufsbench.InputError(
            f"It needs counts, which are whole and not negative, but the data holds {found}. "
            f"{GIVE_COUNTS} {otherwise}"
        )
