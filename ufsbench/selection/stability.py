"""How much a choice depends on the samples at hand."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, replace

import cloudpickle
import joblib
import numpy as np
from scipy import sparse

from ufsbench.core.plugin_file import PluginFile
from ufsbench.selection.choice import Choice, choose
from ufsbench.selection.request import Request
from ufsbench.support.arrays import Matrix
from ufsbench.support.errors import InputError, PluginError, UfsbenchError
from ufsbench.support.interrupts import deaf_children
from ufsbench.support.memory import available_memory
from ufsbench.support.progress import listening, report_progress


@dataclass(frozen=True)
class Stability:
    """``frequency`` is the share of the repeats that chose each column.

    ``index`` is Nogueira's, or None if every feature is kept, as then there is no choice.
    """

    frequency: np.ndarray
    index: float | None
    repeats: int
    rows: int

    def __str__(self) -> str:
        if self.index is None:
            return "Every feature that varies is kept, so there is no stability to measure."
        return (
            f"Stability {self.index:.2f} over {self.repeats} subsamples of {self.rows:,} rows "
            "(Nogueira's: 1 if the same features are always chosen, 0 for chance)."
        ).replace("-0.00", "0.00")


def nogueira(frequency: np.ndarray, repeats: int, d: int) -> float | None:
    """1 less the features' mean variance of being chosen, over that of random sets among d."""
    if (share := frequency.sum() / d) >= 1 - 1e-12:
        return None
    variance = repeats / (repeats - 1) * (frequency * (1 - frequency)).sum() / d
    return float(1 - variance / (share * (1 - share)))


def measure_stability(
    request: Request, X: Matrix, whole: Choice, repeats: int, jobs: int, files: Sequence[PluginFile]
) -> Stability:
    """Choose as many features as in ``whole`` on random halves of the rows, in ``jobs`` processes.

    ``files`` are the plugin files, which the processes have to load.
    """
    n, d = X.shape
    rows, count = (n + 1) // 2, whole.columns.size
    times = np.zeros(d)
    if count >= whole.varying:
        times[whole.columns] = 1
        return Stability(times, None, repeats, rows)
    message = cloudpickle.dumps(replace(request, count=count))
    tasks = (joblib.delayed(_repeat)(files, message, X, rows, i) for i in range(repeats))
    pool = joblib.Parallel(_jobs(jobs, repeats, X), return_as="generator_unordered")
    report_progress(f"{repeats} subsamples", 0.0)
    try:
        with deaf_children():
            results = pool(tasks)
        for done, columns in enumerate(results, 1):
            times[columns] += 1
            report_progress(f"{repeats} subsamples", done / repeats)
    except UfsbenchError as error:
        kind = InputError if isinstance(error, InputError) else PluginError
        raise kind(f"On a subsample of {rows:,} rows: {error}") from error
    except BrokenExecutor as error:
        raise PluginError("A worker died, perhaps for lack of memory. Give jobs=1.") from error
    return Stability(
        times / repeats, nogueira(times / repeats, repeats, whole.varying), repeats, rows
    )


def _jobs(asked: int, repeats: int, X: Matrix) -> int:
    """All cores for -1, as far as each has room for a few copies of half the data."""
    if asked == -1:
        size = 12 * X.nnz if sparse.issparse(X) else X.nbytes
        asked = min(joblib.cpu_count(), int((available_memory() - size) / (1.5 * size + 4e8)))
    return max(1, min(asked, repeats))


def _repeat(
    files: Sequence[PluginFile], message: bytes, X: Matrix, rows: int, number: int
) -> np.ndarray:
    for file in files:
        file.load()
    request: Request = pickle.loads(message)
    rng = np.random.default_rng([request.seed, number])
    half = X[np.sort(rng.choice(X.shape[0], rows, replace=False))]
    with listening(None), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the run on all rows has given them
        # With one seed for all, a method that only draws lots would look perfectly stable.
        return choose(replace(request, seed=int(rng.integers(2**32))), half).columns
