"""The time and memory that reading a large sparse .h5ad takes, stored by rows and by columns."""

import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

from benchmarks.measure import header, require, row

# The peak is Linux's VmHWM where there is one, since ru_maxrss starts from the parent's.
READ = """
import os, re, resource, sys, time
from ufsbench.data import read_file
start = time.perf_counter()
X = read_file(sys.argv[1]).X
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if os.path.exists("/proc/self/status"):
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(seconds, peak, X.data.nbytes + X.indices.nbytes + X.indptr.nbytes, X.data.sum())
"""


def write(path, n, d, form):
    """Write float32 counts with one cell in 20 filled, as anndata would, and return their sum."""
    major, minor = (n, d) if form == "csr" else (d, n)
    rng, filled, total = np.random.default_rng(0), minor // 20, 0
    with h5py.File(path, "w") as file:
        for name, length in (("obs", n), ("var", d)):
            file[f"{name}/_index"] = [f"{name}{i}" for i in range(length)]
            file[name].attrs["_index"] = "_index"
        X = file.create_group("X")
        X.attrs.update({"encoding-type": f"{form}_matrix", "shape": (n, d)})
        X["indptr"] = filled * np.arange(major + 1, dtype=np.int32)
        data = X.create_dataset("data", (major * filled,), np.float32)
        indices = X.create_dataset("indices", (major * filled,), np.int32)
        for start in range(0, major, 1000):
            shape = (min(1000, major - start), filled)
            part = slice(start * filled, (start + shape[0]) * filled)
            indices[part] = (20 * np.arange(filled) + rng.integers(20, size=shape)).ravel()
            data[part] = counts = rng.integers(1, 9, shape).ravel()
            total += counts.sum()
    return total


def run(n=100_000, d=20_000):
    header(
        "matrix, 5% full",
        "file, MB",
        "as float64, MB",
        "s",
        "peak of the process, MB",
        "peak / file",
    )
    for form in ("csr", "csc"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "cells.h5ad")
            total, size = write(path, n, d, form), path.stat().st_size
            printed = subprocess.check_output([sys.executable, "-c", READ, path], text=True)
        seconds, peak, held, found = map(float, printed.split())
        require(found == total, "the counts that were read differ from those written")
        in_file, in_memory, at_peak = (f"{value / 1e6:,.0f}" for value in (size, held, peak))
        row(
            f"{n:,} × {d:,}, {form.upper()}",
            in_file,
            in_memory,
            f"{seconds:.1f}",
            at_peak,
            f"{peak / size:.2f}",
        )
