"""What a released ufsbench made, used by today's.

UFSBENCH_RELEASED names a folder into which that release and its example plugin were installed, as
.ci/run does from the git history.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from helpers import QUICK, rows, scorer_file, stored

needs_release = pytest.mark.skipif(
    not os.environ.get("UFSBENCH_RELEASED"),
    reason="needs a released ufsbench in the folder UFSBENCH_RELEASED, as .ci/run installs it",
)
PUBLIC = {
    "ufsbench": "DataSource Dataset InputError Metric PluginError PostProcessor Problem Scorer "
    "Scores Selector Subset UfsbenchError benchmark check hookimpl param",
    "ufsbench.numerics": "Redundancy Solution center_columns column_blocks column_products "
    "compiled feature_graph inverse_sqrt least_angle_regression nearest_neighbours normalize_graph "
    "require_memory sample_graph simplex_scores solve_qp spectral_embedding stationary_point",
    "ufsbench.data": "fetch read_file",
    "ufsbench.plugins.fmrr": "smrr",
}


def python(release, *arguments):
    """Run the released code, or today's, with the example plugin installed beside it."""
    home = Path(os.environ["UFSBENCH_RELEASED"])
    code = home / "ufsbench" if release else os.environ.get("PYTHONPATH")
    path = os.pathsep.join(map(str, filter(None, [home / "plugin", code])))
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def released(*arguments):
    return python(True, "-m", "ufsbench", *arguments)


def today(*arguments):
    return python(False, "-m", "ufsbench", *arguments)


def table(report):
    return dict(re.findall(r"^(\S+) +(\d+ +\d\.\d{4}.*)$", report, re.MULTILINE))


@pytest.mark.parametrize("module", PUBLIC)
def test_every_released_name_imports(module):
    assert all(callable(getattr(import_module(module), name)) for name in PUBLIC[module].split())


def test_an_old_module_name_gives_the_very_same_classes():
    assert import_module("ufsbench.plugin").Scorer is import_module("ufsbench").Scorer


@needs_release
def test_a_released_store_is_reported_and_resumed(cells):
    common = ["data=cells.csv", "jobs=1", *QUICK, "eval.metrics=acc,imbalance", "plugins=mine.py"]
    methods = ["base=lapscore,mcfs,bimodality,mine", "post=grm,dmrr,diversify", "post.lambda2=1"]
    study = [*common, *methods, "post.lambda1=1,100"]
    scorer_file("pass")
    released(*study, "out=before.csv")
    runs, before = stored(), table(released("report", "rule=best"))
    assert {"lapscore+dmrr", "mine+grm", "bimodality+diversify"} <= before.keys()
    assert table(today("report", "rule=best")) == before

    assert "1 setting computed" in today(*common, "base=lapscore", "force=true")
    assert table(today("report", "rule=best")) == before
    assert f"0 settings computed, {len(runs)} already done" in today(*study, "out=after.csv")
    for old, new in zip(rows("before.csv"), rows("after.csv"), strict=True):
        assert json.loads(old.pop("params")).items() <= json.loads(new.pop("params")).items()
        assert old == new
    assert "0 settings computed" in released(*study, "eval.metrics=acc")

    scorer_file("pass  # a comment")
    assert "0 settings computed" in today(*study)
    assert "1 setting computed" in today(*common, "base=mine", "force=true")
    assert table(today("report", "rule=best")) == before

    # What is reused is what today's code computes.
    shutil.move("mlflow.db", "released.db")
    today(*study, "tracking.enabled=false", "out=anew.csv")
    assert rows("anew.csv") == rows("after.csv")


@needs_release
def test_one_setting_is_found_among_many_released_runs(cells):
    common = ["data=cells.csv", "jobs=1", *QUICK, "post=dmrr"]
    released(*common)
    found = today(*common, "post.lambda1=100", "post.lambda2=1")
    assert "0 settings computed, 2 already done" in found
    assert "viewStateShareKey" in found


@needs_release
def test_released_pickles_load():
    setup = "import pickle, cloudpickle, numpy as np, ufsbench\n"
    setup += "X = np.random.default_rng(0).random((30, 12))\n"
    make = """
assert ufsbench.Selector.__module__ == "ufsbench.selector"
class Mine(ufsbench.Scorer):
    power: int = ufsbench.param(2, grid=[1, 2])
    def score(self, problem):
        return ufsbench.Scores((problem.X ** self.power).sum(axis=0))
choices = [{"post": "dmrr"}, {"base": "bimodality"}, {"base": Mine}]
fitted = [ufsbench.Selector(n_features=4, **choice).fit(X) for choice in choices]
kept = [(selector, selector.transform(X)) for selector in fitted]
cloudpickle.dump((kept, ufsbench.Dataset(X)), open("kept.pickle", "wb"))
"""
    use = """
kept, dataset = pickle.load(open("kept.pickle", "rb"))
assert type(dataset) is ufsbench.Dataset and "features" in repr(kept[0][0])
for selector, reduced in kept:
    print((selector.transform(X) == reduced).all(), (selector.fit_transform(X) == reduced).all())
"""
    python(True, "-c", setup + make)
    assert python(False, "-c", setup + use).split() == ["True"] * 6
