"""The computing end of a study. A worker holds one data set and the work shared on it."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from ufsbench import numerics
from ufsbench.core.plugin import Scores
from ufsbench.core.problem import Problem
from ufsbench.core.ranking import all_scores, combine, is_intact, order, run_post, run_scorer
from ufsbench.evaluation.evaluator import Evaluator, Measured
from ufsbench.evaluation.kmeans import kmeans
from ufsbench.results.records import Curve, Record
from ufsbench.study.engines.artifacts import artifacts_of
from ufsbench.study.engines.faults import Forgotten
from ufsbench.study.fingerprint import source_digest
from ufsbench.study.settings import Choice
from ufsbench.study.workload import Workload
from ufsbench.support.errors import PluginError


@dataclass(frozen=True)
class Scored:
    """A scorer's output on the features that are not constant, and the time it took."""

    scores: Scores
    seconds: float


@dataclass(frozen=True)
class Finished:
    """A setting's result, what is stored beside it, and the subsets evaluated on the way."""

    record: Record
    diagnostics: Mapping[str, Any]
    files: dict[str, str]
    subsets: dict[bytes, Measured]


class Worker:
    """Its methods are called by name, through a channel. BLAS is held to one thread meanwhile."""

    def __init__(self) -> None:
        self._loaded: tuple[Workload, Problem, Evaluator] | None = None
        _warm_up()
        self._limits = threadpool_limits(1)

    def close(self) -> None:
        self._limits.restore_original_limits()

    def ready(self) -> None:
        """Return once the worker has started."""

    def load(self, workload: Workload) -> None:
        self._loaded = None
        workload = replace(workload, matrix=workload.matrix.copy())  # which a plugin may spoil
        problem = Problem(
            workload.matrix,
            n_clusters=workload.info.n_clusters,
            n_features=workload.counts[-1],
            seed=workload.protocol.seed,
        )
        metrics = [_verified(metric).cls for metric in workload.metrics]
        evaluator = Evaluator(workload.matrix, workload.labels, workload.protocol, metrics)
        self._loaded = workload, problem, evaluator

    def score(self, token: str, base: Choice) -> Scored:
        problem = self._current(token)[1]
        return self._timed(problem, lambda: run_scorer(_verified(base).build(), problem))

    def finish(
        self, token: str, base: Choice, post: Choice, scored: Scored, subsets: dict[bytes, Measured]
    ) -> Finished:
        """Re-rank a scorer's output and evaluate it. ``subsets`` are known from other workers."""
        workload, problem, evaluator = self._current(token)
        scores, seconds = scored.scores, {"base": scored.seconds, "post": 0.0}
        if post.cls:
            values = scores.values
            after = self._timed(problem, lambda: run_post(_verified(post).build(), problem, values))
            scores, seconds["post"] = combine(scores, after.scores), after.seconds
        scores = replace(scores, values=all_scores(problem, scores.values))
        ranking = order(scores.values)
        is_level = base.info.role == "level"
        counts = (workload.info.n_features,) if is_level else workload.counts
        evaluator.known.update(subsets)
        known, start = len(evaluator.known), time.perf_counter()
        curves = evaluator.curves(ranking, counts).tolist()
        seconds["evaluation"] = time.perf_counter() - start
        metrics = {
            metric.info.name: Curve(
                tuple(mean),
                tuple(std),
                bool(metric.cls.higher_is_better),
                bool(metric.cls.needs_labels),
                metric.info.code,
            )
            for metric, (mean, std) in zip(workload.metrics, curves, strict=True)
        }
        record = Record(
            workload.info,
            base.info,
            post.info,
            workload.protocol,
            counts,
            metrics,
            top=() if is_level else tuple(ranking[: counts[-1]].tolist()),
            seconds=seconds,
            converged=scores.converged,
            convex=scores.convex,
        )
        new = islice(reversed(evaluator.known.items()), len(evaluator.known) - known)
        files = artifacts_of(scores, workload.name_cells) if workload.name_cells else {}
        return Finished(record, scores.diagnostics, files, dict(new))

    def _current(self, token: str) -> tuple[Workload, Problem, Evaluator]:
        if self._loaded is None or self._loaded[0].token != token:
            raise Forgotten
        return self._loaded

    def _timed(self, problem: Problem, run: Callable[[], Scores]) -> Scored:
        start = problem._work.clock()
        try:
            scores = run()
        except PluginError:
            if not is_intact(problem):
                self._loaded = None  # the data is sent again, unspoilt
            raise
        return Scored(scores, problem._work.clock() - start)


def _verified(choice: Choice) -> Choice:
    if choice.source and source_digest(choice.cls) != choice.source:
        raise PluginError(
            f"The worker's source of {choice.info.name!r} or of ufsbench differs from the one that "
            f"the study started with ({choice.info.origin}). Install the same everywhere and rerun."
        )
    return choice


def _warm_up() -> None:
    """Compile or load the core's kernels, so that no method's time or timeout includes that."""
    points = np.eye(12)
    kmeans(points, np.array([[0, 1]]))
    problem = Problem(points)
    numerics.stationary_point(numerics.sample_graph(problem, 2, 1.0), points[0], points[1], 0.1)
    numerics.solve_qp(sparse.csr_array(points), 9 * points[0])
