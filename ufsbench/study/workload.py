"""A case with its data loaded and checked against the protocol."""

from __future__ import annotations

import hashlib
import uuid
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ufsbench.core.dataset import Dataset
from ufsbench.data.scaling import scaled
from ufsbench.results.records import DataInfo, Protocol
from ufsbench.study.settings import Choice
from ufsbench.support.arrays import Matrix
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Command, Key, Remedy


@dataclass(frozen=True, eq=False)
class Workload:
    """All that a worker needs to run settings on one data set. ``labels`` count from 0."""

    matrix: Matrix
    labels: np.ndarray | None
    info: DataInfo
    protocol: Protocol
    metrics: tuple[Choice, ...]
    name_cells: tuple[str, ...] = ()
    """The features' names as ``artifacts_of`` takes them; empty if no files are wanted."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Sent with every task, since a cluster may move one to a worker that holds other data."""

    @property
    def counts(self) -> tuple[int, ...]:
        """The protocol's feature counts that the data has features for.

        Data too narrow for any of the default counts runs on every count that it has. Its protocol
        stays the default one, so that it stands beside wider data in a report.
        """
        asked, d = self.protocol.counts, self.info.n_features
        if asked == Protocol.counts and d < asked[0]:
            return tuple(range(1, d + 1))
        return tuple(count for count in asked if count <= d)


def make_workload(
    name: str,
    dataset: Dataset,
    scale: str,
    n_clusters: int | None,
    protocol: Protocol,
    metrics: tuple[Choice, ...],
) -> Workload:
    """Scale the data, and refuse it if it cannot be evaluated as asked."""
    matrix, (n, d) = scaled(dataset.X, scale), dataset.X.shape
    labels = None if dataset.y is None else _numbered(dataset.y)
    classes = None if labels is None else int(labels.max()) + 1
    if needing := [metric.info.name for metric in metrics if metric.cls.needs_labels]:
        _require_classes(classes, n, needing)
    info = DataInfo(
        name,
        _checksum(matrix, labels),
        n,
        d,
        classes,
        n_clusters or classes,
        scale,
        dataset.image_shape and tuple(map(int, dataset.image_shape)),
        dataset.image_order,
    )
    workload = Workload(matrix, labels, info, protocol, metrics)
    if not workload.counts:
        counts = Key("eval.counts", sorted({1, -(-d // 2), d}))
        raise InputError(
            f"The data has {d} features, fewer than the smallest count, {protocol.counts[0]}.",
            remedy=Remedy("Give smaller counts, such as {}.", counts),
        )
    return workload


def _require_classes(classes: int | None, n: int, metrics: list[str]) -> None:
    if classes is None:
        raise InputError(
            f"There are no labels, and these metrics need them: {', '.join(metrics)}.",
            remedy=Remedy(
                "To rank the features without labels, use {}. Or give the labels with {}, or "
                "{} that need no labels (see {}).",
                Command("select"),
                Key("data.label"),
                Key("eval.metrics"),
                Command("list"),
            ),
        )
    if not 1 < classes < n:
        raise InputError(
            f"The labels put {n} samples in {classes} class(es), so there is no grouping to "
            "recover.",
            remedy=Remedy(
                "Give other labels with {}, or use {}.", Key("data.label"), Command("select")
            ),
        )


def _numbered(labels: np.ndarray) -> np.ndarray:
    """Classes numbered in order of appearance, so that their names do not matter."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)


def _checksum(matrix: Matrix, labels: np.ndarray | None) -> str:
    content = hashlib.sha256(repr(tuple(map(int, matrix.shape))).encode())
    parts = (matrix.data, matrix.indices, matrix.indptr) if sparse.issparse(matrix) else (matrix,)
    for part in parts if labels is None else (*parts, labels):
        content.update(np.ascontiguousarray(part).data)
    return content.hexdigest()
