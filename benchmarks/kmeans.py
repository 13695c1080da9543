"""The evaluation's k-means against faiss's, from the same starting rows, on the broad suite."""

from functools import partial

import faiss
import numpy as np

from benchmarks.measure import load, ratio_header, ratio_row, require, timed
from ufsbench import InputError, Selector
from ufsbench.core.registry import Registry
from ufsbench.evaluation.kmeans import kmeans, random_starts
from ufsbench.results.records import Protocol


def with_faiss(X, starts):
    """Like ours, it stops when a step changes nothing. It is kept from sampling the rows."""
    X, found = X.astype(np.float32), []
    limits = {"min_points_per_centroid": 1, "max_points_per_centroid": len(X)}
    model = faiss.Kmeans(X.shape[1], starts.shape[1], niter=Protocol.max_iter, **limits)
    model.cp.check_input_data_for_NaNs = False
    for start in starts:
        model.train(X, init_centroids=X[start])
        found.append(model.assign(X)[1])
    return found


def on_each(cluster, parts, starts):
    return [cluster(part, starts) for part in parts]


def scatter(parts, clusterings):
    """The share of the variance that is left within the clusters, averaged over all the runs."""
    shares = []
    for X, repeats in zip(parts, clusterings, strict=True):
        for labels in repeats:
            members = labels == np.unique(labels)[:, None]
            between = np.sum((members @ X) ** 2 / members.sum(axis=1, keepdims=True))
            shares.append(1 - between / np.sum(X**2))
    return np.mean(shares)


def run():
    rows = {}
    for name in Registry().suite("broad"):
        try:
            X, y = load(name)
        except InputError:  # it is not on this machine
            continue
        ranking = np.argsort(Selector().fit(X).ranking_)
        X = X - X.mean(axis=0)  # or single precision would cost faiss its accuracy
        parts = [
            np.ascontiguousarray(X[:, ranking[:m]]) for m in Protocol.counts if m <= X.shape[1]
        ]
        starts = random_starts(len(X), y.max() + 1, Protocol.repeats, Protocol.seed)
        peer, expected = timed(partial(on_each, with_faiss, parts, starts), patience=0.5)
        ours, found = timed(partial(on_each, kmeans, parts, starts), patience=0.5)
        gap = abs(scatter(parts, found) - scatter(parts, expected))
        rows[name.removeprefix("ufsbench.")] = peer, ours, gap
    by_ratio = sorted(rows, key=lambda name: rows[name][0] / rows[name][1])
    peers, ours, gaps = zip(*rows.values(), strict=True)
    # The two refill an empty cluster differently, which matters where many rows are equal.
    alike = sum(gap < 0.005 for gap in gaps)
    require(alike > len(gaps) / 2, f"the clusters are alike on only {alike} data sets")
    ratio_header()
    ratio_row(f"all {len(rows)}", sum(peers), sum(ours), f"scatter within 0.005 on {alike}")
    for what, place in {"lowest": 0, "median": len(rows) // 2, "highest": -1}.items():
        peer, own, gap = rows[name := by_ratio[place]]
        ratio_row(f"{what} ratio: {name}", peer, own, f"scatter within {gap:.0e}")
