"""Highly variable genes, as in Seurat (Satija, Farrell, Gennert, Schier and Regev, 2015)."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

import ufsbench
from ufsbench import numerics

_LARGEST_LOG = 30.0  # the logarithm of 1e13, which no count reaches
_OVERFLOW = 300.0  # sums of squares of e^x are finite below this
_ROUNDING = 1e-12


class HVG(ufsbench.Scorer):
    """Highly variable genes: more dispersed than other features with a similar mean.

    Logarithms are first turned back into counts. A feature's dispersion is log(variance / mean),
    and its score is the z-score of that among the features in the same bin of log(1 + mean).
    On log1p data this is ``dispersions_norm`` of scanpy's ``seurat`` flavour.
    """

    exempt: ClassVar = {
        "planted": "it compares a feature only with those of a similar mean, and expects counts"
    }

    values: Literal["auto", "log1p", "counts"] = ufsbench.param(
        "auto", help="what X holds; auto takes whole or large non-negative numbers for counts"
    )
    n_bins: int = ufsbench.param(20, grid=[10, 20, 40], min=1, max=10**6, help="bins of the mean")

    def score(self, problem: ufsbench.Problem) -> ufsbench.Scores:
        values = problem.shared(_guess) if self.values == "auto" else self.values
        means, variances = problem.shared(_moments, values)
        defined = (means > 0) & (variances > 0)
        if not defined.any():
            raise ufsbench.InputError(
                "It divides a feature's variance by its mean, and no mean is positive. "
                "Give it counts, or their log1p."
            )
        bins = _bins(np.log1p(np.maximum(means, _ROUNDING - 1)), self.n_bins)
        found = _z_scores(np.log(variances[defined]) - np.log(means[defined]), bins[defined])
        scores = np.full(means.size, found.min() - 1)
        scores[defined] = found
        return ufsbench.Scores(scores, {"values": values, "undefined": np.sum(~defined)})


def _stored(matrix: Any) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.data


def _guess(problem: ufsbench.Problem) -> str:
    """Counts are never negative, and logarithms are neither large nor all whole."""
    stored = _stored(problem.matrix)
    are_counts = stored.min() >= 0 and (
        stored.max() > _LARGEST_LOG or np.array_equal(stored, np.rint(stored))
    )
    return "counts" if are_counts else "log1p"


def _moments(problem: ufsbench.Problem, values: str) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the unbiased variance of each feature, as counts."""
    counts, n = problem.matrix, problem.shape[0]
    stored = _stored(counts)
    numerics.require_memory(5 * stored.nbytes, "HVG on {:,} × {:,}".format(*problem.shape))
    if values == "log1p":
        if (largest := stored.max()) > _OVERFLOW:
            raise ufsbench.InputError(
                f"It took the data for logarithms, and {largest:.4g} is too large to be one. Set "
                "its parameter values to counts if they are counts, or else scale the data."
            )
        counts = np.expm1(counts) if stored is counts else counts.expm1()
    centred, rest = numerics.center_columns(counts)
    squares = numerics.column_products(centred, centred) - n * rest**2
    return counts.sum(axis=0) / n, squares / (n - 1)


def _bins(levels: np.ndarray, count: int) -> np.ndarray:
    """Each level's bin, among bins of equal width that hold their upper edge."""
    return np.searchsorted(np.linspace(levels.min(), levels.max(), count + 1)[1:-1], levels)


def _z_scores(dispersions: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """z-scores within each bin: 1 for a feature that is alone, and 0 where all are equal."""
    sizes = np.bincount(bins)[bins]
    excess = dispersions - np.bincount(bins, dispersions)[bins] / sizes
    deviations = np.sqrt(np.bincount(bins, excess**2)[bins] / np.maximum(sizes - 1, 1))
    return np.where(sizes == 1, 1.0, excess / np.where(deviations > _ROUNDING, deviations, np.inf))


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [HVG]
