"""Approximate neighbours: what they change at 100,000 rows, and `select` on 1,000,000."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measure import header, require, row, run_command
from ufsbench import Problem, numerics
from ufsbench.core.ranking import order, score_features
from ufsbench.plugins.postprocessors.dmrr import DMRR
from ufsbench.plugins.scorers.lapscore import LapScore
from ufsbench.plugins.scorers.mcfs import MCFS

COMMANDS = {
    "lapscore": ["base=lapscore"],
    "mcfs": ["base=mcfs"],
    "lapscore+dmrr": ["base=lapscore", "post=dmrr", "post.neighbours=approximate"],
}


def planted(n, strengths):
    """Ten clusters in noise of deviation 1. Their centres vary by a column's strength."""
    rng = np.random.default_rng(1)
    centres = rng.normal(size=(10, len(strengths))) * strengths
    return rng.normal(size=(n, len(strengths))) + centres[np.arange(n) % 10]


def searched(X, neighbours):
    """The graph's edges, the seconds that it took, and each method's top 50."""
    problem, start = Problem(X, n_clusters=10, n_features=50), time.perf_counter()
    edges = numerics.sample_graph(problem, 5, 0.5, neighbours) > 0
    seconds = time.perf_counter() - start
    lapscore, mcfs, dmrr = (method(neighbours=neighbours) for method in (LapScore, MCFS, DMRR))
    results = (score_features(problem, *steps) for steps in ([lapscore], [mcfs], [lapscore, dmrr]))
    return edges, seconds, [set(order(result.values)[:50]) for result in results]


def against_exact(n):
    X = planted(n, np.linspace(0.7, 0, 200))  # so that no gap sets the top 50 apart
    searched(X[:12_000, :20], "approximate")  # loads the library and the compiled code
    (exact, slow, tops), (found, quick, ours) = (searched(X, s) for s in ("exact", "approximate"))
    titles = (f"{name}, of the top 50" for name in COMMANDS)
    header("samples × features", "exact, s", "approximate, s", "recall of edges", *titles)
    recall = exact.multiply(found).nnz / exact.nnz
    shared = (len(top & other) for top, other in zip(tops, ours, strict=True))
    row(f"{n:,} × 200", f"{slow:.1f}", f"{quick:.1f}", f"{recall:.3f}", *shared)


def whole_commands(n):
    header(f"`select` on {n:,} × 50", "time", "peak memory", "of 20 planted, in the top 20")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "X.npy"), planted(n, np.arange(50) >= 30))
        common = ["data=X.npy", "base.neighbours=approximate", "n=20", "n_clusters=10"]
        for name, keys in COMMANDS.items():
            out = Path(folder, f"{name}.csv")
            seconds, peak, status = run_command(["select", *keys, *common, f"out={out}"], folder)
            require(status == 0, f"{name} failed")
            top = np.loadtxt(out, delimiter=",", skiprows=1, usecols=1, max_rows=20)
            row(name, f"{seconds:.0f} s", f"{peak / 1e9:.2f} GB", np.count_nonzero(top >= 30))


def run(compared=100_000, selected=1_000_000):
    against_exact(compared)
    print()
    whole_commands(selected)
