import numpy as np
import pytest
from scipy import sparse

from ufsbench import Dataset, InputError
from ufsbench.data.scaling import looks_like_counts, scaled
from ufsbench.support.arrays import dense

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("rate", [0.05, 3])
def test_totals_are_made_equal_and_sparse_stays_sparse(rate):
    counts = RNG.poisson(rate * RNG.uniform(0.5, 2, (30, 1)), (30, 200))
    counts[4] = 0
    median = np.median([sum(row) for row in counts if any(row)])
    expected = [[np.log(1 + v * median / (sum(row) or 1)) for v in row] for row in counts.tolist()]
    matrix = Dataset(counts).X
    result = scaled(matrix, "lognorm")
    np.testing.assert_allclose(dense(result), expected, rtol=1e-12)
    assert sparse.issparse(result) == (rate < 1)
    assert np.array_equal(dense(matrix), counts)


def test_negative_values_are_refused():
    with pytest.raises(InputError, match=r"down to -2.*data\.scale=none"):
        scaled(np.array([[1.0, -2], [3, 4]]), "lognorm")


def test_counts_are_told_from_other_whole_numbers():
    levels = RNG.lognormal(0, 2, 100)
    counts = [RNG.poisson(levels * depth, (50, 100)) for depth in (0.01, 1, 300)]
    others = [RNG.integers(0, top, (50, 100)) for top in (2, 6, 17, 256)]
    others += [np.log1p(counts[1]), counts[1] - 1, counts[1][:, :5]]
    verdicts = [looks_like_counts(Dataset(X).X) for X in counts + others]
    assert verdicts == [True] * 3 + [False] * 7
