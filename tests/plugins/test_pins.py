"""A built-in's results change only together with its declared revision."""

import pins
import pytest

from ufsbench import Scores

BUILTINS = pins.builtins()


@pytest.mark.parametrize("name", BUILTINS)
def test_results_are_as_pinned(name):
    cls, pinned = BUILTINS[name], pins.read(name)
    for package in pinned.get("needs", ()):
        pytest.importorskip(package, reason=f"{name} needs {package}, from an optional extra")
    again = f"then run `python tests/kit/pins.py {name}`"
    assert pinned["revisions"] == pins.revisions(cls), f"Check the new results, {again}."
    assert pinned["results"]
    assert not pins.changed(cls, pinned), f"If that is meant, raise the revision, {again}."


def test_a_small_change_is_caught():
    class Shifted(BUILTINS["lapscore"]):
        def score(self, problem):
            return Scores(super().score(problem) * 1.001)

    pinned = pins.read("lapscore")
    assert pins.changed(Shifted, pinned) == list(pinned["results"])
