import naive
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_digits, load_iris, load_wine

from ufsbench.selection import cautions
from ufsbench.selection.cautions import dominant_columns, nearly_constant


def table(**more):
    pd.DataFrame(naive.blobs(600, 4, spread=3), columns=list("abcd")).assign(**more).to_csv(
        "t.csv", index=False
    )
    return "data=t.csv"


def test_a_large_unit_is_warned_of_until_it_is_scaled(cli):
    data = table(salary=np.random.default_rng(1).normal(5e4, 1e4, 600))
    warned = cli("select", data).err
    assert "Warning: 'salary' holds over 99.9% of the variance" in warned
    assert "data.scale=zscore" in warned
    assert "Warning" not in cli("select", data, "data.scale=zscore").err


def test_a_rare_flag_is_warned_of_only_if_it_is_chosen(cli):
    data = table(flag=(np.arange(600) % 75 == 0) * 1)
    warned = cli("select", data, "data.scale=zscore", "n=1").err
    assert "'flag' is chosen but nearly constant: all but 8 of the 600 rows" in warned
    assert "data.drop=flag" in warned
    assert "Warning" not in cli("select", data, "base=variance", "n=4").err


def test_the_remedy_for_several_rare_flags_names_them_all(cli):
    data = table(u=(np.arange(600) < 4) * 1, v=(np.arange(600) > 595) * 1)
    remedy = cli("select", data, "base=variance").err.split()[-1].rstrip(".")
    assert set(remedy.removeprefix("data.drop=").split(",")) == {"u", "v"}
    assert "Warning" not in cli("select", data, "base=variance", remedy).err


def test_a_ranking_of_samples_is_warned_of_until_the_table_is_turned(cli):
    pd.DataFrame(naive.blobs(20, 6), [f"ENSG{i:011}" for i in range(20)]).to_csv("t.csv")
    warning = "Warning: The file's rows look like features"
    assert warning in cli("select", "data=t.csv", "base=variance").err
    assert warning not in cli("select", "data=t.csv", "base=variance", "data.transpose=true").err


@pytest.mark.parametrize(
    ("load", "expected"),
    [(load_wine, [12]), (load_breast_cancer, [23, 3]), (load_iris, []), (load_digits, [])],
)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_dominant_columns_of_known_tables(load, expected, form, monkeypatch):
    monkeypatch.setattr(cautions, "_BLOCK_CELLS", 500)
    X = load().data
    columns, share = dominant_columns(form(X))
    assert columns.tolist() == expected
    assert share == pytest.approx(X.var(axis=0)[expected].sum() / X.var(axis=0).sum())


def test_constant_columns_make_no_other_dominant():
    X = np.column_stack([naive.blobs(d=2), np.full((40, 9), 0.1)])
    assert dominant_columns(X)[0].size == 0


def test_nearly_constant_counts_the_rows_that_differ():
    X = np.full((100, 4), 7.0)
    X[:5, 0], X[:6, 1], X[-1, 2] = np.arange(5), 0, 9
    assert nearly_constant(X, np.arange(4)) == {0: 5, 2: 1}


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_among_zeros_an_ordinary_column_is_not_nearly_constant(form):
    X = naive.counts(1000, 20, full=0.03)
    X[:, 3] = np.arange(1000) < 2
    assert nearly_constant(form(X), np.arange(20)) == {3: 2}
