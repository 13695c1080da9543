"""Running the real command, and looking into what it stored."""

import csv
import os
import socket
import sqlite3
import subprocess
import sys
import textwrap
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from ufsbench import Problem
from ufsbench.core.ranking import score_features

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "ufsbench"]
QUICK = ["eval.counts=5,10", "eval.repeats=3"]
PAPER = ["yale", "jaffe", "relathe", "coil20", "basehock", "madelon", "warpar10p"]

needs_public_data = pytest.mark.skipif(
    not (os.environ.get("CI") or Path(os.environ.get("UFSBENCH_DATA", ""), "Yale.mat").exists()),
    reason="needs the public data sets: set UFSBENCH_DATA to a folder that holds them",
)


def scores(X, scorer, post=None, **options):
    return score_features(Problem(X, **{"n_clusters": 3} | options), scorer, post).values


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *arguments], capture_output=True, text=True, timeout=240, **options
    )


def rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def plugin_file(body, name="mine.py", hook="scorers", offers="Mine"):
    source = "import os, sys, time\nimport numpy as np\nimport ufsbench\n" + textwrap.dedent(body)
    Path(name).write_text(
        f"{source}\n@ufsbench.hookimpl\ndef ufsbench_{hook}():\n    return [{offers}]\n"
    )
    return f"plugins={name}"


def scorer_file(statement, name="mine.py", params=""):
    """A plugin whose scorer `mine` runs a statement, and then scores by variance."""
    return plugin_file(
        f"""
        class Mine(ufsbench.Scorer):
            {params}
            def score(self, problem):
                {statement}
                return problem.X.var(axis=0)
        """,
        name,
    )


def shipped_methods(folder):
    """The methods that have a file in a folder of shipped results."""
    return sorted(path.name.removesuffix(".jsonl.gz") for path in folder.glob("*.jsonl.gz"))


def stored(path="mlflow.db"):
    """(name, status) of each run that MLflow shows."""
    if not Path(path).exists():
        return []
    with closing(sqlite3.connect(path, timeout=30)) as database:
        query = "SELECT name, status FROM runs WHERE lifecycle_stage = 'active' ORDER BY name"
        return database.execute(query).fetchall()


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(arguments, **options):
    """A process that is killed, with all it started, when the block ends."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with psutil.Popen([str(a) for a in arguments], text=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
