"""The assignment step of Lloyd's algorithm, compiled: each sample's nearest centre.

Samples lie in tiles of ``WIDTH``, one sample to a SIMD lane. For each sample x and centre c the
cost ‖c‖² - 2x·c is kept in single precision. It is computed again only if c has moved, and far
enough that it may have become the nearest to one of the tile's samples. Where the two lowest costs
are closer than their rounding error, double-precision distances decide, so the labels are those of
the plain algorithm.
"""

import numpy as np

from ufsbench.evaluation._simd import (
    WIDTH,
    add,
    gather,
    if_less,
    less_bits,
    load,
    lowest_bit,
    multiply_add,
    splat,
    square_root,
    store,
)
from ufsbench.numerics.jit import kernel

_FEW = 4
"""With so few centres, ruling some out costs more than it saves."""


@kernel(error_model="numpy")
def aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line."""
    room = np.zeros(size + 16, np.float32)
    skip = -(np.int64(room.ctypes.data) // 4) % 16
    return room[skip : skip + size]


@kernel(fastmath={"reassoc"})
def distance(X: np.ndarray, i: int, centres: np.ndarray, c: int) -> float:
    total = 0.0
    for j in range(X.shape[1]):
        total += (X[i, j] - centres[c, j]) ** 2
    return total


@kernel(error_model="numpy")
def tiled(X: np.ndarray, mean: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The centred and scaled samples as [tile, feature, lane], and their squared norms."""
    n, m = X.shape
    padded = -(-n // WIDTH) * WIDTH
    tiles, norms = aligned(padded * m), aligned(padded)
    for first in range(0, n, WIDTH):
        total = splat(0.0)
        for j in range(m):
            at = first * m + j * WIDTH
            for lane in range(WIDTH):  # the last sample fills the last tile
                tiles[np.uint64(at + lane)] = (X[min(first + lane, n - 1), j] - mean[j]) * scale
            total = multiply_add(load(tiles, at), load(tiles, at), total)
        store(norms, first, total)
    return tiles, norms


@kernel(inline="always")
def _update_costs(
    tiles: np.ndarray, first: int, terms: np.ndarray, due: np.ndarray, size: int, costs: np.ndarray
) -> None:
    """One tile's costs for the first ``size`` centres in ``due``."""
    k, m = terms.shape[0], terms.shape[1] - 1
    last = size - 1
    for g in range(0, size, 4):
        a, b = due[g], due[min(g + 1, last)]
        for_a, for_b = splat(terms[a, m]), splat(terms[b, m])
        if g + 2 > last:
            # Two sums for each centre, or the processor would wait for each result.
            more_a = more_b = splat(0.0)
            for half in range(m // 2):
                j = 2 * half
                x = load(tiles, first * m + j * WIDTH)
                y = load(tiles, first * m + (j + 1) * WIDTH)
                for_a = multiply_add(x, splat(terms[a, np.uint64(j)]), for_a)
                for_b = multiply_add(x, splat(terms[b, np.uint64(j)]), for_b)
                more_a = multiply_add(y, splat(terms[a, np.uint64(j + 1)]), more_a)
                more_b = multiply_add(y, splat(terms[b, np.uint64(j + 1)]), more_b)
            if m % 2:
                x = load(tiles, first * m + (m - 1) * WIDTH)
                more_a = multiply_add(x, splat(terms[a, m - 1]), more_a)
                more_b = multiply_add(x, splat(terms[b, m - 1]), more_b)
            for_a, for_b = add(for_a, more_a), add(for_b, more_b)
        else:
            c, d = due[g + 2], due[min(g + 3, last)]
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
def find_changes(
    X: np.ndarray,
    tiles: np.ndarray,
    norms: np.ndarray,
    largest: float,
    centres: np.ndarray,
    terms: np.ndarray,
    steps: np.ndarray,
    kept: tuple[np.ndarray, ...],
    labels: np.ndarray,
    changes: np.ndarray,
) -> int:
    """List (sample, nearest centre) wherever that is not the sample's label; return how many.

    ``largest`` is the largest ‖c‖² since the start, which bounds the rounding of older costs too.
    A row of ``terms`` is -2c and then ‖c‖². ``steps`` bounds how far each centre has just moved,
    and is infinite at the start. ``kept`` holds, between calls, the costs, how far each centre has
    moved since each tile's costs were found, and each sample's cheapest centre with a bound on
    the distance to it.
    """
    (n, m), k, (costs, drifts, nearests, radii) = X.shape, len(centres), kept
    rounding = (m + 8) * 2.0**-23  # bounds two costs' errors, as a share of ‖x‖² + 2‖c‖²
    spread = splat(2 * rounding * largest + 1e-30)
    near, due, reaches = np.empty(k + 1, np.uint64), np.empty(k + 1, np.uint64), aligned(WIDTH)
    count = 0
    for first in range(0, n, WIDTH):
        tile, norm = np.uint64(first // WIDTH), load(norms, first)
        error = multiply_add(norm, splat(rounding), spread)
        lowered, old = multiply_add(error, splat(-2.0), norm), load(labels, first)
        radius = splat(np.inf)
        if k > _FEW:
            radius = add(load(radii, first), gather(steps, load(nearests, first)))
        n_near = n_due = 0
        for c in range(k):
            drift = drifts[tile, c] + steps[c]
            limit = add(radius, splat(drift))
            squared = add(load(costs, first * k + c * WIDTH), lowered)
            is_near = less_bits(squared, multiply_add(limit, limit, error)) != 0
            near[np.uint64(n_near)], due[np.uint64(n_due)] = c, c
            drifts[tile, c] = np.float32(0) if is_near else drift
            n_near += is_near
            n_due += is_near & (drift > 0)
        _update_costs(tiles, first, terms, due, n_due, costs)
        best, second, nearest = splat(np.inf), splat(np.inf), splat(0.0)
        for place in range(n_near):
            cost = load(costs, first * k + np.int64(near[place]) * WIDTH)
            loser = if_less(cost, best, best, cost)
            second = if_less(loser, second, loser, second)
            nearest = if_less(cost, best, splat(np.int32(near[place])), nearest)
            best = if_less(cost, best, cost, best)
        reach = add(best, error)
        if k > _FEW:
            store(radii, first, square_root(add(add(reach, error), norm)))
        doubtful = less_bits(second, reach)
        todo = doubtful | less_bits(old, nearest) | less_bits(nearest, old)
        todo &= (1 << min(WIDTH, n - first)) - 1
        store(nearests, first, nearest)
        store(reaches, 0, reach)
        while todo:
            lane = lowest_bit(todo)
            todo &= todo - 1
            i, label = np.uint64(first + lane), int(nearests[np.uint64(first + lane)])
            if doubtful >> lane & 1:
                least = np.inf
                for place in range(n_near):
                    c = int(np.int64(near[place]))
                    if costs[np.uint64(first * k + c * WIDTH + lane)] <= reaches[lane]:
                        exact = distance(X, i, centres, c)
                        if exact < least:
                            least, label = exact, c
            changes[np.uint64(count), 0], changes[np.uint64(count), 1] = i, label
            count += label != labels[i]
    return count
