"""``grid=default``, ``also=``, and methods that need a package."""

from collections import Counter

import pytest
import yaml
from helpers import plugin_file, rows, scorer_file

from ufsbench import InputError, Scorer, Selector


def settings():
    return Counter(f"{r['base']}+{r['post']}" for r in rows("r.csv") if r["n_features"] == "5")


def test_grid_default_leaves_given_values_and_the_controls_draws(study):
    keys = ["grid=default", "post=dmrr,fmrr", "baselines=random", "post.lambda2=1,10"]
    study(*keys, "tracking.enabled=false", "out=r.csv")
    assert settings() == {
        "lapscore+none": 1,
        "lapscore+dmrr": 2,
        "lapscore+fmrr": 1,
        "random+none": 36,
    }
    shown = next(yaml.safe_load_all(study(*keys, "--cfg", "job").out))["post"]
    assert (shown["lambda1"], shown["lambda2"]) == (100, [1, 10])


def test_also_adds_a_method_of_either_kind_and_only_that_is_computed(study):
    keys = ["grid=default", "post=grm", "baselines=variance", "out=r.csv"]
    study(*keys)
    assert (
        "2 settings computed, 3 already" in study(*keys, scorer_file("pass"), "also=mine,fmrr").out
    )
    assert {"mine+none", "lapscore+fmrr"} < settings().keys()
    assert "Did you mean 'fmrr'" in study("also=fmr").err


def test_a_method_whose_package_is_missing(study, cli):
    body = """
    class Mine(ufsbench.Scorer):
        needs_packages = {"not_there": "pip install there"}
    """
    plugin = plugin_file(body)
    result = study(plugin, "base=mine")
    assert (result.status, "Run: pip install there" in result.err) == (2, True)
    assert "mine" in cli("list", plugin).out
    assert "name: mine" not in study(plugin, "base=glob(m*)", "--cfg", "job").out

    class Lacking(Scorer):
        needs_packages = {"not_there": "pip install there"}

    with pytest.raises(InputError, match="needs not_there"):
        Selector(Lacking).fit([[1, 2], [3, 5]])
