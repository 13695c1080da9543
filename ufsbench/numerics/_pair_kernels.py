"""Compiled loops of the neighbour search.

``points`` is a tuple (values, indices, indptr) in CSR form; a dense matrix has no indices.
"""

import numpy as np

from ufsbench.numerics.jit import kernel

Points = tuple[np.ndarray, np.ndarray, np.ndarray]
Candidates = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel(fastmath={"reassoc", "contract"})
def _dense_distance(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for t in range(a.size):
        total += (a[t] - b[t]) ** 2
    return total


@kernel
def _distance(points: Points, i: int, j: int) -> float:
    """The squared distance, from differences: exact for whole numbers, and 0 for equal points."""
    values, indices, indptr = points
    p, p_end, q, q_end = indptr[i], indptr[i + 1], indptr[j], indptr[j + 1]
    if indices.size == 0:
        return _dense_distance(values[p:p_end], values[q:q_end])
    total = 0.0
    while p < p_end and q < q_end:
        in_i, in_j = indices[p] <= indices[q], indices[q] <= indices[p]
        total += (values[p] * in_i - values[q] * in_j) ** 2
        p += in_i
        q += in_j
    for t in range(p, p_end):
        total += values[t] ** 2
    for t in range(q, q_end):
        total += values[t] ** 2
    return total


@kernel
def distances(points: Points, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The squared distance of each given pair."""
    result = np.empty(first.size)
    for t in range(first.size):
        result[t] = _distance(points, first[t], second[t])
    return result


@kernel
def sparse_products(
    points: Points, by_column: Points, cursor: np.ndarray, start: int, out: np.ndarray
) -> None:
    """Add each row's products with all later rows to ``out``. Rows must come in order.

    ``cursor`` holds, for each column, the place of the first row that has not yet had its turn.
    """
    _, indices, indptr = points
    values, rows, ends = by_column
    for i in range(start, start + out.shape[0]):
        products = out[i - start]
        for p in range(indptr[i], indptr[i + 1]):
            column = indices[p]
            own = values[cursor[column]]
            cursor[column] += 1
            for q in range(cursor[column], ends[column + 1]):
                products[np.uint64(rows[q] - start)] += own * values[q]


@kernel
def _kth_smallest(values: np.ndarray, k: int, best: np.ndarray) -> float:
    best[:k] = np.inf
    for value in values:
        at = k - 1
        if value < best[at]:
            while at > 0 and best[at - 1] > value:
                best[at] = best[at - 1]
                at -= 1
            best[at] = value
    return best[k - 1]


@kernel
def _prune(points: Points, found: Candidates, i: int, k: int, best: np.ndarray) -> None:
    """Drop candidates that cannot be among i's k nearest, measuring them if too many are left."""
    index, low, high, size, limit = found
    for measure in (False, True):
        if measure:
            if size[i] <= 2 * k:
                return
            for t in range(size[i]):
                low[i, t] = high[i, t] = _distance(points, i, index[i, t])
        limit[i] = _kth_smallest(high[i, : size[i]], k, best)
        ties = k  # once measured, only as many ties at the limit as are needed, lowest index first
        for t in range(size[i]):
            ties -= low[i, t] < limit[i]
        kept = 0
        for t in range(size[i]):
            if measure and low[i, t] == limit[i]:
                ties -= 1
                if ties < 0:
                    continue
            if low[i, t] <= limit[i]:
                index[i, kept], low[i, kept], high[i, kept] = index[i, t], low[i, t], high[i, t]
                kept += 1
        size[i] = kept


@kernel
def collect_neighbours(
    points: Points,
    products: np.ndarray,
    start: int,
    norms: np.ndarray,
    slack: np.ndarray,
    unit: float,
    found: Candidates,
    k: int,
) -> None:
    """Note each pair of a block as a candidate of both its points, unless it is surely too far."""
    index, low, high, size, limit = found
    best = np.empty(k)
    floor = norms - slack
    for i in range(start, start + products.shape[0]):
        row, floors, limits = products[i - start, i + 1 - start :], floor[i + 1 :], limit[i + 1 :]
        own_floor, own_limit = floor[i], limit[i]
        for t in range(row.size):
            least = own_floor + floors[t] - 2 * unit * row[t]
            if least >= max(own_limit, limits[t]):
                continue
            j = i + 1 + t
            most = least + 2 * (slack[i] + slack[j])
            least = max(least, 0.0)
            for point, other in ((i, j), (j, i)):
                if least < limit[point]:
                    at = size[point]
                    index[point, at], low[point, at], high[point, at] = other, least, most
                    size[point] += 1
                    if size[point] == index.shape[1]:
                        _prune(points, found, point, k, best)
            own_limit = limit[i]


@kernel
def measure_candidates(points: Points, found: Candidates, k: int) -> np.ndarray:
    """The squared distance to each remaining candidate, and infinity in the unused places."""
    index, _, _, size, _ = found
    result = np.full(index.shape, np.inf)
    best = np.empty(k)
    for i in range(size.size):
        _prune(points, found, i, k, best)
        for t in range(size[i]):
            result[i, t] = _distance(points, i, index[i, t])
    return result


@kernel
def collect_band(
    points: Points,
    products: np.ndarray,
    start: int,
    norms: np.ndarray,
    slack: np.ndarray,
    unit: float,
    band: tuple[float, float],
    pairs: np.ndarray,
    estimates: np.ndarray,
) -> tuple[int, int, int]:
    """Count a block's pairs at distance 0 and those below the band; list those perhaps in it."""
    zeros = below = kept = 0
    for i in range(start, start + products.shape[0]):
        row = products[i - start, i + 1 - start :]
        norms_after, slack_after = norms[i + 1 :], slack[i + 1 :]
        for t in range(row.size):
            estimate = norms[i] + norms_after[t] - 2 * unit * row[t]
            error = slack[i] + slack_after[t]
            if estimate <= error and _distance(points, i, i + 1 + t) == 0:
                zeros += 1
                continue
            pairs[kept], estimates[kept] = i * norms.size + i + 1 + t, estimate
            is_below = estimate + error < band[0]
            below += is_below
            kept += (not is_below) & (estimate - error <= band[1])
    return zeros, below, kept
