"""The computing end of a study. A worker holds one workload and the work shared on it."""

from __future__ import annotations

import copy
import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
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
from ufsbench.core.ties import ties_warning
from ufsbench.core.trials import trial_seeds
from ufsbench.evaluation.evaluator import Evaluator, Measured
from ufsbench.evaluation.kmeans import contingency, kmeans
from ufsbench.results.records import CLUSTER, SHUFFLED, Curve, Record
from ufsbench.study.engines.artifacts import artifacts_of
from ufsbench.study.engines.faults import Forgotten, UnfitWorker
from ufsbench.study.fingerprint import source_digest
from ufsbench.study.plan import Pipeline
from ufsbench.study.row_order import drawn_order, in_own_order
from ufsbench.study.settings import MethodSetting
from ufsbench.study.workload import Workload
from ufsbench.support.clock import not_counting_set_up, work_clock
from ufsbench.support.errors import PluginError
from ufsbench.support.output import spreadsheet_text

Fits = dict[int, Scores]
"""A method's scores in one trial, by the count that they were fitted for. Most scorers are fitted
once, for the largest count."""


@dataclass(frozen=True)
class Notice:
    """A warning that arose in a method. The study shows it once for each ``place`` in the code."""

    who: str
    message: str
    place: str
    category: type[Warning] = UserWarning


@dataclass(frozen=True)
class Scored:
    """A method's ``fits`` in each trial, without the constant features, and its time for one."""

    fits: list[Fits]
    seconds: float
    notices: list[Notice]


@dataclass(frozen=True)
class Finished:
    """A pipeline's result, what is stored beside it, and the subsets evaluated on the way."""

    record: Record
    diagnostics: Mapping[str, Any]
    files: dict[str, str]
    subsets: dict[bytes, Measured]
    notices: list[Notice]
    ended: float = field(default_factory=time.time)


class _LoadedWorkload:
    """A workload with a problem for each trial, and an evaluator for all of them.

    A problem holds the seen rows' values and batches and nothing else. That keeps labels and unseen
    rows from the methods. ``orders`` has each problem's order of rows, if they are shuffled.
    """

    def __init__(self, workload: Workload) -> None:
        trials = copy.deepcopy(workload.trials())  # a faulty plugin may write to its data
        self.workload = replace(workload, trials=tuple)
        seeds = trial_seeds(workload.protocol.seed, len(trials))
        self.problems: list[Problem] = []
        self.orders: list[np.ndarray] = []
        for trial, seed in zip(trials, seeds, strict=True):
            seen = trial.seen
            if workload.info.row_order == SHUFFLED:
                self.orders.append(drawn_order(seen.X.shape[0], seed))
                seen = seen.take(self.orders[-1])
            problem = Problem(
                seen.X,
                n_clusters=workload.info.n_clusters,
                seed=seed,
                batch=seen.batch,
                log_base=seen.log_base,
            )
            self.problems.append(problem)
        metrics = [_verified(metric).cls for metric in workload.metrics]
        self.evaluator = Evaluator(trials, workload.protocol, metrics)
        self.width = trials[0].seen.X.shape[1]
        named = trials if workload.wants_files else ()
        self.name_cells = [tuple(map(spreadsheet_text, t.seen.feature_names)) for t in named]

    def restored(self, trial: int, count: int, scores: Scores) -> Scores:
        """A fit in the data's own terms: with its constant features, and its rows in order."""
        problem, diagnostics = self.problems[trial], scores.diagnostics
        if self.orders:
            other_sizes = {scores.values.size, count}
            diagnostics = in_own_order(diagnostics, self.orders[trial], other_sizes)
        return replace(scores, values=all_scores(problem, scores.values), diagnostics=diagnostics)


class Worker:
    """Its methods are called by name, through a channel. It computes on one thread."""

    def __init__(self) -> None:
        self._loaded: _LoadedWorkload | None = None
        _warm_up()
        self._limits = threadpool_limits(1)
        # JAX reads this when it starts, and otherwise takes a thread for each core.
        self._nproc, os.environ["NPROC"] = os.environ.get("NPROC"), "1"

    def close(self) -> None:
        self._limits.restore_original_limits()
        os.environ.pop("NPROC", None)
        if self._nproc is not None:
            os.environ["NPROC"] = self._nproc

    def ready(self) -> None:
        """Return once the worker has started."""

    def load(self, workload: Workload) -> None:
        self._loaded = None  # first, so that two workloads are never in memory together
        self._loaded = _LoadedWorkload(workload)

    def score(self, token: str, base: MethodSetting) -> Scored:
        """Run a scorer in every trial."""
        counts = self._current(token).workload.counts
        with contained(describe(base.cls)):
            per_count = fits_per_count(_verified(base).build())
        counts = counts if per_count else counts[-1:]
        return self._fit(
            token, base, counts, lambda _, problem, m: run_scorer(base.build(), problem)
        )

    def finish(
        self, token: str, pipeline: Pipeline, scored: Scored, subsets: dict[bytes, Measured]
    ) -> Finished:
        """Re-rank a scorer's output and evaluate it. ``subsets`` are known from other workers."""
        loaded = self._current(token)
        workload, evaluator = loaded.workload, loaded.evaluator
        final = self._rerank(token, pipeline.post, scored)
        fits = [
            {count: loaded.restored(trial, count, scores) for count, scores in by_count.items()}
            for trial, by_count in enumerate(final.fits)
        ]
        is_level = pipeline.base.info.role == "level"
        counts = (loaded.width,) if is_level else workload.counts
        sets = [_best_columns(by_count, counts) for by_count in fits]

        evaluator.known.update(subsets)
        known, start = len(evaluator.known), work_clock()
        with _noting_warnings("The evaluation") as notices, not_counting_set_up():
            curves = evaluator.measure(*sets).tolist()
        seconds = work_clock() - start
        new_subsets = islice(reversed(evaluator.known.items()), len(evaluator.known) - known)

        has_one_ranking = workload.task.info.name == CLUSTER.name and not is_level
        chosen = tuple(tuple(columns.tolist()) for columns in sets[0]) if has_one_ranking else ()
        every_fit = [scores for by_count in fits for scores in by_count.values()]
        record = replace(
            workload.blank_record(pipeline),
            counts=counts,
            metrics={
                metric.info.name: _curve(metric, *curve)
                for metric, curve in zip(workload.metrics, curves, strict=True)
            },
            top=chosen[-1] if chosen else (),
            sets=chosen if len(fits[0]) > 1 else (),
            seconds={"base": scored.seconds, "post": final.seconds, "evaluation": seconds},
            converged=all(scores.converged for scores in every_fit),
            convex=all(scores.convex for scores in every_fit),
        )
        return Finished(
            record,
            diagnostics=fits[0][max(fits[0])].diagnostics,
            files=_files(fits, loaded.name_cells),
            subsets=dict(new_subsets),
            notices=scored.notices + final.notices + notices + _ties(pipeline, final, counts[0]),
        )

    def _current(self, token: str) -> _LoadedWorkload:
        if self._loaded is None or self._loaded.workload.token != token:
            raise Forgotten
        return self._loaded

    def _rerank(self, token: str, post: MethodSetting, scored: Scored) -> Scored:
        if post.cls is None:
            return Scored(scored.fits, 0.0, [])

        def rerank(trial: int, problem: Problem, count: int) -> Scores:
            before = scored.fits[trial][count]
            return combine(before, run_post(post.build(), problem, before.values))

        return self._fit(token, _verified(post), tuple(scored.fits[0]), rerank)

    def _fit(
        self,
        token: str,
        method: MethodSetting,
        counts: tuple[int, ...],
        run: Callable[[int, Problem, int], Scores],
    ) -> Scored:
        """Call ``run(trial, problem, count)`` for each trial and count, and time it."""
        problems, seconds = self._current(token).problems, 0.0
        fits: list[Fits] = [{} for _ in problems]
        with _noting_warnings(describe(method.cls)) as notices, not_counting_set_up():
            for trial, problem in enumerate(problems):
                start = problem._work.start_clock()
                try:
                    for count in counts:
                        problem.n_features = count
                        fits[trial][count] = run(trial, problem, count)
                except PluginError:
                    if not is_intact(problem):
                        self._loaded = None  # the data is sent again, unspoilt
                    raise
                seconds += problem._work.clock() - start
        return Scored(fits, seconds / len(problems), notices)


def _ties(pipeline: Pipeline, final: Scored, count: int) -> list[Notice]:
    """A notice if column order decides most of the picks at the smallest count."""
    fits = final.fits[0]
    message = ties_warning(fits.get(count, fits[max(fits)]).values, count)
    who = describe(pipeline.post.cls or pipeline.base.cls)
    return [Notice(who, message, "ties")] if message and pipeline.base.info.role == "method" else []


def _best_columns(fits: Fits, counts: tuple[int, ...]) -> list[np.ndarray]:
    """The chosen columns at each count: from that count's own fit, or else from the largest's."""
    rankings = {count: order(scores.values) for count, scores in fits.items()}
    return [rankings.get(count, rankings[max(fits)])[:count] for count in counts]


def _curve(metric: MethodSetting, mean: list[float], std: list[float]) -> Curve:
    higher_is_better, needs_labels = (
        bool(metric.cls.higher_is_better),
        bool(metric.cls.needs_labels),
    )
    return Curve(tuple(mean), tuple(std), higher_is_better, needs_labels, metric.info.code)


def _files(fits: list[Fits], name_cells: list[tuple[str, ...]]) -> dict[str, str]:
    """The run's files. With several trials, each name starts with the trial's number."""
    files: dict[str, str] = {}
    for trial, cells in enumerate(name_cells):
        prefix = f"trial{trial + 1}_" if len(fits) > 1 else ""
        files |= {prefix + name: text for name, text in artifacts_of(fits[trial], cells).items()}
    return files


@contextmanager
def _noting_warnings(who: str) -> Iterator[list[Notice]]:
    """Collect the block's warnings. The list is filled when the block ends."""
    notices: list[Notice] = []
    with warnings.catch_warnings(record=True) as caught:
        yield notices
    for place, warning in {f"{w.filename}:{w.lineno}": w for w in reversed(caught)}.items():
        # A library's own class of warning may not be importable where the study runs.
        category = next(c for c in warning.category.__mro__ if c.__module__ == "builtins")
        notices.append(Notice(who, str(warning.message), place, category))


def _verified(setting: MethodSetting) -> MethodSetting:
    if setting.source and source_digest(setting.cls) != setting.source:
        raise UnfitWorker(
            f"The worker's source of {setting.info.name!r} or of ufsbench differs from the one "
            f"that the study started with ({setting.info.origin}). Install the same everywhere and "
            "rerun."
        )
    return setting


def _warm_up() -> None:
    """Compile or load the core's kernels, so that no method's time or timeout includes that."""
    points = np.eye(12)
    contingency(kmeans(points, np.array([[0, 1]])), np.zeros(12, np.int64))
    problem = Problem(points)
    numerics.stationary_point(numerics.sample_graph(problem, 2, 1.0), points[0], points[1], 0.1)
    numerics.solve_qp(sparse.csr_array(points), 9 * points[0])
