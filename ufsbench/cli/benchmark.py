"""``ufsbench key=value …``: run a study."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ufsbench.cli.common import as_path, print_configs
from ufsbench.cli.config import Config, Sweep
from ufsbench.core.keys import checked
from ufsbench.core.registry import Registry
from ufsbench.data.writers import check_table_path, write_table
from ufsbench.study.plan import StudyPart, make_plan
from ufsbench.tracking.location import Location, experiment_name

if TYPE_CHECKING:
    from ufsbench.study.execute import StudyResults

_STUDY_WIDE_KEYS = ("engine", "jobs", "timeout", "force", "tracking", "out")
"""Sweeping one of these runs a whole study for each of its values."""


@dataclass(frozen=True)
class PlannedStudy:
    """A validated plan, and how to run it. ``experiment`` is None without tracking."""

    parts: Sequence[StudyPart]
    engine: Config
    jobs: int
    timeout: float | None
    force: bool
    uri: str | None
    experiment: str | None
    out: Path | None


def run(flags: Namespace) -> int:
    registry = Registry()
    configs = Sweep("config", flags, registry).configs(flags.overrides)
    by_study: dict[str, list[Config]] = {}
    for config in configs:
        by_study.setdefault(repr([config[key] for key in _STUDY_WIDE_KEYS]), []).append(config)
    studies = [plan_study(group, registry) for group in by_study.values()]
    if flags.cfg:
        print_configs(configs, registry)
        return 0
    return max([_run_study(study, registry, flags.traceback) for study in studies])


def plan_study(configs: Sequence[Config], registry: Registry) -> PlannedStudy:
    """The study of configurations that agree in the study-wide keys."""
    config, tracking = configs[0], configs[0]["tracking"]
    jobs, timeout, force = (checked(key, config[key]) for key in ("jobs", "timeout", "force"))
    experiment = experiment_name(tracking["experiment"])
    is_tracked = checked("tracking.enabled", tracking["enabled"])
    parts = make_plan(configs, registry)
    if out := as_path(config["out"]):
        inputs = [path for part in parts for path in part.source.inputs]
        check_table_path(out, [*inputs, *(Path(file.path) for file in registry.files)])
    store = tracking["uri"], experiment if is_tracked else None
    return PlannedStudy(parts, config["engine"], jobs, timeout, force, *store, out)


def execute_study(
    study: PlannedStudy, registry: Registry, quiet: bool = False
) -> tuple[StudyResults, str]:
    """The results, and how to browse them in MLflow if they are tracked."""
    from ufsbench.study.engines.dispatcher import Dispatcher
    from ufsbench.study.engines.engine import open_engine

    if location := study.experiment and Location.of(study.uri):
        location.probe(writing=True)
    engine = open_engine(study.engine, study.jobs, registry.files, study.timeout)
    with Dispatcher(engine, study.timeout) as dispatcher:
        # A worker starts while these are imported.
        from ufsbench.study.execute import Study
        from ufsbench.tracking.store import Store

        store = Store(location, study.experiment) if location and study.experiment else None
        results = Study(dispatcher, store, force=study.force, quiet=quiet).run(study.parts)
    return results, store.present(results.records) if store and results.records else ""


def _run_study(study: PlannedStudy, registry: Registry, tracebacks: bool) -> int:
    results, where_to_browse = execute_study(study, registry)
    from ufsbench.cli.summary import describe_failures

    if results.records:
        _show_and_write(results, study, registry)
        if where_to_browse:
            print(where_to_browse)
    if results.failures:
        sys.stdout.flush()
        print(f"\n{describe_failures(results.failures, tracebacks)}", file=sys.stderr)
    return 1 if results.failures else 0


def _show_and_write(results: StudyResults, study: PlannedStudy, registry: Registry) -> None:
    from ufsbench.cli.summary import summarize
    from ufsbench.report.analysis.facts import plugin_facts
    from ufsbench.results.rows import result_columns
    from ufsbench.support.text import count

    records = results.records
    facts = plugin_facts(registry, records)
    print(f"\n{summarize(records, facts)}\n")
    if all(record.data.n_classes is None for record in records):
        from ufsbench.report.build import advice

        if text := advice(records, facts):
            print(f"{text}\n")
    reused = len(records) - results.computed
    print(f"{count(results.computed, 'setting')} computed, {reused:,} already done.")
    if study.out:
        columns = result_columns(records, with_task=any(part.task_given for part in study.parts))
        write_table(study.out, list(columns), list(columns.values()))
        print(f"Wrote {study.out}.")
