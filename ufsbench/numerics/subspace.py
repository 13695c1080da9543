"""The leading eigenvectors of a very large graph, to modest accuracy and in bounded time.

This is subspace iteration with a Chebyshev filter. Lanczos reads the graph once for each vector
and spends as long again on keeping its vectors orthogonal. Here one pass over the graph moves a
whole block, in single precision.
"""

from warnings import warn

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ufsbench.numerics.jit import kernel
from ufsbench.support.memory import require_memory
from ufsbench.support.progress import report_progress

MAX_PASSES = 4000

_MIN_PASSES = 30  # a random start has small residuals if most eigenvalues are equal
_MAX_DEGREE = 400
_MAX_GAIN = 1e4  # of one filter; with more, single precision would lose the block's last vectors
_ANGLE, _ROUNDING = 1e-2, 5e-7


def leading_roughly(
    S: sparse.csr_array, known: sparse.csr_array, c: int
) -> tuple[np.ndarray, np.ndarray]:
    """The c leading eigenpairs of a normalised graph, apart from its ``known`` vectors.

    It stops once each residual is a hundredth of that eigenvalue's lead over the block's last.
    """
    n, width = S.shape[0], 8 * ((c + 13) // 8)
    require_memory(32 * n * width, f"Finding {c} eigenvectors of {n:,} samples")
    order = reverse_cuthill_mckee(S, symmetric_mode=True)  # neighbours then lie close in memory
    S, known = S[order][:, order], known[order]
    graph = S.data.astype(np.float32), S.indices.astype(np.uint32), S.indptr.astype(np.uint64)
    # The known vectors go as the roots of the degrees. So does the start, to keep outliers small.
    block = np.random.default_rng(0).standard_normal((n, width)) * known.sum(axis=1)[:, None]
    passes = 0
    while True:
        block -= known @ (known.T @ block)
        image = S @ block
        values, turn = linalg.eigh(block.T @ image, block.T @ block)
        block, wanted = block @ turn, values[-c:]
        residuals = np.linalg.norm(image @ turn[:, -c:] - block[:, -c:] * wanted, axis=0)
        allowed = np.maximum(_ANGLE * (wanted - values[0]), _ROUNDING)
        if passes >= _MIN_PASSES and (residuals <= allowed).all():
            break
        if passes >= MAX_PASSES:
            warn(
                "The graph's leading eigenvalues lie too close together to be told apart, so the "
                "embedding mixes their vectors. A larger k may part them.",
                stacklevel=1,
            )
            break
        report_progress("Finding eigenvectors")
        centre, half = (values[0] - 1) / 2, (values[0] + 1) / 2
        growth = np.arccosh(max((1 - centre) / half, 1 + 1e-12))
        degree = int(np.clip(np.arccosh(_MAX_GAIN) / growth, 1, _MAX_DEGREE))
        block = _filtered(graph, block, centre, half, degree)
        passes += degree
    return wanted[::-1], block[np.argsort(order), : -c - 1 : -1]


def _filtered(
    graph: tuple[np.ndarray, ...], block: np.ndarray, centre: float, half: float, degree: int
) -> np.ndarray:
    """T(S) times the block, for the Chebyshev polynomial that is small within centre ± half."""
    room = np.zeros(2 * block.size + 16, np.float32)
    start = -room.ctypes.data % 64 // 4  # so that a row of 16 fills one cache line, and not two
    current, older = room[start : start + 2 * block.size].reshape(2, *block.shape)
    current[:] = block
    for step in range(degree):
        _recur(*graph, np.float32(centre), np.float32((2 if step else 1) / half), current, older)
        current, older = older, current
    return current.astype(np.float64)


@kernel(fastmath={"reassoc", "contract"})
def _recur(
    entries: np.ndarray,
    columns: np.ndarray,
    ends: np.ndarray,
    centre: float,
    factor: float,
    current: np.ndarray,
    older: np.ndarray,
) -> float:
    """older ← factor·(S - centre·I)·current - older.

    The time goes into waiting for memory. So the rows that are needed next are first touched in a
    tight loop, whose loads overlap. Their sum is returned only to keep that loop from being cut.
    """
    n, width = current.shape
    total = np.empty(width, np.float32)
    touched = np.float32(0)
    for i in range(n):
        if i % 32 == 0:
            for p in range(ends[i], ends[min(i + 32, n)]):
                touched += current[columns[p], 0] + current[columns[p], width - 1]
        for t in range(width):
            total[t] = -centre * current[i, t]
        for p in range(ends[i], ends[i + 1]):
            weight, j = entries[p], columns[p]
            for t in range(width):
                total[t] += weight * current[j, t]
        for t in range(width):
            older[i, t] = factor * total[t] - older[i, t]
    return float(touched)
