"""Approximate nearest neighbours, for more points than exact search can take."""

from concurrent.futures import ThreadPoolExecutor
from warnings import warn

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from ufsbench.numerics.median import EXACT_UP_TO, MedianDistance
from ufsbench.numerics.neighbours import Neighbours
from ufsbench.numerics.pairs import Pairs
from ufsbench.support.arrays import Matrix
from ufsbench.support.progress import report_progress

_PROBES = (8, 12, 16, 20, 24, 28, 32, 40, 48, 64)
_RECALL, _POOR_RECALL = 0.9, 0.8
_TRIAL_ROWS, _CHUNK_ROWS = 500, 32_768


def exact_seconds(points: Matrix) -> float:
    """Roughly how long exact search takes on one core."""
    n, d = points.shape
    if not sparse.issparse(points):
        return n**2 / 2 * _pair_seconds(d)
    per_column = np.bincount(points.indices).astype(float)
    return (n**2 + per_column @ per_column) / 2 * _pair_seconds(0)


def approximation_pays(points: Matrix) -> bool:
    """Whether it is quicker than exact search. It is not for few points, or wide sparse ones."""
    n, d = points.shape
    return n > EXACT_UP_TO and 32 * n**1.5 * _pair_seconds(d) < exact_seconds(points)


def _pair_seconds(d: int) -> float:
    return (0.8 + d / 60) * 1e-9


def approximate_neighbours_and_median(points: Matrix, k: int) -> Neighbours:
    """As ``neighbours_and_median``, but each point is compared with those of a few cells only.

    Their number is the least with which a sample of the points finds 90% of its true neighbours,
    and at most 64. The distances returned are exact, and threads do not change the result.
    """
    from ufsbench.numerics._cells import Cells

    pairs, n = Pairs(points), points.shape[0]
    # A library that is loaded and not yet started reports no threads.
    threads = min(filter(None, (pool["num_threads"] for pool in threadpool_info())), default=1)

    def nearest(rows: np.ndarray, probes: int) -> tuple[np.ndarray, np.ndarray]:
        found = np.sort(cells.search(rows, k + 1, probes), axis=1)
        distances = pairs.measure(np.repeat(rows, k + 1), found.ravel()).reshape(found.shape)
        distances[found == rows[:, None]] = np.inf
        best = np.argsort(distances, axis=1, kind="stable")[:, :k]
        return np.take_along_axis(found, best, 1), np.take_along_axis(distances, best, 1)

    indices, distances = np.empty((n, k), np.int64), np.empty((n, k))
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        report_progress("Indexing the samples")
        rng = np.random.default_rng(0xCE115)
        cells = Cells(points, rng)
        trial = rng.choice(n, min(n, _TRIAL_ROWS), replace=False)
        reach = nearest(trial, len(cells.members))[1][:, -1:]
        for probes in _PROBES:
            if (recall := np.mean(nearest(trial, probes)[1] <= reach)) >= _RECALL:
                break
        if recall < _POOR_RECALL:
            warn(
                f"Approximate search finds only about {recall:.0%} of the nearest neighbours in "
                "this data. Exact search on a sample of the rows may serve better.",
                stacklevel=1,
            )
        chunks = np.array_split(np.concatenate(cells.members), -(-n // _CHUNK_ROWS))
        for done, result in enumerate(pool.map(nearest, chunks, [probes] * len(chunks))):
            indices[chunks[done]], distances[chunks[done]] = result
            report_progress("Finding approximate neighbours", (done + 1) / len(chunks))
    return indices, distances, MedianDistance(pairs).result()
