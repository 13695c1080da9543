"""k-means as the protocol defines it: single runs of Lloyd's algorithm from given rows."""

import warnings

import numpy as np

from ufsbench.evaluation._lloyd import count_pairs, lloyd
from ufsbench.support.arrays import read_only


def kmeans(X: np.ndarray, starts: np.ndarray, max_iter: int = 100) -> np.ndarray:
    """Cluster X once from each row of ``starts``, which holds k row numbers: repeats by samples.

    Equal distances go to the lower cluster. An empty cluster takes the sample farthest from its
    centre.
    """
    points = read_only(np.ascontiguousarray(X, dtype=np.float64))  # one form, compiled once
    return lloyd(points, starts.astype(np.int64), max_iter)


def contingency(clusters: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """How many samples each cluster shares with each class: repeats by clusters by classes."""
    tables = np.zeros((len(clusters), int(clusters.max()) + 1, int(labels.max()) + 1), np.int64)
    count_pairs(read_only(clusters), read_only(labels), tables)
    return tables


def random_starts(n: int, k: int, repeats: int, seed: int) -> np.ndarray:
    """k distinct rows for each repeat, which depend on the seed and the repeat alone."""
    draws = (np.random.default_rng([seed, repeat]) for repeat in range(repeats))
    return np.array([rng.choice(n, k, replace=False) for rng in draws])


def plus_plus_starts(X: np.ndarray, k: int, repeats: int, seed: int) -> np.ndarray:
    """k rows for each repeat, chosen by scikit-learn's k-means++."""
    from sklearn.cluster import kmeans_plusplus

    centred = X - X.mean(axis=0)
    seeds = (np.random.SeedSequence([seed, r]).generate_state(1)[0] for r in range(repeats))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about duplicate rows, which the kernel handles
        return np.array([kmeans_plusplus(centred, k, random_state=int(s))[1] for s in seeds])
