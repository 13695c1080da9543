"""Greedy kernel alignment with spectral clusters: this project's own combination of known parts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import ufsbench
from ufsbench import numerics

from ._arrays import dense

_STEPS = 300
"""The fewest greedy steps, and the counts among which one is suggested."""
_NEARLY = 0.99
_ASSUMED_CLUSTERS, _ASSUMED_SIZE = 10, 5


class Align(ufsbench.Scorer):
    """Features on which plain distances best show the samples' clusters. It suggests how many.

    The clusters are found with every feature. With z_j the centred columns and b_j their sums of
    squares between the c clusters, the feature is added that gives the set S the largest

        A(S) = Σ_{j∈S} b_j / sqrt((c − 1) · Σ_{i,j∈S} (z_iᵀz_j)²),

    the alignment of the linear kernel on S with the clusters' kernel. Only the order has a
    meaning, so the scores fall from 1 in equal steps. The suggested count is the smallest whose A
    is within 1% of the largest among the first 300.
    """

    suggests_count = True
    developed_on = (
        *("yale", "jaffe", "relathe", "coil20", "basehock", "madelon", "warpar10p"),
        *("glioma", "tox_171", "lymphoma", "prostate_ge", "leukemia"),
    )

    standardize: bool = ufsbench.param(False, help="choose among columns of equal variance")
    max_samples: int = ufsbench.param(20_000, min=10, help="more rows than this are sampled")

    def score(self, problem: ufsbench.Problem) -> ufsbench.Scores:
        from ._align_clusters import find_clusters
        from ._align_columns import Centred

        n, d = problem.shape
        rows, varies, matrix = _sample(problem, self.max_samples)
        c = _cluster_count(problem, rows.size)
        Z = Centred.of(matrix)
        del matrix
        groups, parts = find_clusters(problem, Z, c)
        Z = Z.standardized() if self.standardize else Z
        picks, alignment = greedy(problem, Z, groups, max(_STEPS, problem.n_features))

        ranked = np.r_[np.flatnonzero(varies)[picks], np.flatnonzero(~varies)]
        clusters = np.full(n, -1)
        clusters[rows] = groups
        first = alignment[:_STEPS]
        count = int(np.argmax(first >= _NEARLY * first.max())) + 1
        found = int(groups.max()) + 1
        return ufsbench.Scores(
            1 - np.argsort(ranked) / d,
            {"clusters": clusters, "alignment": alignment, "n_clusters": found, "count": count},
            suggested_count=count,
            criterion=alignment,
            criterion_name="alignment",
            clusters=clusters,
            notes=list(_notes(problem, rows.size, c, found, parts)),
        )


def greedy(
    problem: ufsbench.Problem, Z: Any, groups: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """All columns in order, and A after each step. Those left follow by their A at the last."""
    sizes = np.bincount(groups)
    between = (1 / sizes) @ Z.group_sums(groups) ** 2
    product = Z.products()
    growth = Z.squares**2  # what each column would add to the sum under the root
    above = below = 0.0
    picks: list[int] = []
    alignment = np.empty(min(steps, Z.d))
    for step in range(alignment.size):
        problem.progress("Choosing features", step / alignment.size)
        offers = (above + between) * numerics.inverse_sqrt((sizes.size - 1) * (below + growth))
        offers[picks] = -np.inf
        # Offers that differ only by rounding, as those of equal columns do, go by column order.
        best = int(np.argmax(offers >= offers.max() * (1 - 1e-13)))
        picks.append(best)
        alignment[step] = min(offers[best], 1.0)
        above, below = above + between[best], below + growth[best]
        growth += 2 * product(best) ** 2
    offers[picks] = -np.inf
    rest = np.argsort(-offers, kind="stable")[: Z.d - len(picks)]
    return np.r_[picks, rest], alignment


def _sample(problem: ufsbench.Problem, most: int) -> tuple[np.ndarray, np.ndarray, Any]:
    """The rows to work on, whether each column varies among them, and the matrix of both."""
    n, d = problem.shape
    if n <= most:
        return np.arange(n), np.ones(d, bool), problem.matrix
    rows = np.sort(np.random.default_rng(problem.seed).choice(n, most, replace=False))
    matrix = problem.matrix[rows]
    spread = matrix.max(axis=0) - matrix.min(axis=0)
    varies = dense(spread).ravel() > 0
    if not varies.any():
        raise ufsbench.InputError(f"The {most:,} sampled rows are all equal. Raise max_samples.")
    return rows, varies, matrix if varies.all() else matrix[:, varies]


def _cluster_count(problem: ufsbench.Problem, n: int) -> int:
    if not problem.has_n_clusters:
        return min(_ASSUMED_CLUSTERS, max(2, n // _ASSUMED_SIZE))
    if not 2 <= (c := problem.n_clusters) <= n:
        raise ufsbench.InputError(
            f"It works on {n:,} samples, so n_clusters must be from 2 to {n:,}, not {c:,}."
        )
    return c


def _notes(problem: ufsbench.Problem, used: int, c: int, found: int, parts: int) -> Iterator[str]:
    if not problem.has_n_clusters:
        yield f"align assumed {c} clusters. If you expect another number, give n_clusters=."
    if used < problem.shape[0]:
        yield (
            f"align worked on {used:,} of the {problem.shape[0]:,} rows, drawn with the seed. "
            "Its max_samples sets how many."
        )
    if found < c:
        yield f"align can tell only {found} kinds of sample apart, so it used {found} clusters."
    elif parts > c:
        yield (
            f"The samples fall into {parts:,} unconnected groups, which align joined into {c} "
            "clusters with little to go by. Give a larger n_clusters=, or remove repeated rows."
        )


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [Align]
