"""Measures rankings on one data set, each distinct subset of the features once."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ufsbench.core.containment import contained, describe
from ufsbench.core.plugin import Metric
from ufsbench.core.sharing import SharedWork
from ufsbench.core.subset import Subset
from ufsbench.evaluation.kmeans import contingency, kmeans, plus_plus_starts, random_starts
from ufsbench.results.records import Protocol
from ufsbench.support.arrays import Matrix
from ufsbench.support.errors import InputError, PluginError
from ufsbench.support.remedy import Key, Remedy

Measured = tuple[tuple[float, float], ...]
"""Each metric's mean and deviation on one subset."""


class Evaluator:
    """``labels`` number the classes from 0. ``known`` holds the results by digest of the subset."""

    tabulate = staticmethod(contingency)

    def __init__(
        self,
        matrix: Matrix,
        labels: np.ndarray | None,
        protocol: Protocol,
        metrics: Sequence[type[Metric]],
    ) -> None:
        self.matrix, self.labels, self.protocol, self.metrics = matrix, labels, protocol, metrics
        self.known: dict[bytes, Measured] = {}
        self.work = SharedWork()
        self._at_hand = np.empty(0, np.int64), np.empty((0, 0))

    def measure(self, sets: Sequence[np.ndarray]) -> np.ndarray:
        """The results for sets of columns, as [metric, mean or deviation, set]."""
        results = []
        for chosen in reversed(sets):  # from the largest, for the sake of ``take``
            columns = np.sort(chosen).astype(np.int64)
            digest = hashlib.blake2b(columns.tobytes(), digest_size=16).digest()
            if digest not in self.known:
                subset = Subset(self, columns)
                self.known[digest] = tuple(_measure(metric, subset) for metric in self.metrics)
            results.append(self.known[digest])
        return np.array(results[::-1]).transpose(1, 2, 0)

    def take(self, columns: np.ndarray) -> np.ndarray:
        """The given columns of the matrix, dense. They are in rising order.

        A ranking's subsets lie within one another, so the last columns taken are kept at hand.
        """
        held, block = self._at_hand
        places = held.searchsorted(columns)
        if places[-1] < held.size and (held[places] == columns).all():
            return block.take(places, axis=1)
        if sparse.issparse(self.matrix):
            block = self.matrix[:, columns].toarray()
        else:
            block = self.matrix.take(columns, axis=1)
        self._at_hand = (columns, block) if block.size < 1e7 else self._at_hand
        return block

    def cluster(self, X: np.ndarray) -> np.ndarray:
        """The k-means labels of every repeat, with as many clusters as there are classes."""
        p = self.protocol
        if p.init == "random":
            return kmeans(X, self._random_starts, p.max_iter)
        return kmeans(X, plus_plus_starts(X, self._k, p.repeats, p.seed), p.max_iter)

    @cached_property
    def _k(self) -> int:
        if self.labels is None:
            remedy = Remedy("Give them with {}.", Key("data.label"))
            raise InputError("k-means takes k from the labels.", remedy=remedy)
        return int(self.labels.max()) + 1

    @cached_property
    def _random_starts(self) -> np.ndarray:
        p = self.protocol
        return random_starts(self.matrix.shape[0], self._k, p.repeats, p.seed)


def _measure(metric: type[Metric], subset: Subset) -> tuple[float, float]:
    who = describe(metric)
    with contained(who):
        values = np.asarray(metric().measure(subset), dtype=np.float64)
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise PluginError(
            f"{who} returned {np.array2string(values, threshold=4)}. "
            "It must return one finite number, or one for each k-means repeat."
        )
    mean = float(values.sum()) / values.size
    return mean, math.sqrt(np.square(values - mean).sum() / max(1, values.size - 1))
