"""The Laplacian score (He, Cai and Niyogi, NIPS 2005)."""

from __future__ import annotations

import numpy as np

import ufsbench
from ufsbench import numerics

from .._neighbours import NEIGHBOURS, ChecksForFaiss


class LapScore(ChecksForFaiss, ufsbench.Scorer):
    """Laplacian score: features that vary little between neighbouring samples.

    With W the neighbour graph, D its degrees and f the feature less its D-weighted mean, the
    score is fᵀWf / fᵀDf, which is 1 minus the Laplacian score.
    """

    k: int = ufsbench.param(5, min=1, help="neighbours in the graph")
    gamma: float = ufsbench.param(0.5, above=0, help="the heat kernel's sharpness")
    neighbours: str = NEIGHBOURS

    def score(self, problem: ufsbench.Problem) -> np.ndarray:
        W = numerics.sample_graph(problem, self.k, self.gamma, self.neighbours)
        degrees = W.sum(axis=1)
        if not degrees.any():
            raise ufsbench.InputError("Every weight in the graph is 0. Give a smaller gamma.")
        F, means = numerics.center_columns(problem.matrix, degrees)
        shift = means**2 * degrees.sum()
        smooth = numerics.column_products(F, W @ F) - shift
        spread = degrees @ (F * F) - shift
        # A feature that varies only on samples without weight takes the lowest possible score.
        return np.divide(smooth, spread, out=np.full(spread.size, -1.0), where=spread > 0)


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [LapScore]
