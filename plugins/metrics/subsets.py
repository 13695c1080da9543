"""Metrics of the chosen features themselves, without clustering."""

from __future__ import annotations

from typing import Any

import numpy as np

import ufsbench
from ufsbench import numerics

_NEIGHBOURS = 5


class NearestNeighbour(ufsbench.Metric):
    """Leave-one-out accuracy of the 1-nearest-neighbour classifier."""

    name = "nn_acc"

    def measure(self, subset: ufsbench.Subset) -> float:
        nearest = _neighbours(subset.X, 1)[:, 0]
        return np.mean(subset.labels[nearest] == subset.labels)


class Redundancy(ufsbench.Metric):
    """Mean absolute correlation over the pairs of chosen features.

    A constant feature counts as uncorrelated, and a single feature has redundancy 0.
    """

    needs_labels = False
    higher_is_better = False

    def measure(self, subset: ufsbench.Subset) -> float:
        X = subset.X
        m = X.shape[1]
        Z = (X - X.mean(axis=0)) * (np.ptp(X, axis=0) > 0)
        Z *= numerics.inverse_sqrt(numerics.column_products(Z, Z))
        blocks = (Z[:, j : j + 256].T @ Z[:, j:] for j in range(0, m, 256))
        return sum(np.abs(np.triu(block, 1)).sum() for block in blocks) / max(m * (m - 1) / 2, 1)


class Neighbourhood(ufsbench.Metric):
    """Jaccard overlap of each sample's 5 nearest neighbours before and after selection."""

    name = "jaccard"
    needs_labels = False

    def measure(self, subset: ufsbench.Subset) -> float:
        k = min(_NEIGHBOURS, len(subset.X) - 1)
        before, after = subset.shared(_neighbours, k), _neighbours(subset.X, k)
        common = (before[:, :, None] == after[:, None, :]).sum(axis=(1, 2))
        return np.mean(common / (2 * k - common))


def _neighbours(matrix: Any, k: int) -> np.ndarray:
    return numerics.nearest_neighbours(matrix, k)[0]


@ufsbench.hookimpl
def ufsbench_metrics() -> list[type[ufsbench.Metric]]:
    return [NearestNeighbour, Redundancy, Neighbourhood]
