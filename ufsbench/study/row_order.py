"""The order in which methods see the rows of a built-in data set.

Most public files are sorted by class, so their own order would give the labels away. Only the
methods see the drawn order. The task and the evaluation keep the data's own.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

_ORDER_STREAM = 0x7A5E
"""Keeps the order apart from the random numbers that a task or a method draws with the seed."""


def drawn_order(n: int, seed: int) -> np.ndarray:
    """For each of ``n`` places, the row that a method finds there."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_ORDER_STREAM]))
    return rng.permutation(n)


def in_own_order(
    diagnostics: Mapping[str, Any], drawn: np.ndarray, other_sizes: set[int]
) -> dict[str, Any]:
    """The diagnostics, with each axis that runs over the rows put back in the data's own order.

    Such an axis is known by its length. If that is also one of ``other_sizes``, such as the number
    of features, the diagnostic must have "sample" or "row" in its name. An objective never counts.
    """
    places, n, restored = np.argsort(drawn), len(drawn), {}
    for name, value in diagnostics.items():
        is_meant = n not in other_sizes or "sample" in name or "row" in name
        for axis, size in enumerate(np.shape(value)):
            if size == n and is_meant and not name.endswith("objective"):
                value = np.take(value, places, axis)
        restored[name] = value
    return restored
