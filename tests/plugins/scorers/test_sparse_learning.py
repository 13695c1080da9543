"""SPDFS, BSUFS, FSDK and SCFS: their authors' scores, and their formulas with d × d matrices."""

import naive
import numpy as np
import oracle
import pytest
from memory_use import peak_bytes
from scipy import sparse
from scipy.spatial.distance import cdist

from ufsbench import InputError, Problem
from ufsbench.core.ranking import run_scorer
from ufsbench.plugins.scorers import _clusters, _l21, bsufs, fsdk, spdfs
from ufsbench.plugins.scorers.bsufs import BSUFS
from ufsbench.plugins.scorers.fsdk import FSDK
from ufsbench.plugins.scorers.scfs import SCFS
from ufsbench.plugins.scorers.spdfs import SPDFS
from ufsbench.support import memory

METHODS = [SPDFS, BSUFS, FSDK, SCFS]
rng = np.random.default_rng(0)
FORMS = {
    "tall": naive.blobs(60, 25) + 6,
    "wide": naive.blobs(24, 130) + 6,
    "sparse": rng.uniform(1, 3, (50, 140)) * (rng.random((50, 140)) < 0.07),
}
FORMS["sparse"][np.arange(140) % 50, np.arange(140)] = rng.uniform(1, 3, 140)
every_method = pytest.mark.parametrize("method", METHODS)
every_form = pytest.mark.parametrize("X", FORMS.values(), ids=FORMS)


def fit(method, X, n_clusters=3, n_features=9, seed=0):
    return run_scorer(method, Problem(X, n_clusters=n_clusters, n_features=n_features, seed=seed))


def polar(A):
    left, _, right = np.linalg.svd(A, full_matrices=False)
    return left @ right


def lengths(W):
    return np.linalg.norm(W, axis=1)


def test_the_sparse_matrix_is_stored_as_one():
    assert sparse.issparse(Problem(FORMS["sparse"]).matrix)


@pytest.mark.parametrize(
    ("method", "params", "expected"),
    [(method, *row) for method in METHODS for row in oracle.rows(method.name)],
)
def test_gives_its_authors_scores(method, params, expected, monkeypatch):
    """Their code was run from these starts in place of random ones."""
    U = oracle.fixed_start(80, 3)
    monkeypatch.setattr(_clusters, "random_memberships", lambda _: U / U.sum(axis=1)[:, None])
    monkeypatch.setattr(spdfs, "random_projection", lambda _, k: polar(oracle.fixed_start(30, k)))
    monkeypatch.setattr(fsdk, "random_labels", lambda _: np.arange(80) % 3)
    setting = {key: value for key, value in params.items() if key in method.params}
    result = fit(method(**setting), oracle.X, params["n_clusters"], params.get("n_features"))
    assert oracle.gap(result.values, expected) < 1e-7
    assert result.converged
    assert np.all(np.diff(result.diagnostics["objective"]) < 0)


def fuzzy(Z, U, power):
    centres = (U**power).T @ Z / (U**power).sum(axis=0)[:, None]
    distances = cdist(Z, centres)
    U = (distances / distances.min(axis=1, keepdims=True)) ** (-2 / (power - 1))
    return U / U.sum(axis=1, keepdims=True)


def plain_spdfs(X, U, W, m, power):
    X = (X - X.mean(axis=0)) / X.std(axis=0) / np.sqrt(len(X))

    def scatters():
        F = U**power
        L = np.diag(F.sum(axis=1)) - F / F.sum(axis=0) @ F.T
        return X.T @ L @ X, X.T @ X

    def select(W, ratio, most):
        within, total = scatters()
        S, chosen = within - ratio * total, None
        A = np.linalg.eigvalsh(S)[-1] * np.eye(len(S)) - S
        for _ in range(most):
            merits = np.diag(A @ W @ np.linalg.pinv(W.T @ A @ W) @ W.T @ A)
            if chosen == (chosen := sorted(np.argsort(-merits)[:m])):
                break
            W = np.zeros_like(W)
            W[chosen] = np.linalg.eigh(S[np.ix_(chosen, chosen)])[1][:, : W.shape[1]]
        return W

    def traces():
        return [np.trace(W.T @ S @ W) for S in scatters()]

    U = fuzzy(X, U, power)
    W = select(W, np.divide(*traces()), 1)
    ratios = [np.divide(*traces())]
    while len(ratios) < 2 or ratios[-2] - ratios[-1] >= 1e-4:
        values = [0]
        while len(values) < 2 or values[-2] - values[-1] >= 1e-4:
            U = fuzzy(X @ W, U, power)
            W = select(W, ratios[-1], 50)
            values.append(np.dot(traces(), [1, -ratios[-1]]))
        assert len(values) <= 50, "the limit on steps is not written here"
        ratios.append(np.divide(*traces()))
    return lengths(W), ratios[1:]


@every_form
def test_spdfs_is_its_formula(X):
    problem = Problem(X, n_clusters=3)
    start = _clusters.random_memberships(problem), spdfs.random_projection(problem, 3)
    expected, ratios = plain_spdfs(X, *start, 9, 1.1)
    result = fit(SPDFS(), X)
    assert oracle.gap(result.values, expected) < 1e-7
    np.testing.assert_allclose(result.diagnostics["objective"], ratios, atol=1e-9)


@pytest.mark.parametrize(
    ("setting", "m", "dim"),
    [({}, 10, 3), ({}, 2, 1), ({"reduction": 1.5}, 9, 6), ({"dim": 5}, 9, 5), ({"dim": 50}, 9, 9)],
)
def test_spdfs_keeps_exactly_m_features_and_ranks_the_rest(setting, m, dim):
    found = fit(SPDFS(**setting), oracle.X, n_features=m).values
    assert np.sum(found > 0) == m
    assert np.sum(found**2) == pytest.approx(dim)
    assert np.unique(found[found <= 0]).size == 30 - m


def test_spdfs_does_not_leave_a_repeated_eigenvalue_to_rounding():
    Z = naive.blobs(5, 12)
    S, noise = Z.T @ np.diag([-1.0, 1, 1, 1, 1]) @ Z, 1e-15 * naive.blobs(12, 12)
    first, second = (spdfs._lowest_vectors(A, 4) for A in (S, S + noise + noise.T))
    np.testing.assert_allclose(S @ first, first * np.linalg.eigvalsh(S)[:4], atol=1e-12)
    np.testing.assert_allclose(first @ first.T, second @ second.T, atol=1e-9)


def test_spdfs_says_when_its_memberships_collapse():
    noise = naive.blobs(100, 200, spread=0)
    result = fit(SPDFS(fuzziness=3), noise, n_features=90)
    assert not result.converged
    assert "found no clusters" in result.notes[0]
    assert not fit(SPDFS(), oracle.X).notes


@pytest.mark.parametrize("power", [0, 1 / 2, 2 / 3])
@pytest.mark.parametrize("t", [0, 1e-3, 0.3])
def test_shrinking_is_the_minimum_over_a_fine_grid(power, t):
    a, x = np.linspace(-2, 2, 42), np.arange(-20_000, 20_001) / 1e4
    costs = (x - a[:, None]) ** 2 / 2 + t * np.abs(x) ** power * (x != 0)
    np.testing.assert_allclose(bsufs.shrink(a, t, power), x[costs.argmin(axis=1)], atol=1e-4)


@every_form
def test_bsufs_is_its_formula_at_the_default_weights(X):
    result = fit(BSUFS(max_iter=12), X)
    d, S = X.shape[1], (len(X) - 1) * np.cov(X.T)
    values, vectors = np.linalg.eigh(S)
    W, beta, rho, p = vectors[:, -3:], 40 * values[-1], 1e-3, 2 / 3
    for_rows, for_entries = 0.14 * beta * (3 / d) ** (2 / 3), 0.14 * beta * d ** (-2 / 3)
    U, V, objective = 0 * W, 0 * W, []
    for _ in range(result.diagnostics["iterations"]):
        B = beta * (U + V) + rho * W
        for _ in range(20 if objective else 0):
            W = polar(2 * S @ W + B)
        U = bsufs.shrink((beta * W + rho * U) / (beta + rho), for_entries / (beta + rho), p)
        Z = (beta * W + rho * V) / (beta + rho)
        V = Z * (bsufs.shrink(lengths(Z), for_rows / (beta + rho), p) / lengths(Z))[:, None]
        penalties = for_rows * np.sum(lengths(V) ** p) + for_entries * np.sum(np.abs(U) ** p)
        gaps = np.sum((W - U) ** 2 + (W - V) ** 2)
        objective.append(penalties + beta / 2 * gaps - np.trace(W.T @ S @ W))
    assert oracle.gap(result.values, lengths(V)) < 1e-6
    np.testing.assert_allclose(result.diagnostics["objective"], objective, rtol=1e-6)
    assert result.diagnostics["penalty"] == pytest.approx(for_rows)
    assert 3 <= result.diagnostics["support"] == np.count_nonzero(lengths(V)) < d
    zeros = lengths(V) == 0
    np.testing.assert_array_equal(np.argsort(result.values[zeros]), np.argsort(lengths(W)[zeros]))


def test_bsufs_takes_three_powers():
    assert (BSUFS(p=0.67).p, BSUFS(q=0).q) == (2 / 3, 0)
    with pytest.raises(InputError, match=r"p must be 0, 0\.5 or 0\.67 .* not 0\.3"):
        BSUFS(p=0.3)


def indicators(labels):
    return np.eye(3)[labels] / np.sqrt(np.bincount(labels))


@every_form
@pytest.mark.parametrize(("gamma", "p"), [(0.5, 1), (0.2, 0.5)])
def test_fsdk_is_its_formula(X, gamma, p):
    result = fit(FSDK(sparsity=gamma, p=p, max_iter=3), X)
    labels, q = fsdk.random_labels(Problem(X, n_clusters=3)), np.ones(X.shape[1])
    X, objective = X - X.mean(axis=0), []
    for _ in range(3):
        G = indicators(labels)
        W = np.linalg.solve(X.T @ X + gamma * np.diag(q), X.T @ G)
        M, q, before = X @ W + G.mean(axis=0), p / 2 / lengths(W) ** (2 - p), None
        while not np.array_equal(before, before := labels):
            for i in range(len(X)):
                moves = [np.where(np.arange(len(X)) == i, k, labels) for k in range(3)]
                moves = [move for move in moves if np.unique(move).size == 3]
                labels = min(moves, key=lambda move, M=M: np.sum((M - indicators(move)) ** 2))
        objective.append(np.sum((M - indicators(labels)) ** 2) + gamma * np.sum(lengths(W) ** p))
    assert oracle.gap(result.values, lengths(W)) < 1e-8
    np.testing.assert_allclose(result.diagnostics["objective"], objective)


def test_fsdks_default_is_a_tenth_on_data_of_unit_length():
    unit = np.sqrt(len(oracle.X) * oracle.X.var(axis=0).mean())
    result = fit(FSDK(), oracle.X)
    expected = fit(FSDK(sparsity=0.1), oracle.X / unit).values / unit
    assert oracle.gap(result.values, expected) < 1e-9
    assert result.diagnostics["penalty"] == pytest.approx(0.1 * unit)


@pytest.mark.parametrize(("largest", "is_direct"), [(1, False), (100, False), (1e8, True)])
def test_the_regression_in_single_precision_ends_in_double(largest, is_direct, monkeypatch):
    X, Y = naive.blobs(20, 70), naive.blobs(20, 3, seed=1)
    spread, ridge, calls = largest * np.logspace(-9, 0, 70), _l21.Ridge, []
    monkeypatch.setattr(_l21, "Ridge", lambda *given: calls.append(1) or ridge(*given))
    expected = spread[:, None] * X.T @ np.linalg.solve(X * spread @ X.T + np.eye(20), Y)
    assert oracle.gap(_l21.regression(X, spread, Y, None), expected) < 1e-10
    assert bool(calls) == is_direct


@every_form
def test_scfs_is_its_formula(X):
    (n, d), alpha, beta = X.shape, 100, 3
    result = fit(SCFS(regression=alpha, sparsity=beta, tol=0, max_iter=4), X)
    U = _clusters.random_memberships(Problem(X, n_clusters=3))
    for _ in range(50):
        U = fuzzy(X, np.maximum(U, 2.0**-52), 1.0005)
    G, q, ones, objective = U / np.sqrt(U.sum(axis=0)), np.ones(d), np.ones((n, n)), []
    for _ in range(4):
        W = np.linalg.solve(alpha * X.T @ X + np.diag(beta * q + 1e-6), alpha * X.T @ G)
        M, q = (X @ X.T + n * 1e6 * ones) @ G, 0.5 / lengths(W)
        G = G * (2 * M + alpha * X @ W) / (M @ G.T @ G + G @ G.T @ M + alpha * G)
        fixed = np.sum((X - G @ G.T @ X) ** 2) + 1e6 * np.sum((G @ G.T @ ones - ones) ** 2)
        objective.append(fixed + alpha * np.sum((X @ W - G) ** 2) + beta * lengths(W).sum())
    assert oracle.gap(result.values, lengths(W)) < 1e-6
    np.testing.assert_allclose(result.diagnostics["objective"], objective, rtol=1e-6)


def test_scfs_shifts_negative_data_up():
    X = naive.blobs()
    np.testing.assert_allclose(fit(SCFS(), X).values, fit(SCFS(), X - X.min()).values)


@pytest.mark.parametrize(("method", "power"), [(SPDFS, 0), (BSUFS, 0), (FSDK, 1)])
@pytest.mark.parametrize("unit", [1e-90, 1e90])
def test_the_unit_does_not_matter_at_the_default(method, power, unit):
    found = fit(method(), oracle.X * unit).values * unit**power
    assert oracle.gap(found, fit(method(), oracle.X).values) < 1e-4


@pytest.mark.parametrize("method", [SPDFS, FSDK, SCFS])
def test_the_start_follows_the_seed(method):
    first, again, other = (fit(method(), oracle.X, 8, seed=seed).values for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert oracle.gap(other, first) > 1e-3


@pytest.mark.filterwarnings("error::RuntimeWarning")
@every_method
@pytest.mark.parametrize("kind", naive.AWKWARD)
@pytest.mark.parametrize("c", [3, 12])
def test_awkward_data_gives_finite_scores_and_objectives(method, kind, c):
    result = fit(method(), naive.AWKWARD[kind], n_clusters=c)
    assert np.isfinite([*result.values, *result.diagnostics["objective"]]).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@every_method
@pytest.mark.parametrize("unit", [1e-90, 1, 1e90])
def test_the_ends_of_the_grid_run_in_any_unit(method, unit):
    for name, declared in method.params.items():
        given = [value for value in declared.grid if value is not None]
        for value in {min(given), max(given)} if given[1:] else ():
            assert np.isfinite(fit(method(**{name: value}), FORMS["wide"] * unit).values).all()


@every_method
def test_wide_data_needs_no_square_matrix(method):
    assert peak_bytes(naive.blobs(12, 3000), method(), n_features=9) < 8 * 3000**2 / 8


@pytest.mark.parametrize("method", [SPDFS, BSUFS])
def test_sparse_data_stays_sparse(method):
    X = sparse.random_array((2000, 2000), density=0.003, rng=0)
    assert peak_bytes(X, method(), n_features=9) < 8 * 2000**2 / 4


@every_method
def test_what_cannot_fit_is_refused(method, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 1e7)
    with pytest.raises(InputError, match=r"800 × 800 needs about .* GB"):
        fit(method(), naive.blobs(800, 800))


@pytest.mark.parametrize("method", [SPDFS, FSDK, SCFS])
@pytest.mark.parametrize("c", [1, 41])
def test_an_impossible_number_of_clusters_is_a_clear_error(method, c):
    with pytest.raises(InputError, match="n_clusters from 2 to the 40 samples"):
        fit(method(), naive.blobs(), n_clusters=c)
