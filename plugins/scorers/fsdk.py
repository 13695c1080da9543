"""Fast sparse discriminative k-means (Nie, Ma, Wang and Li, IEEE TNNLS 2024).

Details, with [ours] for a choice of this project's:

- It stops when the objective changes by less than 1e-3. A null γ is 0.1, on X scaled so that its
  columns' mean sum of squares is 1 [ours].
- γ depends on X's unit, so neither the authors' default of 100 nor their demo's 10 suits all data.
  Their code has no grid, and ours surrounds those two. We chose the default without labels: of
  0.01, 0.03, 0.1, 0.3 and 1, it is the largest that kept over 100 rows of W above a thousandth of
  the longest on each of yale, jaffe, warpar10p, colon, lung_small and lymphoma. It keeps fewer on
  other data, such as 55 on relathe and 3 on madelon. The diagnostic penalty is the γ used.
- The first clusters are of equal size, and a cluster never loses its last sample [ours].
"""

from __future__ import annotations

import numpy as np

import ufsbench
from ufsbench import numerics

from . import _clusters, _l21

_DEFAULT_SPARSITY = 0.1  # for data whose centred columns have a mean square length of 1
_TOL, _SWEEPS = 1e-3, 200
_EPSILON = 2.0**-52


class FSDK(ufsbench.Scorer):
    """Discriminative k-means: cluster labels and a row-sparse regression on them, found in turn.

    X is centred, and G holds 1/√n_l where a sample is in a cluster l of size n_l, and else 0.

        min ‖XW + 1bᵀ − G‖² + γ Σ ‖w_j‖^p   over W, b and the labels,

    from random labels. The score is the length of the feature's row of W. Nie et al., "Fast sparse
    discriminative k-means for unsupervised feature selection", IEEE TNNLS 2024.
    """

    needs_clusters = True

    sparsity: float | None = ufsbench.param(
        None,
        grid=[0.01, 0.1, 1, 10, 100, 1000],
        min=1e-12,
        max=1e12,
        help="γ, on Σ‖w_j‖^p; null suits it to the data's unit",
    )
    p: float = ufsbench.param(
        1.0, grid=[0.5, 1], above=0, max=1, help="the power of the rows' lengths"
    )
    max_iter: int = ufsbench.param(30, min=1, help="the most iterations")

    def score(self, problem: ufsbench.Problem) -> ufsbench.Scores:
        (n, d), c = problem.shape, _clusters.usable_count(problem)
        numerics.require_memory(_l21.ridge_bytes(n, d) + 16 * n * d, f"FSDK on {n:,} × {d:,}")
        X, gram = problem.shared(_centred), problem.shared(_gram)
        # The default runs as if X were divided by ``unit``, so it does not depend on X's scale.
        unit = 1.0 if self.sparsity else float(np.sqrt(numerics.column_products(X, X).mean()))
        gamma = self.sparsity or _DEFAULT_SPARSITY
        labels, reweighting = random_labels(problem), np.ones(d)
        objective: list[float] = []
        G, settled = _indicators(labels, c), False
        while len(objective) < self.max_iter and not settled:
            intercept = G.mean(axis=0)
            spread = unit**-2 / (gamma * reweighting + _EPSILON)
            W = _l21.regression(X, spread, G - intercept, gram)
            lengths, fitted = _l21.lengths(unit * W), X @ W + intercept
            reweighting = self.p / 2 / (lengths ** (2 - self.p) + _EPSILON)
            labels = numerics.compiled(_reassign)(fitted, labels, _SWEEPS)
            G = _indicators(labels, c)
            objective.append(np.sum((fitted - G) ** 2) + gamma * np.sum(lengths**self.p))
            settled = len(objective) > 2 and abs(objective[-1] - objective[-2]) < _TOL
        diagnostics = {
            "iterations": len(objective),
            "objective": objective,
            "penalty": gamma * unit**self.p,
        }
        return ufsbench.Scores(lengths / unit, diagnostics, converged=settled)


def random_labels(problem: ufsbench.Problem) -> np.ndarray:
    """Clusters of equal size, so that none starts empty."""
    return np.random.default_rng(problem.seed).permutation(problem.shape[0]) % problem.n_clusters


def _centred(problem: ufsbench.Problem) -> np.ndarray:
    return problem.X - problem.X.mean(axis=0)


def _gram(problem: ufsbench.Problem) -> np.ndarray | None:
    return _l21.gram(problem.shared(_centred))


def _indicators(labels: np.ndarray, c: int) -> np.ndarray:
    return (labels[:, None] == np.arange(c)) / np.sqrt(np.bincount(labels))


def _reassign(fitted: np.ndarray, labels: np.ndarray, most_sweeps: int) -> np.ndarray:
    """Move one sample at a time, in place, to raise Σ_l (column l's sum over cluster l)/√n_l.

    That brings G nearer to ``fitted``. The last sample of a cluster stays in it.
    """
    n, c = fitted.shape
    sums, sizes = np.zeros(c), np.zeros(c)
    for i in range(n):
        sums[labels[i]] += fitted[i, labels[i]]
        sizes[labels[i]] += 1
    for _ in range(most_sweeps):
        has_moved = False
        for i in range(n):
            old = labels[i]
            if sizes[old] == 1:
                continue
            sums[old] -= fitted[i, old]
            sizes[old] -= 1
            new, best_gain = old, -np.inf
            for k in range(c):
                gain = (sums[k] + fitted[i, k]) / np.sqrt(sizes[k] + 1)
                gain -= sums[k] / np.sqrt(sizes[k])
                if gain > best_gain:
                    new, best_gain = k, gain
            sums[new] += fitted[i, new]
            sizes[new] += 1
            labels[i] = new
            has_moved |= new != old
        if not has_moved:
            break
    return labels


@ufsbench.hookimpl
def ufsbench_scorers() -> list[type[ufsbench.Scorer]]:
    return [FSDK]
