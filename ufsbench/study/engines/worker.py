"""The computing end of a study. A worker holds one data set and the work shared on it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from ufsbench import numerics
from ufsbench.core.containment import contained, describe
from ufsbench.core.plugin import Scores, fits_per_count
from ufsbench.core.problem import Problem
from ufsbench.core.ranking import all_scores, combine, is_intact, order, run_post, run_scorer
from ufsbench.evaluation.evaluator import Evaluator, Measured
from ufsbench.evaluation.kmeans import contingency, kmeans
from ufsbench.results.records import Curve, Record
from ufsbench.study.engines.artifacts import artifacts_of
from ufsbench.study.engines.faults import Forgotten
from ufsbench.study.fingerprint import source_digest
from ufsbench.study.settings import Choice
from ufsbench.study.workload import Workload
from ufsbench.support.errors import PluginError


@dataclass(frozen=True)
class Scored:
    """A scorer's output on the features that are not constant, and the time it took.

    ``fits`` has the scores by the count that they were fitted for. Most scorers are fitted once,
    for the largest.
    """

    fits: dict[int, Scores]
    seconds: float


@dataclass(frozen=True)
class Finished:
    """A setting's result, what is stored beside it, and the subsets evaluated on the way."""

    record: Record
    diagnostics: Mapping[str, Any]
    files: dict[str, str]
    subsets: dict[bytes, Measured]
    ended: float = field(default_factory=time.time)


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
        workload, problem, _ = self._current(token)
        with contained(describe(base.cls)):
            per_count = fits_per_count(_verified(base).build())
        counts = workload.counts if per_count else workload.counts[-1:]
        return self._timed(problem, counts, lambda _: run_scorer(base.build(), problem))

    def finish(
        self, token: str, base: Choice, post: Choice, scored: Scored, subsets: dict[bytes, Measured]
    ) -> Finished:
        """Re-rank a scorer's output and evaluate it. ``subsets`` are known from other workers."""
        workload, problem, evaluator = self._current(token)
        fits, seconds = scored.fits, {"base": scored.seconds, "post": 0.0}
        if post.cls:
            build = _verified(post).build
            after = self._timed(problem, fits, lambda m: run_post(build(), problem, fits[m].values))
            fits, seconds["post"] = (
                {m: combine(fits[m], after.fits[m]) for m in fits},
                after.seconds,
            )
        fits = {m: replace(s, values=all_scores(problem, s.values)) for m, s in fits.items()}
        rankings, largest = {m: order(s.values) for m, s in fits.items()}, max(fits)
        is_level = base.info.role == "level"
        counts = (workload.info.n_features,) if is_level else workload.counts
        sets = [rankings.get(m, rankings[largest])[:m] for m in counts]
        evaluator.known.update(subsets)
        known, start = len(evaluator.known), time.perf_counter()
        curves = evaluator.measure(sets).tolist()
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
            top=() if is_level else tuple(sets[-1].tolist()),
            seconds=seconds,
            converged=all(scores.converged for scores in fits.values()),
            convex=all(scores.convex for scores in fits.values()),
            sets=tuple(tuple(chosen.tolist()) for chosen in sets) if len(fits) > 1 else (),
        )
        new = islice(reversed(evaluator.known.items()), len(evaluator.known) - known)
        files = artifacts_of(fits, workload.name_cells) if workload.name_cells else {}
        return Finished(record, fits[largest].diagnostics, files, dict(new))

    def _current(self, token: str) -> tuple[Workload, Problem, Evaluator]:
        if self._loaded is None or self._loaded[0].token != token:
            raise Forgotten
        return self._loaded

    def _timed(
        self, problem: Problem, counts: Iterable[int], run: Callable[[int], Scores]
    ) -> Scored:
        start, fits = problem._work.start_clock(), {}
        try:
            for count in counts:
                problem.n_features = count
                fits[count] = run(count)
        except PluginError:
            if not is_intact(problem):
                self._loaded = None  # the data is sent again, unspoilt
            raise
        return Scored(fits, problem._work.clock() - start)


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
    contingency(kmeans(points, np.array([[0, 1]])), np.zeros(12, np.int64))
    problem = Problem(points)
    numerics.stationary_point(numerics.sample_graph(problem, 2, 1.0), points[0], points[1], 0.1)
    numerics.solve_qp(sparse.csr_array(points), 9 * points[0])
