"""What a metric is given."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from ufsbench.core.sharing import SharedWork
from ufsbench.support.arrays import Matrix, read_only
from ufsbench.support.errors import InputError
from ufsbench.support.memory import require_memory
from ufsbench.support.remedy import Key, Remedy

T = TypeVar("T")


class _Evaluator(Protocol):
    """What a subset asks of the evaluation that made it."""

    matrix: Matrix
    labels: np.ndarray | None
    work: SharedWork

    def take(self, columns: np.ndarray) -> np.ndarray: ...

    def cluster(self, X: np.ndarray) -> np.ndarray: ...

    def tabulate(self, clusters: np.ndarray, labels: np.ndarray) -> np.ndarray: ...


class Subset:
    """Some of a data set's features. Each array is read-only and made when first asked for.

    ``columns`` holds their indices in rising order: a result cannot depend on their ranks.
    """

    def __init__(self, evaluator: _Evaluator, columns: np.ndarray) -> None:
        self._evaluator = evaluator
        self.columns: np.ndarray = read_only(columns)

    @property
    def full(self) -> Matrix:
        """All the features: an ndarray, or a ``csr_array`` if the data is mostly zeros."""
        return read_only(self._evaluator.matrix)

    @cached_property
    def X(self) -> np.ndarray:
        """The chosen features, dense: samples by ``len(columns)``."""
        n, m = self._evaluator.matrix.shape[0], len(self.columns)
        require_memory(24 * n * m, f"Evaluating {m:,} features of {n:,} samples")
        return read_only(self._evaluator.take(self.columns))

    @property
    def labels(self) -> np.ndarray:
        """Each sample's class, numbered from 0."""
        if self._evaluator.labels is None:
            remedy = Remedy("Give them with {}.", Key("data.label"))
            raise InputError("It reads labels, and this data has none.", remedy=remedy)
        return read_only(self._evaluator.labels)

    @cached_property
    def clusters(self) -> np.ndarray:
        """Each sample's k-means cluster in each repeat: repeats by samples."""
        return read_only(self._evaluator.cluster(self.X))

    @cached_property
    def tables(self) -> np.ndarray:
        """How many samples each cluster shares with each class: repeats by clusters by classes."""
        return read_only(self._evaluator.tabulate(self.clusters, self.labels))

    def shared(self, work: Callable[..., T], *args: Hashable) -> T:
        """Return ``work(subset.full, *args)``, computed once for all subsets of the data set."""
        return self._evaluator.work.get(work, self.full, args)
