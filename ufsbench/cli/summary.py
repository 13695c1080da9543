"""What is printed after a study."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean

from ufsbench.report.analysis.rules import best_setting, changed_params, default_setting
from ufsbench.results.records import Record, circumstances, show_setting
from ufsbench.results.rows import swept_keys
from ufsbench.study.execute import Failure
from ufsbench.support.text import count, text_table

Row = tuple[str, str, Sequence[Record], str]
"""The method, how its setting was chosen, the records whose mean is shown, and the setting."""
_MOST_COLUMNS = 12
"""More data sets than this are averaged, so that the table fits a screen."""


def summarize(records: Sequence[Record]) -> str:
    """Each method at its default and at its best: by metric, or by data set if there are many."""
    swept = swept_keys(records)
    cases: dict[str, list[Record]] = {}
    for record in records:
        label = show_setting({key: circumstances(record)[key] for key in swept})
        cases.setdefault(f"{record.data.name} {label}".strip(), []).append(record)
    if len(cases) > 2:
        tables = [_by_data(cases)]
    else:
        tables = [_by_metric(name, group) for name, group in cases.items()]
    return "\n\n".join(tables + _caveats(records))


def _by_metric(name: str, records: list[Record]) -> str:
    metrics = list(dict.fromkeys(metric for record in records for metric in record.metrics))
    table = [["method", "setting", *metrics, ""]]
    for method, rule, shown, setting in _rows(records, metrics[0]):
        table.append([method, rule, *(_cell(shown, metric) for metric in metrics), setting])
    counts = next((r.counts for r in records if r.base.role != "level"), records[0].counts)
    span = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
    title = f"{name}: mean over {span} features, {count(records[0].protocol.repeats, 'repeat')}"
    return f"{title}\n{text_table(table, right=range(2, 2 + len(metrics)))}"


def _by_data(cases: dict[str, list[Record]]) -> str:
    metric = next(iter(next(iter(cases.values()))[0].metrics))
    cells: dict[tuple[str, str], dict[str, Sequence[Record]]] = {}
    for name, records in cases.items():
        for method, rule, shown, _ in _rows(records, metric):
            cells.setdefault((method, rule), {})[name] = shown
    if len(cases) <= _MOST_COLUMNS:
        over, table = "the feature counts", [["method", "setting", *cases]]
        for key, row in cells.items():
            table.append([*key, *(_cell(row.get(name, ()), metric) for name in cases)])
    else:
        over, table = (
            "the feature counts and the data",
            [["method", "setting", metric, "data sets"]],
        )
        for key, row in cells.items():
            mean = fmean(fmean(r.mean(metric) for r in shown) for shown in row.values())
            table.append([*key, f"{mean:.4f}", str(len(row))])
    title = f"{metric}, mean over {over} (`ufsbench report` has more)"
    return f"{title}\n{text_table(table, right=range(2, len(table[0])))}"


def _rows(records: Sequence[Record], metric: str) -> Iterator[Row]:
    methods: dict[str, list[Record]] = {}
    for record in records:
        methods.setdefault(record.method, []).append(record)
    for method, settings in sorted(methods.items(), key=lambda m: m[1][0].base.role != "method"):
        first = default_setting(settings)
        varying = [k for k in first.params if any(r.params[k] != first.params[k] for r in settings)]
        if first.base.role == "control" and method == first.base.name and len(settings) > 1:
            yield method, f"mean of {len(settings)}", settings, ""
        else:
            rule = "as given" if changed_params(first) else "default"
            yield method, rule, [first], _setting(first, varying)
        if len(settings) > 1 and metric in first.metrics:
            best = best_setting(settings, metric)
            picked = "with labels" if best.metrics[metric].needs_labels else f"by {metric}"
            rule = f"best of {len(settings)}, picked {picked}"
            yield method, rule, [best], _setting(best, varying)


def _setting(record: Record, varying: Sequence[str]) -> str:
    shown = {key: record.params[key] for key in varying} | changed_params(record)
    marks = ["(non-convex)"] * (not record.convex) + ["(not converged)"] * (not record.converged)
    return " ".join([show_setting(shown), *marks])


def _cell(records: Sequence[Record], metric: str) -> str:
    values = [record.mean(metric) for record in records if metric in record.metrics]
    return f"{fmean(values):.4f}" if values else "-"


def _caveats(records: Sequence[Record]) -> list[str]:
    lines = []
    if nonconvex := sum(not record.convex for record in records):
        lines.append(f"Non-convex, so solved to a stationary point: {count(nonconvex, 'setting')}.")
    if short := [record for record in records if not record.converged]:
        where: dict[str, Counter[str]] = {}
        for record in short:
            where.setdefault(record.method, Counter())[record.data.name] += 1
        places = "; ".join(
            f"{method} on {', '.join(data)} ({count(data.total(), 'setting')})"
            for method, data in where.items()
        )
        lines.append(f"Warning: a solver stopped short of convergence in {places}.")
    widths = {(r.data.name, r.data.n_features, r.protocol.counts): None for r in records}
    if narrow := {name: d for name, d, asked in widths if asked[0] <= d < asked[-1]}:
        places = ", ".join(f"{name} has {d}" for name, d in narrow.items())
        lines.append(f"Counts above the number of features are left out: {places}.")
    if small := {name: d for name, d, asked in widths if d < asked[0]}:
        places = ", ".join(f"1 to {d} for {name}" for name, d in small.items())
        lines.append(f"With too few features for the default counts, the counts are {places}.")
    return ["\n".join(lines)] if lines else []


def describe_failures(failures: Sequence[Failure], with_tracebacks: bool) -> str:
    """Each distinct error once, after the data sets and methods that it struck."""
    by_message: dict[str, list[Failure]] = {}
    for failure in failures:
        by_message.setdefault(failure.fault.worded(), []).append(failure)
    lines = []
    for message, same in by_message.items():
        data = ", ".join(dict.fromkeys(failure.data for failure in same))
        methods = ", ".join(dict.fromkeys(failure.method for failure in same))
        what = f"{methods} on {data} ({count(len(same), 'setting')})" if methods else data
        if with_tracebacks:
            lines.append(same[0].fault.traceback)
        lines.append(f"Failed: {what}. {message}")
    if not with_tracebacks and any(f.fault.traceback and not f.fault.is_refusal for f in failures):
        lines.append("--traceback shows where.")
    return "\n".join(lines)
