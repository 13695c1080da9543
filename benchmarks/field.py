"""`preset=field` and its report as whole commands, and what each method costs in it."""

import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.measure import header, require, row, run_command
from ufsbench.tracking.location import Location
from ufsbench.tracking.reading import read_records


def commands(folder):
    header("command", "time")
    for label, arguments in [
        ("`preset=field`", ["preset=field", "out=field.csv"]),
        ("`preset=field`, already done", ["preset=field"]),
        ("its `report out=report/`", ["report", "out=report"]),
    ]:
        seconds, _, status = run_command(arguments, folder)
        require(status < 2, f"{label} exited with {status}")  # 1 if a data set is absent
        row(label, f"{seconds:.0f} s")


def methods(folder):
    """A post-processor's time is its own, after the scorer with which it took longest."""
    seconds = defaultdict(dict)
    for record in read_records(Location.of(str(Path(folder, "mlflow.db"))), "ufsbench"):
        step = "base" if record.method == record.base.name else "post"
        if record.base.role == "method":
            name, where = getattr(record, step).name, record.data.name
            seconds[name][where] = max(seconds[name].get(where, 0), record.seconds[step])
    header("method", "data sets", "all of them, s", "the slowest, s")
    for name, times in sorted(seconds.items(), key=lambda item: sum(item[1].values())):
        slowest = max(times, key=times.get)
        row(name, len(times), f"{sum(times.values()):.1f}", f"{times[slowest]:.1f} ({slowest})")


def run():
    with tempfile.TemporaryDirectory() as folder:
        commands(folder)
        print()
        methods(folder)
