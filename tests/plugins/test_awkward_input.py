"""What must hold for every built-in method."""

import tracemalloc

import naive
import numpy as np
import pytest
from helpers import scores
from scipy import sparse

from ufsbench import Dataset, InputError, Problem
from ufsbench.core.plugin import missing_packages
from ufsbench.core.ranking import order
from ufsbench.core.registry import Registry
from ufsbench.data.scaling import scaled
from ufsbench.plugins.postprocessors.dmrr import DMRR
from ufsbench.plugins.postprocessors.grm import GRM
from ufsbench.plugins.scorers.lapscore import LapScore
from ufsbench.plugins.scorers.mcfs import MCFS
from ufsbench.support import memory

REGISTRY = Registry()
METHODS = {
    e.name: (e.plugin(**{"steps": 50} if e.name in ("dufs", "cae") else {}), None)
    for e in REGISTRY.entries("scorer")
    if not missing_packages(e.plugin)
}
METHODS |= {e.name: (LapScore(), e.plugin()) for e in REGISTRY.entries("post-processor")}
every_method = pytest.mark.parametrize("name", METHODS)


@every_method
def test_x_is_left_alone_and_its_type_does_not_matter(name):
    X = np.random.default_rng(0).integers(0, 256, (30, 12)).astype(np.uint8)
    copy = np.asfortranarray(X, dtype=np.float64)
    X.flags.writeable = False
    np.testing.assert_array_equal(scores(X, *METHODS[name]), scores(copy, *METHODS[name]))
    np.testing.assert_array_equal(copy, X)


@every_method
@pytest.mark.parametrize("full", [0.05, 0.5])
def test_sparse_and_dense_copies_score_alike(name, full):
    X = naive.counts(full=full) * 0.37
    expected = scores(X, *METHODS[name])
    for form in (sparse.csr_matrix, sparse.csc_array, sparse.coo_array):
        np.testing.assert_array_equal(scores(form(X), *METHODS[name]), expected)


@pytest.mark.parametrize("method", [LapScore(), MCFS(n_nonzero=5)])
def test_negating_a_column_changes_nothing(method):
    X = naive.blobs()
    np.testing.assert_allclose(scores(X * np.resize([1, -1, 1], 12), method), scores(X, method))


@every_method
def test_constant_columns_are_set_aside_and_rank_last(name):
    X = naive.blobs()
    result = scores(np.column_stack([np.full(40, 0.1), X, np.zeros(40)]), *METHODS[name])
    np.testing.assert_array_equal(result[1:-1], scores(X, *METHODS[name]))
    assert order(result)[-2:].tolist() == [0, 13]


AWKWARD = {
    "duplicate columns": np.tile(naive.blobs(d=4), 3),
    "duplicate rows": np.tile(naive.blobs(n=4), (10, 1)),
    "mostly one row": naive.blobs() * (np.arange(40) < 5)[:, None],
    "an outlier": naive.blobs() * np.where(np.arange(40) == 0, 1e8, 1)[:, None],
    "median deviation zero": np.eye(12) - np.eye(12)[::-1],
    "huge": naive.blobs() * 1e90,
    "minute": naive.blobs() * 1e-90,
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "name", ["lapscore", "mcfs", "llescore", "grm", "agrm", "dmrr", "fmrr", "sfmrr"]
)
@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_data_gives_finite_scores(name, kind):
    assert np.isfinite(scores(AWKWARD[kind], *METHODS[name])).all()


@pytest.mark.parametrize("name", ["lapscore", "mcfs", "llescore", "dmrr"])
def test_five_rows_with_five_neighbours_is_a_clear_error(name):
    with pytest.raises(InputError, match="Set k to between 1 and 4"):
        scores(naive.blobs(n=5), *METHODS[name])


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([[1, 2], [3, np.nan]], "NaN in row 2, column 2"),
        (sparse.csr_array(np.pad([[np.inf]], ((2, 9), (4, 9)))), "infinity in row 3, column 5"),
        ([[1, 2], [1, 2]], "Every feature is constant"),
        ([1, 2, 3], "samples by features"),
        ([[1, 2]], "at least 2"),
        ([["a", "b"], ["c", "d"]], "real numbers"),
        ([[1, 2], [3]], "table of numbers"),
        ([[1e200, 0], [1, 2]], "another unit"),
    ],
)
def test_unusable_matrices(X, message):
    with pytest.raises(InputError, match=message):
        Problem(X)


@pytest.mark.parametrize(("y", "message"), [([1, 2], "each of 3"), (["a", None, "b"], "sample 2")])
def test_unusable_labels(y, message):
    with pytest.raises(InputError, match=message):
        Dataset(np.eye(3), y)


@pytest.mark.parametrize("X", [naive.blobs(), naive.counts(), -naive.counts()])
@pytest.mark.parametrize("how", ["zscore", "minmax", "unit"])
def test_scaling_agrees_with_scikit_learn(X, how):
    from sklearn.preprocessing import minmax_scale, normalize, scale

    X = np.column_stack([X, np.zeros(len(X))])
    expected = {"zscore": scale, "minmax": minmax_scale, "unit": normalize}[how](X)
    result = sparse.csr_array(scaled(Dataset(X).X, how)).toarray()
    np.testing.assert_allclose(result, expected, atol=1e-12)


def peak_bytes(X, *methods):
    tracemalloc.start()
    try:
        scores(X, *methods, n_features=10)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["lapscore", "mcfs", "llescore", "grm", "agrm", "dmrr"])
@pytest.mark.parametrize("shape", [(6000, 20), (20, 6000)])
def test_no_square_matrix_is_formed(name, shape):
    scores(naive.blobs(), *METHODS[name])
    assert peak_bytes(naive.blobs(*shape), *METHODS[name]) < 8 * 6000**2 / 4


def test_sparse_data_is_never_made_dense():
    X = sparse.random_array((6000, 6000), density=0.002, rng=0)
    scores(naive.counts(), LapScore(), DMRR())
    assert peak_bytes(X, LapScore(), DMRR()) < 8 * 6000**2 / 4


def test_quadratic_work_is_refused_when_it_cannot_fit(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 2e7)
    with pytest.raises(InputError, match=r"cvxopt.* needs about .* GB .* default solver"):
        scores(naive.blobs(10, 1500), LapScore(), GRM(solver="cvxopt"))
