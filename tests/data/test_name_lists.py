"""Names, patterns and files of names, as people save them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ufsbench import InputError
from ufsbench.data import read_file
from ufsbench.data.name_lists import match_names

NAMES = ["CD3E", "MT-CO1", "MT-ND1", "air temp", "7157", "Größe", "x", "a, b", "T [°C]", "CD3E"]
WANTED = ["MT-ND1", "air temp", "Größe"]


def saved(content, name="list.txt"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize(
    "content",
    [
        "MT-ND1\nair temp\nGröße",
        "\ufeffMT-ND1 \r\n\r\n air temp\r\nGröße\r\nMT-ND1\r\n",
        "MT-ND1\rair temp\rGröße\r",
        "MT-ND1\nair temp\nGröße\n".encode("utf-16"),
        "MT-ND1\nair temp\nGröße\n".encode("cp1252"),
        "MT-ND1, air temp, Größe\n",
        "MT-ND1;air temp;Größe",
        "MT-ND1\tair temp\tGröße\n",
        "MT-ND1,\nair temp,\nGröße,\n",
        "Gene\nMT-ND1\nair temp\nGröße\n",
        "# for the panel, v2\nMT-ND1  # must\nair temp\n#CD3E\nGröße\n",
        '"","V1"\n"1","MT-ND1"\n"2","air temp"\n"3","Größe"\n',
        ",0\n0,MT-ND1\n1,air temp\n2,Größe\n",
        "name,symbol\nstress; maybe,MT-ND1\nheat,air temp\nsize,Größe\n",
        "rank,index,feature,score\n1,2,MT-ND1,0.9\n2,3,air temp,0.5\n3,5,Größe,0.1\n",
        "['MT-ND1', 'air temp', 'Größe']\n",
        '[\n  "MT-ND1",\n  "air temp",\n  "Größe"\n]\n',
        'genes <- c("MT-ND1", "air temp", "Größe")\n',
        "- MT-ND1\n- air temp\n- Größe\n",
    ],
)
def test_a_file_as_people_save_it(content):
    found = match_names([saved(content)], NAMES, strict=True)
    assert (found.indices, found.unmatched) == ([2, 3, 5], [])


@pytest.mark.parametrize(
    ("content", "indices"),
    [
        ("MT-ND1, air temp,\nGröße\n", [2, 3, 5]),
        ("a, b\nT [°C]\n", [7, 8]),
        ("x\n7157\n", [6, 4]),
        ("MT-*\nCD3E\n", [1, 2, 0, 9]),
        ("Markers of May\nwhy,gene\nstress,MT-ND1\nsize,Größe\n", [2, 5]),
        ("T cells,stress\nCD3E,MT-CO1\n,MT-ND1\n", [0, 9, 1, 2]),
    ],
)
def test_the_names_of_the_data_settle_the_reading(content, indices):
    assert match_names([saved(content)], NAMES, strict=True).indices == indices


def test_spaces_separate_only_where_no_name_has_one():
    assert match_names([saved("wind temp\nrain")], ["temp", "rain", "wind"]).indices == [2, 0, 1]
    found = match_names([saved("wind\ntemp 2\n")], ["temp", "temp 1", "wind"])
    assert (found.indices, found.unmatched) == ([2], ["temp 2"])


def test_a_workbook_and_a_parquet_file():
    frame = pd.DataFrame({"n": [3, 1, 2], "gene": WANTED})
    with pd.ExcelWriter("list.xlsx") as book:
        pd.DataFrame({"notes": ["see the next sheet"]}).to_excel(book, sheet_name="about")
        frame.to_excel(book, sheet_name="genes")
    frame.to_parquet("list.parquet")
    for name in ("list.xlsx", "list.parquet"):
        assert match_names([name], NAMES, strict=True).indices == [2, 3, 5]


def test_names_patterns_and_files_keep_their_order():
    saved("air temp\n", "CD3E")  # a column's name wins over a file's
    found = match_names(["x", "mt-*", saved("Größe\nx\nGONE\n"), "RPL*", "CD3E"], NAMES, "exclude")
    assert (found.indices, found.unmatched) == ([6, 1, 2, 5, 0, 9], ["GONE", "RPL*"])
    assert ["'GONE'" in found.notes[0], "'RPL*'" in found.notes[1]] == [True, True]


def test_an_unknown_name_is_refused_with_the_nearest():
    with pytest.raises(InputError, match=r"'CD3X'\. Did you mean 'CD3E'.*include="):
        match_names(["CD3X"], NAMES, "include")
    with pytest.raises(InputError, match=r"'CD3X'\. Did you mean 'CD3E'.*list\.txt"):
        match_names([saved("CD3X\nx\nRPL*\n")], NAMES, "include", strict=True)
    with pytest.raises(InputError, match=r"no file lists\.txt\. Did you mean list\.txt"):
        match_names(["lists.txt"], NAMES)
    with pytest.raises(InputError, match="lists none"):
        match_names([saved("# nothing yet\n")], NAMES)


@pytest.mark.parametrize("form", ["plain", "transposed", "npz"])
def test_drop_takes_a_file_and_patterns_that_match_nothing(form):
    X = np.random.default_rng(0).normal(size=(6, 5))
    frame = pd.DataFrame(X, list("uvwxyz"), ["a", "MT-1", "b", "3", "c"])
    (frame.T if form == "transposed" else frame).to_csv("t.csv")
    np.savez("t.npz", X=X, feature_names=list(frame))
    data = read_file(
        "t.npz" if form == "npz" else "t.csv",
        drop=[saved("MT-*\n3\n1\nc\n"), "RPL*"],  # 1 is no position in a file
        transpose=form == "transposed",
    )
    assert data.feature_names == ("a", "b")
    assert np.array_equal(data.X, X[:, [0, 2]])
    assert "'RPL*' in data.drop matches nothing" in data.notes
    assert "1 of the 4 names in 'list.txt' not in the data: '1'" in data.notes


def test_no_output_overwrites_a_file_of_names(cli, cells):
    said = cli("select", f"data={cells}", f"data.drop={saved('g1', 'l.csv')}", "out=l.csv").err
    assert "is an input" in said


@pytest.mark.slow
@pytest.mark.parametrize("out", ["ranks.csv", "ranks.xlsx", "ranks.parquet"])
def test_a_ranking_is_cut_at_what_was_kept(cli, out):
    names = ["=SUM(A1)", "-x", "gene", "7", "a", "b"]
    X = np.random.default_rng(0).normal(size=(30, 6)) * [60, 50, 20, 10, 2, 1]
    pd.DataFrame(X, columns=names).to_parquet("t.parquet")
    cli("select", "data=t.parquet", "base=variance", "n=4", f"out={out}")
    assert match_names([out], names, strict=True).indices == [0, 1, 2, 3]
