"""An inverted-file index, from faiss's k-means, flat index and result heaps.

faiss's own ``IndexIVFFlat`` takes one query at a time. Here every point is a query, so all that
visit a cell meet its members in one matrix product, which is several times as fast.
"""

import faiss
import numpy as np

from ufsbench.support.arrays import Matrix, dense
from ufsbench.support.memory import require_memory

_TRAINING_ROWS = 50  # for each cell
_LARGEST_CELL = 4  # times the average
_BLOCK_CELLS = 250_000


class Cells:
    """The points in about √n cells. ``members`` has the rows of each.

    Coordinates are kept in single precision, and relative to their cell's centre, so that an
    offset or a column of large values does not drown the differences between neighbours.
    """

    def __init__(self, points: Matrix, rng: np.random.Generator) -> None:
        n, d = points.shape
        require_memory(
            8 * n * d,
            f"Approximate search in this {n:,} × {d:,} matrix",
            "Use fewer rows or columns, or neighbours=exact.",
        )
        count = round(n**0.5)
        sample = rng.choice(n, min(n, _TRAINING_ROWS * count), replace=False)
        self._points = points
        self._origin = np.median(dense(points[sample[:1000]]), axis=0)
        self._unit = float(points.max() - points.min()) or 1.0
        kmeans = faiss.Kmeans(d, count, niter=10, seed=1, min_points_per_centroid=1)
        kmeans.train(self._at(sample).astype(np.float32))
        blocks = np.array_split(np.arange(n), -(-n // 10_000))
        cell = np.concatenate([kmeans.index.assign(self._at(rows), 1) for rows in blocks])
        self.members = [  # k-means cannot part equal rows, of which there may be very many
            piece
            for rows in _by_value(cell.ravel(), count)
            if rows.size
            for piece in np.array_split(rows, -(-rows.size // (_LARGEST_CELL * count)))
        ]
        self._centres, self._terms = np.empty((len(self.members), d)), []
        for centre, rows in zip(self._centres, self.members, strict=True):
            inside = self._at(rows)
            centre[:] = inside.mean(axis=0)
            self._terms.append(_terms(inside, centre)[:, [*range(d), d + 1, d]])
            self._terms[-1][:, :d] *= -2
        self._index = faiss.IndexFlatL2(d)
        self._index.add(self._centres)

    def search(self, rows: np.ndarray, k: int, probes: int) -> np.ndarray:
        """The k nearest to each of these rows, itself included, in its ``probes`` nearest cells."""
        faiss.omp_set_num_threads(1)  # which each thread must set for itself
        queries, probes = self._at(rows), min(probes, len(self.members))
        heaps = faiss.ResultHeap(rows.size, k)
        probed = self._index.assign(queries, probes).ravel()
        for cell, places in enumerate(_by_value(probed, len(self.members))):
            members = self.members[cell]
            for start in range(0, places.size, step := _BLOCK_CELLS // members.size + 1):
                visitors = places[start : start + step] // probes
                squares = _terms(queries[visitors], self._centres[cell]) @ self._terms[cell].T
                heaps.add_result_subset(visitors, squares, members)
        found: np.ndarray = heaps.I
        if (short := found.min(axis=1) < 0).any():  # their cells hold fewer than k points
            found[short] = self.search(rows[short], k, 4 * probes)
        return found

    def _at(self, rows: np.ndarray) -> np.ndarray:
        return (dense(self._points[rows]) - self._origin) / self._unit


def _terms(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """(x, ‖x‖², 1) for each x, whose product with (-2y, 1, ‖y‖²) is the squared distance."""
    terms = np.ones((len(points), centre.size + 2), np.float32)
    x = np.subtract(points, centre, out=terms[:, :-2])
    terms[:, -2] = np.einsum("ij,ij->i", x, x)
    return terms


def _by_value(values: np.ndarray, count: int) -> list[np.ndarray]:
    """The places of 0, of 1 and so on in ``values``."""
    ends = np.bincount(values, minlength=count).cumsum()
    return np.split(np.argsort(values.astype(np.min_scalar_type(count)), kind="stable"), ends[:-1])
