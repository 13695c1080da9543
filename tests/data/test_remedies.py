"""Every key that an error proposes with a value makes that file readable."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from ufsbench import InputError
from ufsbench.data import read_file
from ufsbench.support.remedy import Key

X = np.random.default_rng(0).normal(size=(6, 4))
Y = np.arange(6) % 2
BODY = "1.5,2.5,3.5\n4.5,0.5,1.5\n2.5,7.5,0.5\n"
GCT = "#1.2\n3\t3\nName\tDescription\ta\tb\tc\n2\tx\t1\t2\t3\n1\ty\t4\t{}\t6\n9\tz\t7\t8\t9\n"


def cell_array(*arrays):
    cells = np.empty((1, len(arrays)), object)
    for k, array in enumerate(arrays):
        cells[0, k] = array
    return cells


CASES = {
    "a word": ("t.csv", f"a,b,c\n{BODY}1,x,2\n", {}),
    "words in two columns": ("t.csv", f"a,b,c\n{BODY}1,x,2\n1,2,y\n", {}),
    "a word, with a column dropped": ("t.csv", f"a,b,c\n{BODY}1,x,2\n1,2,y\n", {"drop": "b"}),
    "a word under a repeated name": ("t.csv", f"a,a,c\n{BODY}1,x,2\n", {}),
    "a word under a number": ("t.csv", f"3,1,2\n{BODY}x,1,2\n", {"header": 1}),
    "a word and no header": ("t.csv", f"1.5,x,2\n{BODY}", {}),
    "a row of labels": ("t.csv", "gene,s1,s2,s3\ntype,A,B,A\ng1,1,2,3\ng2,4,5,6\ng3,9,8,7\n", {}),
    "a gap": ("t.csv", f"a,b,c\n{BODY}1,,2\n", {}),
    "a gap in each row": ("t.csv", "a,b,c\n1,,2\n,3,4\n5,6,\n", {}),
    "too few left": ("t.csv", "a,b,c\n1,,2\n,3,4\n5,6,\n", {"missing": "drop"}),
    "a missing label": ("t.csv", "a,k\n1.5,x\n2,\n3,y\n", {"label": "k"}),
    "two of a name": ("t.csv", f"a,a,c\n{BODY}", {"label": "a"}),
    "a decimal mark": ("t.csv", "a;b\n5;7\n1,234;2\n", {}),
    "one column of commas": ("t.csv", "weight\n7,5\n2,25\n9,1\n", {}),
    "a word in a gct": ("t.gct", GCT.format("ND"), {}),
    "a gap in a gct": ("t.gct", GCT.format(""), {}),
    "a comma in a gct": ("t.gct", GCT.format("1,234"), {}),
    "a word in an arff": (
        "t.arff",
        "@attribute a real\n@attribute b real\n@data\n{0 x}\n{1 2}\n",
        {},
    ),
    "several matrices": ("t.mat", {"A": X, "B": X}, {}),
    "turned": ("t.mat", {"X": X.T, "Y": Y}, {}),
    "turned wrongly": ("t.mat", {"X": X, "Y": Y}, {"transpose": True}),
    "short labels": ("t.mat", {"X": X, "Y": Y[:5]}, {}),
    "infinity": ("t.mat", {"X": np.where(X[1, 2] == X, np.inf, X)}, {}),
    "views": ("t.mat", {"X": cell_array(X, X[:, :2]), "Y": Y}, {}),
}


def proposed(name, content, options):
    if isinstance(content, dict):
        savemat(name, content)
    else:
        Path(name).write_text(content)
    with pytest.raises(InputError) as caught:
        read_file(name, **options)
    assert "data." not in str(caught.value).replace("of data.", "")
    keys = [term for term in caught.value.remedy.terms if isinstance(term, Key)]
    return [(key.name.removeprefix("data."), key.value) for key in keys if key.value is not ...]


@pytest.mark.parametrize("case", CASES)
def test_each_proposal_works(case):
    name, _, options = CASES[case]
    proposals = proposed(*CASES[case])
    assert proposals
    for key, value in proposals:
        assert read_file(name, **options | {key: value}).X.shape[0] >= 2


def test_views_with_samples_as_columns_and_labels_for_each():
    content = {"data": cell_array(X.T, X.T[:2]), "truelabel": cell_array(Y, Y)}
    data = read_file("t.mat", **dict(proposed("t.mat", content, {})))
    assert np.array_equal(data.X, X)
    assert np.array_equal(data.y, Y)


def test_the_command_line_words_the_same_remedy_with_its_keys(cli):
    Path("t.csv").write_text(CASES["words in two columns"][1])
    assert "data.drop=b,c" in cli("select", "data=t.csv").err
    with pytest.raises(InputError, match=r" drop=\['b', 'c'\]"):
        read_file("t.csv")
