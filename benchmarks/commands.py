"""Whole commands, from the start of the process to its end, with compiled code cached."""

import statistics
import tempfile

from benchmarks.measure import PAPER, header, in_new_folder, require, row, run_command

HEADLINE = ["post=dmrr", "base=lapscore", "data=jaffe"]
STUDY = ["preset=paper", f"data={','.join(PAPER)}"]


def report(what, runs, status=0):
    require(all(run[2] == status for run in runs), f"{what} did not exit with {status}")
    seconds = statistics.median(run[0] for run in runs)
    row(what, f"{seconds:.2f} s")
    return seconds


def run(study=STUDY):
    in_new_folder([*HEADLINE, "base=llescore"])  # compiles what is not cached
    header("command", "time")
    for argument, status in (("--help", 0), ("list", 0), ("base=lapscor", 2)):
        report(f"`{argument}`", [in_new_folder([argument]) for _ in range(5)], status)
    report(f"`{' '.join(HEADLINE)}`, new store", [in_new_folder(HEADLINE) for _ in range(5)])
    tracked, untracked = [*study, "jobs=2"], [*study, "jobs=2", "tracking.enabled=false"]
    with tempfile.TemporaryDirectory() as folder:
        # In this order, a machine whose speed drifts affects both alike.
        runs = [run_command(tracked, folder), *map(in_new_folder, (untracked, untracked, tracked))]
        two = report("`preset=paper jobs=2`", runs[0::3])
        bare = report("`preset=paper jobs=2 tracking.enabled=false`", runs[1:3])
        row("with tracking against without", f"{two / bare:.2f}×")
        one = report("`preset=paper jobs=1`", [in_new_folder([*study, "jobs=1"])])
        row("one job against two", f"{one / two:.2f}×")
        report("`preset=paper`, already done", [run_command(study, folder)])
        report("`report out=report/`", [run_command(["report", "out=report"], folder)])
