"""Time and peak memory of a whole `ufsbench select`, on ten clusters planted in noise."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.measure import header, require, row, run_command

METHODS = ["base=lapscore", "base=mcfs", "base=llescore", "post=grm", "post=agrm", "post=dmrr"]
SHAPES = [(2_000, 1_000), (20_000, 1_000), (2_000, 10_000), (50_000, 500), (200, 50_000)]


def planted(n, d):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, d))
    X[:, :100] += rng.normal(size=(10, 100))[np.arange(n) % 10]
    return X


def measure(label, path, methods):
    cells = []
    for method in METHODS:
        if method not in methods:
            cells.append("")
            continue
        arguments = ["select", f"data={path.name}", method, "n=100", "n_clusters=10", "out=r.csv"]
        seconds, peak, status = run_command(arguments, path.parent)
        require(status == 0, f"{method} failed on {label}")
        cells.append(f"{seconds:.1f} s, {peak / 1e9:.2f} GB")
    row(label, *cells)


def run():
    header("samples × features", *(method.partition("=")[2] for method in METHODS))
    with tempfile.TemporaryDirectory() as folder:
        for n, d in SHAPES:
            np.save(path := Path(folder, "X.npy"), planted(n, d))
            measure(f"{n:,} × {d:,}", path, METHODS)
        X = sparse.random_array((20_000, 20_000), density=0.01, format="csr", rng=1)
        sparse.save_npz(path := Path(folder, "X.npz"), X, compressed=False)
        measure("20,000 × 20,000, 1% full", path, ["base=lapscore", "post=dmrr"])
