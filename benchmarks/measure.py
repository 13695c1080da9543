"""Timing, and the tables that the sections print."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_info

from ufsbench.core.registry import Registry

PAPER = ("yale", "jaffe", "relathe", "coil20", "basehock", "madelon", "warpar10p")


@cache
def load(name):
    """A data set as a dense array, as the peers need it, and its classes numbered from 0."""
    dataset = Registry().get("data set", name).plugin.load()
    X = dataset.X if isinstance(dataset.X, np.ndarray) else dataset.X.toarray()
    return X, np.unique(dataset.y, return_inverse=True)[1]


def timed(work, patience=3):
    """(seconds, result). Quick work is run up to five more times, within ``patience`` seconds.

    The time is the median of all but the first run.
    """
    times = []
    while len(times) < 6 and ((len(times) < 2 and sum(times) < 8) or sum(times) < patience):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:] or times), result


def run_command(arguments, folder):
    """(seconds, peak bytes of the main process, exit status) of a whole ufsbench command."""
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    # A fresh interpreter starts it, since Linux charges a child with its parent's peak memory.
    script = (
        "import resource, subprocess, sys, time\n"
        "start = time.perf_counter()\n"
        "status = subprocess.run(sys.argv[1:], capture_output=True).returncode\n"
        "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss\n"
        "print(time.perf_counter() - start, peak, status)"
    )
    command = [sys.executable, "-c", script, sys.executable, "-m", "ufsbench", *arguments]
    printed = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    seconds, peak, status = map(float, printed.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024), int(status)


def in_new_folder(arguments):
    with tempfile.TemporaryDirectory() as folder:
        return run_command(arguments, folder)


def require(condition, what):
    if not condition:
        sys.exit(f"The measurement is void: {what}.")


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def ratio_header():
    header("work", "peer, s", "ufsbench, s", "ratio", "same work")


def ratio_row(work, peer, ours, agreement=""):
    row(work, f"{peer:.3g}", f"{ours:.3g}", f"{peer / ours:,.1f}×", agreement)


def describe_machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    kernels = {pool.get("architecture") for pool in threadpool_info()} - {None}
    packages = ("numpy", "scipy", "numba", "scikit-learn", "cvxopt", "skfeature-chappers", "mlflow")
    return (
        f"{models[0] if models else platform.processor()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; BLAS kernel {', '.join(kernels)}; "
        f"Python {platform.python_version()}, " + ", ".join(f"{p} {version(p)}" for p in packages)
    )
