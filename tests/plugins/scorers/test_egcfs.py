import naive
import numpy as np
import oracle
import pytest
from memory_use import peak_bytes
from scipy import sparse
from scipy.spatial.distance import cdist

import ufsbench
from ufsbench.core.ranking import run_scorer
from ufsbench.plugins.scorers import _egcfs_eigen as eigen
from ufsbench.plugins.scorers import egcfs
from ufsbench.plugins.scorers.egcfs import EGCFS
from ufsbench.support import memory

SPARSE = sparse.random_array((40, 400), density=0.08, rng=0).toarray() * 9
SPARSE = SPARSE[:, SPARSE.any(axis=0)]
FORMS = {
    "tall": naive.blobs(400, 320),
    "wide": naive.blobs(30, 400),
    "wide, large values": naive.blobs(30, 400) * 300,
    "sparse": SPARSE,
}


def fit(method, X, m=6, seed=0):
    return run_scorer(method, ufsbench.Problem(X, n_clusters=3, n_features=m, seed=seed))


@pytest.mark.parametrize(("params", "expected"), oracle.rows("egcfs"))
def test_gives_its_authors_scores(monkeypatch, params, expected):
    monkeypatch.setattr(egcfs, "random_labels", lambda problem: np.arange(80) % 3)
    method = EGCFS(
        lam=params["lambda"], alpha=params["alpha"], max_iter=params["iterations"], symmetrize="max"
    )
    assert oracle.gap(fit(method, oracle.X, params["n_features"]).values, expected) < 1e-7


def adaptive(Z):
    distances, S = cdist(Z, Z, "sqeuclidean"), np.zeros((len(Z), len(Z)))
    for i, near in enumerate(naive.neighbours(Z, 10)):
        margins = distances[i, near[-1]] - distances[i, near]
        S[i, near] = margins / margins.sum()
    return (S + S.T) / 2


@pytest.mark.parametrize("m", [2, 6])
def test_default_is_the_formula_with_the_symmetric_part(m):
    X, lam, alpha = naive.blobs(50, 14), 0.5, 2
    G = np.eye(3)[egcfs.random_labels(ufsbench.Problem(X, n_clusters=3))]
    X, S, q = X - X.mean(axis=0), adaptive(X), np.ones(14)
    U, S = G / np.sqrt(G.sum(axis=0) + 0.001), lam * S / S.sum(axis=1, keepdims=True)
    for _ in range(3):
        T = lam * X.T @ (np.eye(50) - U @ U.T - S) @ X + alpha * np.diag(q)
        W = np.linalg.eigh(T + T.T)[1][:, :m]
        q = 0.5 / np.linalg.norm(W, axis=1)
        U, S = np.linalg.eigh(X @ W @ W.T @ X.T)[1][:, -min(m, 3) :], lam * adaptive(X @ W)
    assert oracle.gap(fit(EGCFS(lam=lam, alpha=alpha), X, m).values, 0.5 / q) < 1e-9


@pytest.mark.parametrize("form", FORMS)
def test_first_pass_gives_the_lowest_eigenvectors(form):
    problem = ufsbench.Problem(FORMS[form], n_clusters=3)
    W, is_null = egcfs._first_pass(problem, 9, 1.0, "mean", 40)
    X, (U, S) = problem.X - problem.X.mean(axis=0), egcfs._start(problem, 9, 1.0)
    T = X.T @ (np.eye(len(X)) - U @ U.T - (S + S.T).toarray() / 2) @ X
    np.testing.assert_allclose(W.T @ W, np.eye(40), atol=1e-9)
    np.testing.assert_allclose(T @ W, W * np.linalg.eigvalsh(T)[:40], atol=1e-9 * np.abs(T).max())
    np.testing.assert_array_equal(is_null, np.linalg.norm(X @ W, axis=0) < 1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("lam", "alpha"), [(0.001, 0.01), (1, 0.01), (1, 100)])
def test_refining_gives_what_a_full_eigensolver_does(monkeypatch, form, lam, alpha):
    X, method = FORMS[form], EGCFS(lam=lam, alpha=alpha)
    assert not eigen.is_small(X.shape[1], 6)
    refined = fit(method, X)
    monkeypatch.setattr(eigen, "is_small", lambda d, m: True)
    assert refined.converged
    assert oracle.gap(refined.values, fit(method, X).values) < 1e-3


def test_huge_values_do_not_stall_the_search():
    rng = np.random.default_rng(0)
    peak_heights = rng.lognormal(13, 2, (60, 320)) * (rng.random((60, 320)) < 0.1)
    assert not eigen.is_small(320, 6)
    assert fit(EGCFS(), peak_heights).converged


def test_counts_share_the_first_pass_and_score_as_if_alone(monkeypatch):
    X, calls, span = FORMS["wide"], [], eigen.Centred.span
    expected = [fit(EGCFS(), X, m).values for m in (4, 9)]
    monkeypatch.setattr(eigen.Centred, "span", lambda self: calls.append(1) or span(self))
    problem = ufsbench.Problem(X, n_clusters=3)
    for problem.n_features, alone in zip((4, 9), expected, strict=True):
        np.testing.assert_array_equal(run_scorer(EGCFS(), problem).values, alone)
    assert len(calls) == 1


def test_wide_data_needs_no_square_matrix():
    assert peak_bytes(naive.blobs(20, 4000), EGCFS(), n_features=6) < 8 * 4000**2 / 4


def test_what_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 3e8)
    with pytest.raises(ufsbench.InputError, match="EGCFS for 6 features"):
        fit(EGCFS(symmetrize="max"), naive.blobs(20, 4000))
