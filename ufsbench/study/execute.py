"""A study from start to end: load the data, skip what is stored, run and log the rest."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

from tqdm import tqdm

from ufsbench.core.dataset import Dataset, describe_dataset
from ufsbench.core.plugin import require_clusters
from ufsbench.data.source import Source
from ufsbench.results.records import CLUSTER, FailedSetting, Record
from ufsbench.results.versions import Version
from ufsbench.study.engines.dispatcher import Dispatcher, Job
from ufsbench.study.engines.faults import Fault
from ufsbench.study.plan import StudyPart
from ufsbench.study.workload import Workload, make_workload, prepared
from ufsbench.support.errors import UfsbenchError
from ufsbench.support.remedy import Key, Remedy
from ufsbench.support.text import printable

if TYPE_CHECKING:
    from ufsbench.study.engines.worker import Finished, Notice

_NOT_TRIED_AGAIN = Remedy("That was in an earlier study; {} tries it again.", Key("force", True))


class ResultStore(Protocol):
    """What a study asks of the place that keeps its results. ``tracking.store`` provides it."""

    @property
    def is_new(self) -> bool: ...

    def open(self, asked: Sequence[Record], versions: Sequence[Version]) -> None: ...

    def settings_per_method(self, asked: Sequence[Record]) -> dict[str, int]: ...

    def finished(self) -> dict[str, Record]: ...

    def failed(self) -> dict[str, FailedSetting]: ...

    def require_writable(self) -> None: ...

    def log_failure(self, failure: FailedSetting, config: Mapping[str, Any]) -> None: ...

    def log(
        self,
        record: Record,
        *,
        ended: float,
        diagnostics: Mapping[str, Any],
        files: Mapping[str, str],
        config: Mapping[str, Any],
        gridded: Sequence[str],
    ) -> None: ...

    def reconcile(self) -> None: ...


@dataclass(frozen=True)
class Failure:
    """A setting that failed or, if ``method`` is empty, a data set that could not be used.

    ``task`` is empty if the data could not be read or scaled, which stops every task on it.
    """

    data: str
    method: str
    fault: Fault
    task: str = ""


@dataclass
class StudyResults:
    """Records in the plan's order, whether ``computed`` now or found in the store."""

    records: list[Record] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    computed: int = 0


class Study:
    """``store`` is None to run without tracking, and ``quiet`` hides the progress."""

    def __init__(
        self, dispatcher: Dispatcher, store: ResultStore | None, force: bool, quiet: bool
    ) -> None:
        self._dispatcher, self._store, self._force, self._quiet = dispatcher, store, force, quiet
        self._parts: dict[Workload, StudyPart] = {}
        self._results = StudyResults()
        self._warned: set[tuple[str, str]] = set()

    def run(self, parts: Sequence[StudyPart]) -> StudyResults:
        self._load(parts)
        # A store that is yet to be made holds nothing, so making it waits until workers are busy.
        is_stored = bool(self._store and self._parts and not self._store.is_new)
        if is_stored:
            self._size_controls_from_store()
        jobs = {job: _result_key(job) for job in self._runnable_jobs()}
        resumes = is_stored and not self._force
        done = self._already_done(jobs) if resumes else {}
        failed = self._store.failed() if self._store and resumes else {}
        # Settings that are the same in all but the data's name are computed once.
        todo: dict[tuple[str, ...], Job] = {}
        for job, key in jobs.items():
            if key in done:
                continue
            if (earlier := failed.get(key[0])) and self._would_fail_again(earlier, job):
                self._fail(job, Fault(earlier.reason, is_refusal=True, remedy=_NOT_TRIED_AGAIN))
            else:
                todo.setdefault(key, job)
        if self._store and is_stored and todo:
            self._store.require_writable()
        self._dispatcher.start(list(todo.values()))
        if jobs and not is_stored:
            self._open_store()
        with self._progress(len(todo)) as progress:
            for job, result in self._dispatcher.outcomes():
                if isinstance(result, Fault):
                    self._fail(job, result)
                    self._store_failure(job, result)
                else:
                    self._accept(job, result)
                    done[jobs[job]] = result.record
                progress.update()
        if self._store and todo:
            self._store.reconcile()
        self._results.records = [_as_asked(done[key], j) for j, key in jobs.items() if key in done]
        return self._results

    def _load(self, parts: Sequence[StudyPart]) -> None:
        """Make each part's workload. A part whose data fails is reported and left out."""
        loaded: dict[str, Dataset | None] = {}
        scaled: dict[tuple[str, str], Dataset | None] = {}
        for part in parts:
            source, task = part.source, ""
            key = repr([item for item in source.config.items() if item[0] != "scale"])
            try:
                # None stays in place if a step fails, so that the failure is reported once.
                if key not in loaded:
                    loaded[key] = None
                    loaded[key] = self._read(source)
                if (dataset := loaded[key]) and (key, source.scale) not in scaled:
                    scaled[key, source.scale] = None
                    scaled[key, source.scale] = prepared(dataset, source.scale)
                if data := scaled.get((key, source.scale)):
                    task = part.task.info.name
                    self._parts[make_workload(part, data, bool(self._store))] = part
            except UfsbenchError as error:
                self._results.failures.append(Failure(source.name, "", Fault.of(error), task))
                if len(parts) > 1:
                    where = f" of {task}" if task and part.task_given else ""
                    self._say(f"{source.name}: left out{where}, for the reason given at the end")

    def _read(self, source: Source) -> Dataset:
        dataset = source.load()
        self._say(f"{source.name}: {describe_dataset(dataset)}")
        return dataset

    def _open_store(self) -> None:
        """Have the store read the runs of the study's settings. It skips those read before."""
        if not self._store:
            return
        settings, asked = set(), []
        for workload, part in self._parts.items():
            settings |= {("metric", metric) for metric in workload.metrics}
            settings |= {("task", part.task)} if part.task.info is not CLUSTER else set()
            for pipeline in part.pipelines.values():
                settings |= {("base", pipeline.base), ("post", pipeline.post)}
                asked.append(workload.blank_record(pipeline))
        self._store.open(asked, [setting.version(group) for group, setting in settings])

    def _size_controls_from_store(self) -> None:
        """A report sets the random control against all of a method's stored settings, so earlier
        studies can call for more draws than this one's settings do."""
        assert self._store
        self._open_store()
        has_grown = False
        for workload, part in self._parts.items():
            if part.controls:
                asked = [workload.blank_record(pipeline) for pipeline in part.pipelines.values()]
                part.size_controls(self._store.settings_per_method(asked))
                has_grown |= len(part.pipelines) > len(asked)
        if has_grown:
            self._open_store()

    def _runnable_jobs(self) -> Iterable[Job]:
        for workload, part in self._parts.items():
            for pipeline in part.pipelines.values():
                job = Job(workload, pipeline)
                try:
                    require_clusters(
                        [pipeline.base.cls, pipeline.post.cls], workload.info.n_clusters
                    )
                except UfsbenchError as error:
                    self._fail(job, Fault.of(error))
                else:
                    yield job

    def _already_done(self, jobs: dict[Job, tuple[str, ...]]) -> dict[tuple[str, ...], Record]:
        """The stored results that have every metric asked for, computed by today's code."""
        assert self._store
        stored, done = self._store.finished(), {}
        for key in jobs.values():
            setting, row_order, *metrics = key
            if (record := stored.get(setting)) and record.data.row_order == row_order:
                curves = [record.metrics.get(name) for name in metrics]
                if all(curve and not curve.outdated for curve in curves):
                    done[key] = record
        return done

    def _would_fail_again(self, earlier: FailedSetting, job: Job) -> bool:
        now = self._as_failure(job, earlier.reason)
        conditions = [(f.record.code, f.timeout, f.metric_codes) for f in (earlier, now)]
        return conditions[0] == conditions[1]

    def _as_failure(self, job: Job, reason: str) -> FailedSetting:
        record = job.workload.blank_record(job.pipeline)
        codes = {metric.info.name: metric.info.code for metric in job.workload.metrics}
        return FailedSetting(record, reason, self._dispatcher.timeout, codes)

    def _store_failure(self, job: Job, fault: Fault) -> None:
        if self._store and fault.is_lasting:
            failure = self._as_failure(job, fault.worded())
            config = _run_config(failure.record, self._parts[job.workload], failure.metric_codes)
            self._store.log_failure(failure, config)

    def _accept(self, job: Job, result: Finished) -> None:
        self._results.computed += 1
        for notice in result.notices:
            self._warn_once(notice, job)
        if self._store:
            gridded = [
                f"{group}.{name}"
                for group, setting in (("base", job.pipeline.base), ("post", job.pipeline.post))
                for name in setting.info.params
                if len(setting.cls.params[name].grid) > 1
            ]
            self._store.log(
                result.record,
                ended=result.ended,
                diagnostics=result.diagnostics,
                files=result.files,
                config=_run_config(result.record, self._parts[job.workload], result.record.metrics),
                gridded=gridded,
            )

    def _warn_once(self, notice: Notice, job: Job) -> None:
        if (notice.who, notice.place) not in self._warned:
            self._warned.add((notice.who, notice.place))
            message = f"{notice.who}, on {job.workload.info.name}: {notice.message}"
            with tqdm.external_write_mode(file=sys.stderr):
                warnings.warn(message, notice.category, stacklevel=1)

    def _progress(self, total: int) -> tqdm:
        on_screen = sys.stderr.isatty()
        return tqdm(
            total=total,
            disable=self._quiet or not total,
            leave=not on_screen,
            mininterval=0.2 if on_screen else 10,
            smoothing=0.02,
            bar_format="{n}/{total} settings |{bar:30}| {elapsed} so far, {remaining} left",
        )

    def _fail(self, job: Job, fault: Fault) -> None:
        data, task = job.workload.info.name, job.workload.task.info.name
        self._results.failures.append(Failure(data, job.pipeline.row, fault, task))

    def _say(self, line: str) -> None:
        if not self._quiet:
            print(printable(line), file=sys.stderr)


def _result_key(job: Job) -> tuple[str, ...]:
    """The digest of the job's setting, its order of rows, and the names of its metrics."""
    setting = job.workload.blank_record(job.pipeline).setting
    return setting, job.workload.info.row_order, *(m.info.name for m in job.workload.metrics)


def _as_asked(record: Record, job: Job) -> Record:
    """The record under the name that the data has now, with just the metrics asked for."""
    names = [metric.info.name for metric in job.workload.metrics]
    return replace(record, data=job.workload.info, metrics={n: record.metrics[n] for n in names})


def _run_config(record: Record, part: StudyPart, metrics: Iterable[str]) -> dict[str, Any]:
    """The resolved configuration of one run, from which it can be repeated."""
    protocol = asdict(record.protocol) | {"counts": list(record.protocol.counts)}
    return {
        "data": dict(part.source.config),
        **{group: {"name": info.name, **info.params} for group, info in record.plugins.items()},
        **({"label": record.label} if record.label else {}),
        "seed": protocol.pop("seed"),
        "n_clusters": part.n_clusters,
        "eval": protocol | {"metrics": list(metrics)},
    }
