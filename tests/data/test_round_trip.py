"""Whatever ufsbench writes as reduced data, it reads back the same, with no keys."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ufsbench.core.dataset import Dataset
from ufsbench.data import read_file
from ufsbench.data.writers import ENDINGS, write_reduced
from ufsbench.support.arrays import dense

AWKWARD = ["id", "label", "type", "y", "gene", "NA", "true", "a b", "a,b", 'a"b', "=1+1", "-", "#"]
AWKWARD += ["größe", "Total", "1e5", "007", "c", "d", "# x", "a;b", "C#4", "sep=;", "@data", "1:2"]


def random_names(rng, length):
    numbers = rng.choice(900, length, replace=False)
    return [
        [f"g{k}" for k in numbers],
        [str(k) for k in numbers],
        [str(k / 8) for k in numbers],
        rng.choice(AWKWARD, length, replace=False).tolist(),
    ][rng.integers(4)]


def random_dataset(rng):
    n, d = rng.integers(2, 25), rng.integers(1, 7)
    kinds = [
        lambda: rng.normal(size=n) * 10.0 ** rng.integers(-20, 20),
        lambda: rng.normal(size=n).round(3),
        lambda: rng.poisson(0.3, n),
        lambda: rng.integers(10**6, 10**7, n),
        lambda: np.arange(n),
    ]
    X = np.column_stack([kinds[rng.integers(5)]() for _ in range(d)])
    classes = [None, [0, 1, 2], ["B", "+ve", "x, y"], [0.5, 2.25], ["007", "7"]][rng.integers(5)]
    return Dataset(
        X,
        classes and [classes[k] for k in rng.integers(len(classes), size=n)],
        feature_names=random_names(rng, d),
        sample_names=random_names(rng, n) if rng.random() < 0.5 else (),
        label_name=rng.choice(["", "stage"]).item(),
        sample_column=rng.choice(["", "code"]).item(),
    )


@pytest.mark.filterwarnings("error:The reduced table")
@pytest.mark.parametrize("ending", [*ENDINGS, ".h5ad"])
def test_random_data_reads_back(ending):
    if ending == ".h5ad":
        pytest.importorskip("anndata")
    rng = np.random.default_rng(list(ending.encode()))
    for _ in range(15 if ending in (".xlsx", ".h5ad") else 50):
        data = random_dataset(rng)
        chosen = rng.permutation(data.X.shape[1])
        write_reduced(Path(f"t{ending}"), data, chosen)
        back = read_file(f"t{ending}")
        assert np.array_equal(dense(back.X), dense(data.X)[:, chosen]), data
        assert back.feature_names == tuple(data.feature_names[j] for j in chosen), data
        assert back.sample_names == data.sample_names, data
        assert back.y is None if data.y is None else [*map(str, back.y)] == [*map(str, data.y)], (
            data
        )


@pytest.mark.parametrize(
    ("ending", "load"),
    [(".csv", pd.read_csv), (".xlsx", pd.read_excel), (".parquet", pd.read_parquet)],
)
def test_other_programs_see_the_plain_names_of_numbered_samples_and_classes(ending, load):
    X, y = np.random.default_rng(0).normal(size=(12, 2)), np.arange(12) % 3
    names = {"feature_names": ["730", "410"], "sample_names": [str(900 - 7 * i) for i in range(12)]}
    write_reduced(
        Path(f"t{ending}"), Dataset(X, y, label_name="stage", sample_column="code", **names), [0, 1]
    )
    table = load(f"t{ending}")
    assert (list(table), list(table["stage"])) == (["code", "730", "410", "stage"], list(y))
    assert read_file(f"t{ending}").label_name == "stage"


def test_what_cannot_read_back_is_written_plainly_with_a_warning():
    data = Dataset([[1.5], [2.5], [0.5]], ["NA", "EU", "NA"], label_name="region")
    with pytest.warns(UserWarning, match="will not read back"):
        write_reduced(Path("t.csv"), data, [0])
    assert Path("t.csv").read_text() == "x0,region\n1.5,NA\n2.5,EU\n0.5,NA\n"
