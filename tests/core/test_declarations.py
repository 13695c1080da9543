"""A declaration such as ``fit_per_count`` holds with or without an annotation."""

from collections.abc import Collection
from typing import ClassVar

import numpy as np
import pytest

import ufsbench
from ufsbench.core.plugin import Method, Scorer, Task, declared
from ufsbench.results.records import DataInfo, MethodInfo, Protocol, Record
from ufsbench.results.versions import Version, Versions

LATE = ("uses_clusters", "uses_batches")
VALUES = {
    "needs_clusters": (bool, True),
    "exempt": (dict[str, str], {"planted": "a reason"}),
    "needs_packages": (dict[str, str], {"numpy": "pip install numpy"}),
    "developed_on": (tuple[str, ...], ("yale",)),
    "citation": (str, "@misc{key, title={Title}}"),
    "depends_on": (list[str], ["method.m"]),
    "role": (str, "control"),
    "fit_per_count": (bool, True),
    "suggests_count": (bool, True),
    "metrics": (tuple[str, ...], ("acc",)),
    "offers": (Collection[str], ("unseen_rows",)),
}


def with_annotation(base, name, annotation, value):
    return type("Mine", (base,), {name: value, "__annotations__": {name: annotation}})


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("base", [Scorer, Task])
def test_every_declaration_may_be_annotated(base, as_text):
    for name in {*Method.__annotations__, *base.__annotations__} - {"params", *LATE}:
        annotation, value = VALUES[name]
        cls = with_annotation(base, name, str(annotation) if as_text else annotation, value)
        assert cls.params == {}
        assert declared(cls(), name) == value


@pytest.mark.parametrize(
    ("name", "annotation", "value"),
    [
        ("fit_per_count", bool, ufsbench.param(True)),
        ("suggests_count", int, 3),
        ("citation", str, ufsbench.param("text")),
    ],
)
def test_a_parameter_may_still_have_such_a_name(name, annotation, value):
    cls = with_annotation(Scorer, name, annotation, value)
    assert list(cls.params) == [name]
    assert not declared(cls(), name)


@pytest.mark.parametrize("name", LATE)
@pytest.mark.parametrize("default", [False, True])
def test_an_older_plugins_switch_stays_a_parameter(name, default):
    cls = with_annotation(Scorer, name, bool, default)
    assert getattr(cls(**{name: not default}), name) is not default
    assert declared(cls, name) is (default and name == "uses_clusters")
    for declaring in (
        type("Mine", (Scorer,), {name: True}),
        with_annotation(Scorer, name, ClassVar[bool], True),
    ):
        assert (declaring.params, declared(declaring, name)) == ({}, True)


def test_an_annotated_fit_per_count_is_fitted_for_each_count():
    counts = []

    class Mine(Scorer):
        fit_per_count: bool = True

        def score(self, problem):
            counts.append(problem.n_features)
            return problem.X.var(axis=0)

    X = np.random.default_rng(0).normal(size=(10, 5))
    ufsbench.benchmark(X, base=Mine, counts=[2, 3], metrics="redundancy")
    assert counts == [2, 3]


def test_a_run_from_when_it_had_no_effect_is_out_of_date():
    taken = {"fit_per_count": True}
    stored = MethodInfo("mine", params=taken, defaults=taken, code="same")
    versions = Versions()
    versions.add([Version(("base", "mine"), "same", defaults={})])
    data = DataInfo("cells", "0", 9, 9, 2, 2)
    record = versions.translated(Record(data, stored, MethodInfo("none"), Protocol(), (), {}))
    assert record.base.params == {}
    assert not versions.has_current_methods(record)


def test_take_keeps_labels_names_and_truth_in_step():
    X = np.arange(12.0).reshape(3, 4)
    data = ufsbench.Dataset(X, list("abc"), sample_names="pqr", informative=[3, 1])
    part = data.take([2, 0], [3, 0])
    assert part.X.tolist() == [[11, 8], [3, 0]]
    assert (part.y.tolist(), part.sample_names) == (["c", "a"], ("r", "p"))
    assert (part.feature_names, part.informative) == (("x3", "x0"), (0,))
    for wrong in ([4], [-1], [], [True, False, True, False], "x1"):
        with pytest.raises(ufsbench.InputError, match="column indices, from 0 to 3"):
            ufsbench.Dataset(X, informative=wrong)
