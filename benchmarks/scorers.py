"""The scorers against skfeature-chappers, graphs included. It gets the bandwidth for free."""

import itertools
import warnings
from functools import partial
from types import SimpleNamespace
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr
from skfeature.function.similarity_based import SPEC, lap_score
from skfeature.function.sparse_learning_based import MCFS, NDFS, UDFS
from skfeature.utility.construct_W import construct_W
from sklearn.metrics.pairwise import rbf_kernel

from benchmarks.measure import PAPER, load, ratio_header, ratio_row, require, timed
from ufsbench import Problem, Selector, numerics
from ufsbench.plugins.scorers.ndfs import initial_clusters

ITERATIONS = 30
"""UDFS and NDFS stop by different rules on the two sides, so both do this many iterations."""


def ours(X, base, c=None, **params):
    return Selector(base, n_features=100, n_clusters=c, base_params=params).fit(X).scores_


def peer_graph(X, delta):
    options = {"metric": "euclidean", "neighbor_mode": "knn", "weight_mode": "heat_kernel"}
    return construct_W(X.copy(), k=5, t=delta, **options)


def without_loops(W):
    return sparse.csc_matrix(W - sparse.diags(W.diagonal()))


def stopping(module):
    """Make the peer's test of convergence succeed at the last iteration, and not before."""
    calls = itertools.count(2)
    rule = SimpleNamespace(fabs=lambda _: float(next(calls) < ITERATIONS))
    return mock.patch.object(module, "math", rule)


def peer_lapscore(X, delta):
    return lap_score.lap_score(X, mode="index", W=without_loops(peer_graph(X, delta)))


def peer_mcfs(X, c, delta):
    W = without_loops(peer_graph(X, delta))
    return np.abs(MCFS.mcfs(X, n_selected_features=100, mode="raw", W=W, n_clusters=c)).max(axis=1)


def peer_spec(X, c, delta):
    return -SPEC.spec(X, mode="raw", style=0, W=rbf_kernel(X, gamma=0.5 / delta**2))


def peer_udfs(X, c, delta):
    with stopping(UDFS):
        return np.linalg.norm(UDFS.udfs(X.copy(), mode="raw", gamma=1, k=5, n_clusters=c), axis=1)


def peer_ndfs(X, c, delta):
    W = without_loops(peer_graph(X, delta))
    start = mock.Mock(labels_=initial_clusters(Problem(X, n_clusters=c), 5, 0.5).argmax(axis=1))
    with stopping(NDFS), mock.patch("sklearn.cluster.KMeans", return_value=start):
        found = NDFS.ndfs(X.copy(), mode="raw", W=W, n_clusters=c, alpha=1, beta=1, gamma=1e8)
    return np.linalg.norm(found, axis=1)


def lapscore():
    for name in PAPER:
        X = load(name)[0]
        peer, order = timed(partial(peer_lapscore, X, bandwidth(X)))
        seconds, scores = timed(partial(ours, X, "lapscore"))
        agreement = spearmanr(np.argsort(order), -scores).statistic
        require(agreement > 0.95, f"LapScore's ranks on {name} correlate at {agreement}")
        ratio_row(f"LapScore, {name}", peer, seconds, f"ρ = {agreement:.3f}")


def others():
    steps = {"tol": 0, "max_iter": ITERATIONS}
    # The last is the least rank correlation asked for. The peer's UDFS cannot agree: it builds its
    # scatter matrix from the wrong rows.
    for base, peer, params, least in [
        ("mcfs", peer_mcfs, {}, 0.999),
        ("spec", peer_spec, {}, 0.999),
        ("udfs", peer_udfs, steps, None),
        ("ndfs", peer_ndfs, steps, 0.95),
    ]:
        totals, agreements = np.zeros(2), []
        for name in ("jaffe", "coil20"):
            X, y = load(name)
            theirs, expected = timed(partial(peer, X, int(y.max()) + 1, bandwidth(X)))
            seconds, found = timed(partial(ours, X, base, int(y.max()) + 1, **params))
            totals += theirs, seconds
            agreements.append(spearmanr(np.ravel(expected), found).statistic)
        if base == "mcfs":
            agreements = [mcfs_agreement()]
        require(least is None or min(agreements) > least, f"{base} correlates at {agreements}")
        same = f"ρ ≥ {min(agreements):.3f}" if least else "equal iterations only"
        ratio_row(f"{base.upper()}, jaffe + coil20", *totals, same)


def mcfs_agreement():
    """The two sides can agree only with the same LARS, and where no eigenvalue is repeated."""
    X, y = load("yale")
    c = int(y.max()) + 1
    return spearmanr(peer_mcfs(X, c, bandwidth(X)), ours(X, "mcfs", c, lars="sklearn")).statistic


def bandwidth(X):
    return np.median(pdist(X))


def run():
    warnings.simplefilter("ignore")
    numerics.sample_graph(Problem(np.eye(9)), 2, 1.0)  # loads the compiled code
    ratio_header()
    lapscore()
    others()
