"""Lloyd's algorithm, compiled, with all repeats in one call.

Samples lie in tiles of ``WIDTH``, one sample to a SIMD lane. For each sample x and centre c the
cost ‖c‖² - 2x·c is kept in single precision and computed again only when c moves. Where the two
lowest costs are closer than their rounding error, double-precision distances decide, so the
labels are those of the plain algorithm. Each cluster keeps a running sum of its samples.
"""

import numpy as np

from ufsbench.evaluation._simd import (
    WIDTH,
    if_less,
    less_bits,
    load,
    lowest_bit,
    multiply_add,
    splat,
    store,
)
from ufsbench.numerics.jit import kernel


@kernel(error_model="numpy")
def _aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    room = np.zeros(size + 16, np.float32)
    skip = -(np.int64(room.ctypes.data) // 4) % 16
    return room[skip : skip + size]


@kernel(fastmath={"reassoc"})
def _distance(X: np.ndarray, i: int, centres: np.ndarray, c: int) -> float:
    total = 0.0
    for j in range(X.shape[1]):
        total += (X[i, j] - centres[c, j]) ** 2
    return total


@kernel(error_model="numpy")
def _tiles(X: np.ndarray, mean: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The centred and scaled samples as [tile, feature, lane], and their squared norms."""
    n, m = X.shape
    padded = -(-n // WIDTH) * WIDTH
    tiles, norms = _aligned(padded * m), _aligned(padded)
    for first in range(0, n, WIDTH):
        total = splat(0.0)
        for j in range(m):
            at = first * m + j * WIDTH
            for lane in range(min(WIDTH, n - first)):
                tiles[at + lane] = (X[first + lane, j] - mean[j]) * scale
            total = multiply_add(load(tiles, at), load(tiles, at), total)
        store(norms, first, total)
    return tiles, norms


@kernel(inline="always")
def _update_costs(
    tiles: np.ndarray, first: int, terms: np.ndarray, moved: np.ndarray, costs: np.ndarray
) -> None:
    """One tile's costs for the moved centres. A row of ``terms`` is -2c and then ‖c‖²."""
    k, m = terms.shape[0], terms.shape[1] - 1
    last = moved.size - 1
    for g in range(0, moved.size, 4):
        a, b = moved[g], moved[min(g + 1, last)]
        for_a, for_b = splat(terms[a, m]), splat(terms[b, m])
        if g + 2 > last:
            for j in range(m):
                x = load(tiles, first * m + j * WIDTH)
                for_a = multiply_add(x, splat(terms[a, j]), for_a)
                for_b = multiply_add(x, splat(terms[b, j]), for_b)
        else:
            c, d = moved[g + 2], moved[min(g + 3, last)]
            for_c, for_d = splat(terms[c, m]), splat(terms[d, m])
            for j in range(m):
                x = load(tiles, first * m + j * WIDTH)
                for_a = multiply_add(x, splat(terms[a, j]), for_a)
                for_b = multiply_add(x, splat(terms[b, j]), for_b)
                for_c = multiply_add(x, splat(terms[c, j]), for_c)
                for_d = multiply_add(x, splat(terms[d, j]), for_d)
            store(costs, first * k + c * WIDTH, for_c)
            store(costs, first * k + d * WIDTH, for_d)
        store(costs, first * k + a * WIDTH, for_a)
        store(costs, first * k + b * WIDTH, for_b)


@kernel(error_model="numpy")
def _find_changes(
    X: np.ndarray,
    tiles: np.ndarray,
    norms: np.ndarray,
    centres: np.ndarray,
    terms: np.ndarray,
    moved: np.ndarray,
    costs: np.ndarray,
    labels: np.ndarray,
    scratch: np.ndarray,
    changes: np.ndarray,
) -> int:
    """List (sample, nearest centre) wherever that is not the sample's label; return how many."""
    (n, m), k = X.shape, len(centres)
    rounding = (m + 8) * 2.0**-23  # bounds two costs' errors, as a share of ‖x‖² + 2‖c‖²
    spread = splat(2 * rounding * terms[:, m].max() + 1e-30)
    count = 0
    for first in range(0, n, WIDTH):
        _update_costs(tiles, first, terms, moved, costs)
        best, second, nearest = load(costs, first * k), splat(np.inf), splat(0.0)
        for c in range(1, k):
            cost = load(costs, first * k + c * WIDTH)
            loser = if_less(cost, best, best, cost)
            second = if_less(loser, second, loser, second)
            nearest = if_less(cost, best, splat(c), nearest)
            best = if_less(cost, best, cost, best)
        error = multiply_add(load(norms, first), splat(rounding), spread)
        reach, old = multiply_add(error, splat(1.0), best), load(labels, first)
        doubtful = less_bits(second, reach)
        todo = doubtful | less_bits(old, nearest) | less_bits(nearest, old)
        todo &= (1 << min(WIDTH, n - first)) - 1
        store(scratch, 0, nearest)
        store(scratch, WIDTH, reach)
        while todo:
            lane = lowest_bit(todo)
            todo &= todo - 1
            i, label = first + lane, int(scratch[lane])
            if doubtful >> lane & 1:
                least = np.inf
                for c in range(k):
                    if costs[first * k + c * WIDTH + lane] <= scratch[WIDTH + lane]:
                        distance = _distance(X, i, centres, c)
                        if distance < least:
                            least, label = distance, c
            changes[count, 0], changes[count, 1] = i, label
            count += label != labels[i]
    return count


@kernel(error_model="numpy")
def _apply(
    X: np.ndarray,
    changes: np.ndarray,
    labels: np.ndarray,
    sums: np.ndarray,
    sizes: np.ndarray,
    touched: np.ndarray,
) -> None:
    for t in range(len(changes)):
        i, new = changes[t, 0], changes[t, 1]
        old = int(labels[i])
        if old >= 0:
            for j in range(X.shape[1]):
                sums[old, j] -= X[i, j]
            sizes[old] -= 1
            touched[old] = True
        for j in range(X.shape[1]):
            sums[new, j] += X[i, j]
        sizes[new] += 1
        touched[new] = True
        labels[i] = new


@kernel(error_model="numpy")
def _farthest(X: np.ndarray, centres: np.ndarray, labels: np.ndarray, sizes: np.ndarray) -> int:
    """The sample farthest from its centre that is not alone, or -1 if all lie on their centres."""
    farthest, most = -1, 0.0
    for i in range(len(X)):
        own = int(labels[i])
        distance = _distance(X, i, centres, own)
        if sizes[own] > 1 and distance > most:
            farthest, most = i, distance
    return farthest


@kernel(error_model="numpy")
def lloyd(
    X: np.ndarray, mean: np.ndarray, scale: float, starts: np.ndarray, max_iter: int
) -> np.ndarray:
    """The labels from each row of ``starts``. ``(X - mean) * scale`` must lie in [-1, 1]."""
    (n, m), (repeats, k) = X.shape, starts.shape
    tiles, norms = _tiles(X, mean, scale)
    costs, labels, scratch = _aligned(norms.size * k), _aligned(norms.size), _aligned(2 * WIDTH)
    centres, sums, terms = np.empty((k, m)), np.empty((k, m)), np.empty((k, m + 1), np.float32)
    sizes, touched, moved = np.empty(k, np.int64), np.empty(k, np.bool_), np.empty(k, np.uint64)
    changes, result = np.empty((n + 1, 2), np.int64), np.empty((repeats, n), np.int32)
    for repeat in range(repeats):
        for c in range(k):
            for j in range(m):
                centres[c, j], sums[c, j] = X[starts[repeat, c], j], 0.0
        labels[:], sizes[:], touched[:] = -1, 0, True
        for iteration in range(max_iter + 1):
            n_moved = 0
            for c in range(k):
                if touched[c]:
                    if sizes[c] > 0:
                        for j in range(m):
                            centres[c, j] = sums[c, j] / sizes[c]
                    for j in range(m):
                        terms[c, j] = -2 * scale * (centres[c, j] - mean[j])
                    terms[c, m] = scale**2 * _distance(centres, c, mean.reshape(1, m), 0)
                    moved[n_moved], touched[c] = c, False
                    n_moved += 1
            count = _find_changes(
                X, tiles, norms, centres, terms, moved[:n_moved], costs, labels, scratch, changes
            )
            _apply(X, changes[:count], labels, sums, sizes, touched)
            if count == 0 or iteration == max_iter:
                break
            for c in range(k):
                if sizes[c] == 0:
                    changes[0, 0], changes[0, 1] = _farthest(X, centres, labels, sizes), c
                    if changes[0, 0] < 0:
                        break
                    sums[c] = 0.0
                    _apply(X, changes[:1], labels, sums, sizes, touched)
        for i in range(n):
            result[repeat, i] = labels[i]
    return result
