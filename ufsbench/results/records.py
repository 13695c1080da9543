"""Plain results: what a study produces, MLflow stores and the report reads."""

from __future__ import annotations

from dataclasses import astuple, dataclass, field
from statistics import fmean
from typing import Any

from ufsbench.core.plugin import NO_POST
from ufsbench.support.digest import digest
from ufsbench.support.text import show_value

KEPT, SHUFFLED, UNRECORDED = "kept", "shuffled", "unrecorded"
"""The order in which methods saw the rows: the data's own, or one drawn with the seed.

It is unrecorded in runs from before 0.3 that do not name a user's file. Those are out of date.
"""


@dataclass(frozen=True)
class Protocol:
    """How rankings are evaluated. Results are comparable only under one protocol."""

    counts: tuple[int, ...] = tuple(range(10, 101, 10))
    repeats: int = 20
    init: str = "random"
    max_iter: int = 100
    seed: int = 0


@dataclass(frozen=True)
class DataInfo:
    """A data set as it was benchmarked. The checksum covers the values, scaled, and the classes.

    ``n_clusters`` is what methods were told, and ``n_classes`` is None without labels.
    """

    name: str
    checksum: str
    n_samples: int
    n_features: int
    n_classes: int | None
    n_clusters: int | None
    scale: str = "none"
    image_shape: tuple[int, ...] | None = None
    image_order: str = "C"
    row_order: str = KEPT


@dataclass(frozen=True)
class MethodInfo:
    """A scorer, post-processor or task at one setting. ``code`` names the version of its logic."""

    name: str
    params: dict[str, Any] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    role: str = "method"
    origin: str = ""
    code: str = ""


CLUSTER = MethodInfo("cluster")
"""The default task, and that of every run from before there were tasks."""


@dataclass(frozen=True)
class Curve:
    """One metric at each feature count: the mean and the deviation over the k-means repeats.

    ``outdated`` is set on reading, if the method's or the metric's code has changed since.
    """

    mean: tuple[float, ...]
    std: tuple[float, ...]
    higher_is_better: bool = True
    needs_labels: bool = True
    code: str = ""
    outdated: bool = False


@dataclass(frozen=True)
class Record:
    """The result of one data set, task, scorer, post-processor and setting.

    ``counts`` are those of the protocol that the data has features for; for a scorer whose role
    is "level", just the number of features. ``top`` holds the best columns in order, as many as
    the largest count. If the scorer was fitted for each count, ``sets`` has each count's columns
    and ``top`` is the last of them. Both are empty under a task other than "cluster", which may
    have other columns or several rankings. ``seconds`` has "base" and "post", each for one trial
    and as if the setting had run alone, and "evaluation". ``created`` is in seconds since 1970.
    A ``label`` sets the result apart from the method's other settings, as for an ablation.
    """

    data: DataInfo
    base: MethodInfo
    post: MethodInfo
    protocol: Protocol
    counts: tuple[int, ...]
    metrics: dict[str, Curve]
    top: tuple[int, ...] = ()
    seconds: dict[str, float] = field(default_factory=dict)
    converged: bool = True
    convex: bool = True
    created: float = 0.0
    sets: tuple[tuple[int, ...], ...] = ()
    task: MethodInfo = CLUSTER
    label: str = ""

    @property
    def method(self) -> str:
        """Its row in a table, as ``method_name`` gives it."""
        return method_name(self.base, self.post, self.label)

    @property
    def params(self) -> dict[str, Any]:
        """Every parameter, under the key that sets it on the command line."""
        return _keyed(self.base.params, self.post.params)

    @property
    def defaults(self) -> dict[str, Any]:
        """The declared default of every parameter, under the same keys."""
        return _keyed(self.base.defaults, self.post.defaults)

    @property
    def setting(self) -> str:
        """A digest of what it is the result of, apart from the code and the data's name."""
        data, methods = self.data, [(m.name, m.params) for m in (self.base, self.post)]
        parts: list[Any] = [
            data.checksum,
            data.scale,
            data.n_clusters,
            methods,
            astuple(self.protocol),
        ]
        if self.task.name != CLUSTER.name or self.label:
            parts += [self.task.name, self.task.params, self.label]
        return digest(*parts)

    @property
    def code(self) -> tuple[str, ...]:
        """What tells one version of the method, the task and the rows' order from another."""
        return *(info.code for info in self.plugins.values()), self.data.row_order

    @property
    def plugins(self) -> dict[str, MethodInfo]:
        """The scorer, the post-processor and any task but the default, by the key of each."""
        task = {} if self.task.name == CLUSTER.name else {"task": self.task}
        return {"base": self.base, "post": self.post} | task

    def mean(self, metric: str) -> float:
        """The mean of a metric over the feature counts: a cell of a table."""
        return fmean(self.metrics[metric].mean)


@dataclass(frozen=True)
class FailedSetting:
    """A setting that raised an error or ran out of time. ``record`` has no results.

    ``timeout`` is the study's limit in seconds, and ``metric_codes`` has the version of each metric
    that was asked for. The setting is tried again only if these or the methods' code change.
    """

    record: Record
    reason: str
    timeout: float | None = None
    metric_codes: dict[str, str] = field(default_factory=dict)


def method_name(base: MethodInfo, post: MethodInfo, label: str = "") -> str:
    """A row of a table: "scorer", "scorer+post", or with a label "scorer+post:label"."""
    name = base.name if post.name == NO_POST else f"{base.name}+{post.name}"
    return f"{name}:{label}" if label else name


def show_setting(params: dict[str, Any]) -> str:
    """Parameters as they would be typed."""
    return " ".join(f"{key}={show_value(value)}" for key, value in params.items())


def _keyed(base: dict[str, Any], post: dict[str, Any]) -> dict[str, Any]:
    groups = {"base": base, "post": post}
    return {f"{group}.{k}": v for group, values in groups.items() for k, v in values.items()}


def circumstances(record: Record) -> dict[str, Any]:
    """The keys, other than the task's name and the methods', that a result depends on."""
    protocol = record.protocol
    return {
        "data.scale": record.data.scale,
        "n_clusters": record.data.n_clusters,
        "seed": protocol.seed,
        "eval.counts": ",".join(map(str, protocol.counts)),
        "eval.repeats": protocol.repeats,
        "eval.init": protocol.init,
        "eval.max_iter": protocol.max_iter,
        **{f"task.{key}": value for key, value in record.task.params.items()},
        "checksum": record.data.checksum[:12],
    }


def typed_keys(record: Record) -> dict[str, str]:
    """The names, parameters and circumstances of a result, as they would be typed."""
    names = {"data": record.data.name, "base": record.base.name, "post": record.post.name}
    names |= {"task": record.task.name} | ({"label": record.label} if record.label else {})
    return {k: show_value(v) for k, v in (names | record.params | circumstances(record)).items()}
