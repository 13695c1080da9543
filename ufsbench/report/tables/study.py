"""The tables about the study itself: its data sets and the time that methods took."""

from __future__ import annotations

from ufsbench.report.analysis.results import Results
from ufsbench.report.tables.cells import method_cell
from ufsbench.report.tables.table import Cell, Line, Table, numeric

TIME_CAPTION = (
    "Seconds to rank the features at one setting: scorer and post-processor as if run alone, "
    "without evaluation, and the median where there are several settings. No labels are involved."
)


def seconds(results: Results) -> dict[str, dict[str, float]]:
    """The time of each method that was timed, by data set."""
    times: dict[str, dict[str, float]] = {}
    for method in filter(None, [*results.methods, results.control]):
        for data in results.columns:
            if (spent := results.seconds(method, data)) is not None:
                times.setdefault(method, {})[data] = spent
    return times


def time_table(results: Results) -> Table | None:
    lines = [
        Line(
            [method_cell(results, method)]
            + [numeric(by_data.get(data), "{:.3f}".format) for data in results.columns],
            kind="control" if method == results.control else "",
        )
        for method, by_data in seconds(results).items()
    ]
    return Table("time", TIME_CAPTION, ["Method", *results.columns], lines) if lines else None


def data_table(results: Results) -> Table:
    lines = []
    for label, column in results.columns.items():
        info = column.info
        counts = [r.counts for r in column.records if r.counts and r.base.role != "level"]
        sizes = [info.n_samples, info.n_features, info.n_classes, info.n_clusters]
        sizes += [max(counts[0]) if counts else None, len(column.records)]
        words = [label, info.checksum[:12], info.scale]
        lines.append(Line([*map(Cell, words), *(numeric(size, str) for size in sizes)]))
    header = ["Data set", "Checksum", "Scale", "Samples", "Features", "Classes", "Clusters"]
    return Table(
        name="data",
        caption="The data sets. Each is averaged over the feature counts that it ran at, up to the "
        "largest shown.",
        header=[*header, "Largest count", "Results"],
        lines=lines,
        left=3,
    )
