"""A part of a study with its data loaded, scaled and checked against the task and the metrics."""

from __future__ import annotations

import hashlib
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import sparse

from ufsbench.core.batches import batch_numbers
from ufsbench.core.dataset import Dataset
from ufsbench.core.plugin import Trial
from ufsbench.core.trials import make_trials
from ufsbench.data.scaling import scaled
from ufsbench.results.records import KEPT, SHUFFLED, DataInfo, Protocol, Record
from ufsbench.study.plan import Pipeline, StudyPart
from ufsbench.study.settings import MethodSetting
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Command, Key, Remedy


@dataclass(frozen=True, eq=False)
class Workload:
    """All that a worker needs to run pipelines on one data set under one task.

    ``trials`` makes the task's trials when it is called, so that a large study does not hold all of
    them at once. ``counts`` are the protocol's feature counts that the trials have columns for.
    """

    trials: Callable[[], tuple[Trial, ...]]
    n_trials: int
    info: DataInfo
    task: MethodSetting
    protocol: Protocol
    metrics: tuple[MethodSetting, ...]
    counts: tuple[int, ...]
    wants_files: bool = False
    """Whether the rankings are to be written out, for the store."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Sent with every call, since a cluster may move one to a worker that holds other data."""

    def with_trials_made(self) -> Workload:
        """A copy to send to workers. They all get the very same trials, and never run the task."""
        return replace(self, trials=partial(tuple, self.trials()))

    def blank_record(self, pipeline: Pipeline) -> Record:
        """The record of a pipeline on this workload, as yet without results."""
        base, post, label = pipeline
        return Record(
            self.info, base.info, post.info, self.protocol, (), {}, task=self.task.info, label=label
        )


def prepared(dataset: Dataset, scale: str) -> Dataset:
    """The data as a task gets it: scaled, and with its classes numbered from 0."""
    labels = None if dataset.y is None else _numbered(dataset.y)
    log_base = dataset.log_base if scale == "none" else None
    X = scaled(dataset.X, scale)
    return replace(dataset, X=X, y=labels, sample_names=(), log_base=log_base)


def make_workload(part: StudyPart, data: Dataset, wants_files: bool = False) -> Workload:
    """The workload for data that is ``prepared``, or an error if it cannot be judged as asked."""
    n, d = data.X.shape
    classes = None if data.y is None else int(data.y.max()) + 1
    info = DataInfo(
        part.source.name,
        checksum_of(data),
        n,
        d,
        classes,
        part.n_clusters or classes,
        part.source.scale,
        data.image_shape and tuple(map(int, data.image_shape)),  # type: ignore[arg-type]
        data.image_order,
        SHUFFLED if part.source.is_builtin else KEPT,
    )
    trials = partial(make_trials, part.task.build(), data, part.protocol.seed)
    made = trials()
    for trial in made:  # so that batches which no method could use are refused before any work
        batch_numbers(trial.seen.batch, trial.seen.X.shape[0])
    judged = made[0].unseen or made[0].seen
    metrics = _usable_metrics(part, info, judged)
    counts = _fitting_counts(part.protocol.counts, judged.X.shape[1])
    return Workload(trials, len(made), info, part.task, part.protocol, metrics, counts, wants_files)


def _usable_metrics(part: StudyPart, info: DataInfo, judged: Dataset) -> tuple[MethodSetting, ...]:
    """The metrics to measure. One that the data cannot serve is left out if it is only a default of
    the task and others remain. Otherwise it is an error."""
    has_classes = info.n_classes is not None and 1 < info.n_classes < info.n_samples
    lack_labels = [m for m in part.metrics if m.cls.needs_labels and not has_classes]
    lack_truth, lack_batches = (
        [m for m in part.metrics if need in m.cls.needs_from_task and known is None]
        for need, known in (("informative", judged.informative), ("batches", judged.batch))
    )
    usable = tuple(m for m in part.metrics if m not in lack_labels + lack_truth + lack_batches)
    if usable and (usable == part.metrics or not part.metrics_given):
        return usable
    if lack_labels:
        raise _no_classes(info, ", ".join(metric.info.name for metric in lack_labels))
    if lack_batches:
        raise InputError(
            f"The metric {lack_batches[0].info.name} needs each row's batch, and there is none.",
            remedy=Remedy(
                "Give {}, or leave the metric out of {}.", Key("data.batch"), Key("eval.metrics")
            ),
        )
    raise InputError(
        f"The metric {lack_truth[0].info.name} needs to know which columns are informative, and "
        "this data does not say.",
        remedy=Remedy(
            "Use {}, which adds columns that are known to be noise, or leave the metric out of {}.",
            Key("task", "probes"),
            Key("eval.metrics"),
        ),
    )


def _no_classes(info: DataInfo, metrics: str) -> InputError:
    if info.n_classes is None:
        return InputError(
            f"There are no labels, and these metrics need them: {metrics}.",
            remedy=Remedy(
                "To rank the features without labels, use {}. To compare methods without labels, "
                "use {} and no {} that need them. Or give the labels with {}.",
                Command("select"),
                Key("task", ["holdout", "probes"]),
                Key("eval.metrics"),
                Key("data.label"),
            ),
        )
    return InputError(
        f"The labels put {info.n_samples} samples in {info.n_classes} class(es), so there is no "
        "grouping to recover.",
        remedy=Remedy(
            "Give other labels with {}, or use {}.", Key("data.label"), Command("select")
        ),
    )


def _fitting_counts(asked: tuple[int, ...], d: int) -> tuple[int, ...]:
    """The counts that there are features for.

    Data too narrow for any of the default counts runs on every count that it has. Its protocol
    stays the default one, so that it stands beside wider data in a report.
    """
    if asked[0] <= d:
        return tuple(count for count in asked if count <= d)
    if asked == Protocol.counts:
        return tuple(range(1, d + 1))
    counts = Key("eval.counts", sorted({1, -(-d // 2), d}))
    raise InputError(
        f"The data has {d} features, fewer than the smallest count, {asked[0]}.",
        remedy=Remedy("Give smaller counts, such as {}.", counts),
    )


def _numbered(labels: np.ndarray) -> np.ndarray:
    """Classes numbered in order of appearance, so that their names do not matter."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)


def checksum_of(data: Dataset) -> str:
    """A digest of ``prepared`` data: its values, and any classes, batches and known truth."""
    X = data.X
    content = hashlib.sha256(repr(tuple(map(int, X.shape))).encode())
    parts = [X.data, X.indices, X.indptr] if sparse.issparse(X) else [X]
    parts += [
        np.asarray(known, np.int64) for known in (data.y, data.informative) if known is not None
    ]
    for part in parts:
        content.update(np.ascontiguousarray(part).data)
    if data.batch is not None:  # marked, or labels used as batches would give the same digest
        content.update(b"batches" + _numbered(data.batch).tobytes())
    return content.hexdigest()
