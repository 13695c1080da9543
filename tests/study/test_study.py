"""Studies that run in this process: what is printed, written and stored, and what is run again."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import QUICK, ROOT, plugin_file, rows, scorer_file, stored

from ufsbench import Dataset
from ufsbench.core.registry import Registry
from ufsbench.results.records import Protocol
from ufsbench.study.engines.faults import Forgotten
from ufsbench.study.engines.worker import Worker
from ufsbench.study.settings import choose
from ufsbench.study.workload import make_workload
from ufsbench.tracking import layout
from ufsbench.tracking.connection import connect
from ufsbench.tracking.location import Location
from ufsbench.tracking.reading import read_records


@pytest.fixture
def uri():
    """Absolute, because MLflow keeps one store for each URI in a process."""
    return f"sqlite:///{Path.cwd()}/mlflow.db"


@pytest.fixture
def study(cli, cells, uri):
    return lambda *more: cli("data=cells.csv", "jobs=1", f"tracking.uri={uri}", *QUICK, *more)


def test_the_table_and_the_rows(study):
    result = study("post=dmrr", "out=results.csv")
    assert result.status == 0
    assert "cells: 60 rows, 40 features, label 'type' (3 classes)" in result.err
    table = [line for line in result.out.splitlines() if line.startswith("lapscore")]
    assert [line.split()[1] for line in table] == ["default", "default", "best"]
    assert "post.lambda1=100 post.lambda2=1" in table[1]
    assert "best of 36, picked with labels" in table[2]
    assert "15 settings" in result.out
    assert "/#/experiments/1/runs?workflowType=machine_learning" in result.out
    written = rows("results.csv")
    header = "data,base,post,params,n_features,acc,acc_std,nmi,nmi_std,purity,purity_std"
    assert ",".join(written[0]) == header
    assert len(written) == 37 * 2
    assert json.loads(written[-1]["params"])["post.lambda1"] == 1e5
    assert f"{np.mean([float(row['acc']) for row in written[:2]]):.4f}" in table[0]
    assert {p.name for p in Path().iterdir()} == {"cells.csv", "results.csv", "mlflow.db", "mlruns"}


def test_what_a_run_holds(study, uri):
    study("post=dmrr", "post.lambda1=1", "post.lambda2=100", "seed=7", "out=r.csv")
    client = connect(Location(uri))
    (run,) = client.search_runs(["1"], "params.post = 'dmrr'")
    assert run.info.run_name == "cells lapscore+dmrr lambda1=1 lambda2=100 seed=7"
    assert {
        "post.lambda1": "1",
        "post.lambda2": "100",
        "seed": "7",
    }.items() <= run.data.params.items()
    tags = run.data.tags
    assert (tags["ufsbench.format"], tags["convex"], tags["converged"]) == ("1", "false", "true")
    assert len(tags["ufsbench.data_checksum"]) == 64
    assert f"numpy {np.__version__}" in tags["versions"]
    for key in ("acc", "nmi_std", "purity"):
        series = {m.step: m.value for m in client.get_metric_history(run.info.run_id, key)}
        assert series == {int(r["n_features"]): float(r[key]) for r in rows("r.csv")[2:]}
    assert {"acc_mean", "seconds.post", "diagnostics.iterations"} <= run.data.metrics.keys()
    files = Path(client.download_artifacts(run.info.run_id, ""))
    assert {row["feature"] for row in rows(files / "ranking.csv")} == {
        f"g{j + 1}" for j in range(40)
    }
    weights = json.loads((files / "diagnostics.json").read_text())["sample_weights"]
    assert (len(weights), sum(weights)) == (60, pytest.approx(1))
    assert yaml.safe_load((files / "config.yaml").read_text())["post"]["lambda2"] == 100


def test_a_rerun_does_nothing_and_gives_the_same_rows(study):
    study("post=grm", "out=first.csv")
    assert "0 settings computed, 2 already done" in study("post=grm", "out=second.csv").out
    assert "2 settings computed" in study("post=grm", "force=true", "out=third.csv").out
    assert rows("first.csv") == rows("second.csv") == rows("third.csv")
    assert "1 setting computed, 2 already done" in study("post=grm,agrm").out
    assert len(stored()) == 3


@pytest.mark.parametrize(
    "change",
    [
        "seed=1",
        "base.k=4",
        "eval.repeats=2",
        "eval.counts=5",
        "eval.init=k-means++",
        "data.scale=zscore",
        "data.drop=g9",
        "n_clusters=2",
    ],
)
def test_any_change_is_a_new_run(study, change):
    study()
    assert "1 setting computed" in study(change).out
    assert len(stored()) == 2


def test_data_is_known_by_its_content(study, cells):
    study()
    shutil.copy(cells, "copy.csv")
    assert "0 settings computed" in study("data=copy.csv", "out=r.csv").out
    assert rows("r.csv")[0]["data"] == "copy"
    cells.write_text(cells.read_text().replace(",B\n", ",T\n", 1))
    assert "1 setting computed" in study().out


def test_an_edited_method_never_gives_stale_numbers(study, uri):
    tops = []
    for statement in ("pass", "return -problem.X.var(axis=0)", "pass"):
        assert "1 setting computed" in study(scorer_file(statement), "base=mine").out
        (record,), _ = read_records(Location(uri), "ufsbench")
        tops.append(record.top)
    assert tops[0] == tops[2] != tops[1]
    assert len(stored()) == 3  # the earlier results are kept, tagged as superseded


def test_the_report_does_not_mix_two_versions_of_a_method(study, cli, uri):
    grid = "a: int = ufsbench.param(1, grid=[1, 2, 3])"
    study(scorer_file("pass", params=grid), "base=mine")
    study(scorer_file("edited = 1", params=grid), "base=mine", "base.a=1")
    assert "Left out: 2 runs" in cli("report", f"tracking.uri={uri}").out
    study(scorer_file("pass", params=grid), "base=mine", "base.a=2")  # the edit is taken back
    records, _ = read_records(Location(uri), "ufsbench")
    assert sorted(record.params["base.a"] for record in records) == [2, 3]


def test_metrics_add_up_over_commands(study, uri):
    study("eval.metrics=acc")
    study("eval.metrics=ari")
    assert "0 settings computed" in study("eval.metrics=ari,acc").out
    study("eval.metrics=acc,ari,nmi")
    assert len(stored()) == 1


def test_a_scorer_runs_once_for_all_its_postprocessors(study):
    study(scorer_file("open('calls', 'a').write('x')"), "base=mine", "post=grm,fmrr")
    assert Path("calls").read_text() == "x"


def test_failures_stand_alone(study, monkeypatch, tmp_path):
    monkeypatch.setenv("UFSBENCH_DATA", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    result = study(scorer_file("1 / 0"), "base=mine,variance", "post=grm", "data=lung,cells.csv")
    assert result.status == 1
    assert "Failed: lung. lung.mat is not on this machine" in result.err
    assert "Failed: mine, mine+grm on cells (2 settings)" in result.err
    assert [name for name, _ in stored()] == ["cells variance", "cells variance+grm"]


def test_a_write_to_x_does_not_reach_other_methods(study):
    spoiler = scorer_file("import ctypes; ctypes.memset(problem.X.ctypes.data, 0, 8000)")
    assert "wrote to X" in study(spoiler, "base=mine,lapscore", "out=a.csv").err
    study("force=true", "out=b.csv")
    assert rows("a.csv") == rows("b.csv")


def test_a_solver_that_stops_short_says_so(study):
    plugin = scorer_file("return ufsbench.Scores(problem.X[0], converged=False)")
    assert "stopped short of convergence in mine on cells" in study(plugin, "base=mine").out


def test_labels_may_be_any_numbers_and_never_reach_the_ranking(study, cells, uri):
    study("out=a.csv")
    text = (
        cells.read_text().replace(",B\n", ",7\n").replace(",T\n", ",-1\n").replace(",N\n", ",3\n")
    )
    cells.write_text(text)
    study("force=true", "data.label=type", "out=b.csv")
    assert rows("a.csv") == rows("b.csv")
    cells.write_text(text.replace(",7\n", ",3\n", 9))
    study("data.label=type")
    (first, second), _ = read_records(Location(uri), "ufsbench")
    assert first.top == second.top
    assert first.metrics != second.metrics


def test_fewer_features_than_asked_for(study):
    assert "left out: cells has 40" in study("eval.counts=30,50", "out=r.csv").out
    assert [row["n_features"] for row in rows("r.csv")] == ["30"]
    assert "eval.counts=1,20,40" in study("eval.counts=50").err


def test_an_unlabelled_file(study, cli, uri):
    assert "ufsbench select" in study("data.drop=type").err
    result = study(
        "data.drop=type",
        "eval.metrics=redundancy,jaccard",
        "base=lapscore,mcfs",
        "post=fmrr",
        "out=r.csv",
    )
    assert "best of 6, picked by redundancy" in result.out
    assert "Give n_clusters=" in result.err
    assert (rows("r.csv")[0]["acc"], float(rows("r.csv")[0]["jaccard"]) > 0) == ("", True)
    assert "lower is better" in cli("report", f"tracking.uri={uri}", "metric=redundancy").out


def test_swept_protocols_are_told_apart(study, cli, uri):
    assert "cells seed=1" in study("seed=0,1", "out=r.csv").out
    assert [row["seed"] for row in rows("r.csv")] == ["0", "0", "1", "1"]
    assert "seed=" in cli("report", f"tracking.uri={uri}").out


def test_report_filters(study, cli, uri):
    study("base=lapscore,variance", "post=fmrr", "baselines=all")
    report = ["report", f"tracking.uri={uri}"]
    out = cli(
        *report, "base=variance", "data=cells.csv", "post.lambda1=1e2", "eval.counts=10,5"
    ).out
    assert "variance+fmrr" in out
    assert "all" in out
    assert "lapscore" not in out
    for mistake, hint in [
        ("base=varianse", "variance"),
        ("rul=best", "rule"),
        ("rule=bst", "best"),
    ]:
        assert f"Did you mean {hint!r}" in cli(*report, mistake).err


def test_a_report_without_a_store_makes_none(cli):
    assert "no results" in cli("report").err
    assert not list(Path().iterdir())


def test_a_deleted_experiment_and_a_damaged_store(study, uri):
    study()
    connect(Location(uri)).delete_experiment("1")
    assert "mlflow experiments restore -x 1" in study().err
    Path("other.db").write_text("not a database")
    assert "other.db" in study(f"tracking.uri=sqlite:///{Path.cwd()}/other.db").err
    assert Path("other.db").read_text() == "not a database"


def test_a_run_that_was_cut_off_is_cleared_away(study):
    study()
    with closing(sqlite3.connect("mlflow.db")) as database, database:
        database.execute("UPDATE runs SET status = 'RUNNING', start_time = start_time - 3600000")
    assert "1 setting computed" in study().out
    assert stored() == [("cells lapscore", "FINISHED")]


def test_an_old_file_store_in_the_folder():
    Path("mlruns/0").mkdir(parents=True)
    Path("mlruns/0/meta.yaml").touch()
    assert "--backend-store-uri sqlite:///mlflow.db" in Location.of(None).how_to_browse("1")


def test_a_record_too_long_for_one_tag_comes_back_whole(study, uri):
    many = ["eval.counts=range(1,41)", "eval.metrics=glob(*)"]
    study(*many, "out=a.csv")
    assert "0 settings computed" in study(*many, "out=b.csv").out
    assert rows("a.csv") == rows("b.csv")
    assert "ufsbench.record.1" in connect(Location(uri)).search_runs(["1"])[0].data.tags


def test_format_1_stays_readable():
    tags = json.loads((ROOT / "tests" / "tracking" / "format_1.json").read_text())
    record = layout.read_record(tags)
    assert (record.method, record.params["post.lambda1"]) == ("lapscore+dmrr", 100)
    assert (record.counts, record.data.image_shape) == ((5, 10), (8, 8))
    assert len(record.metrics["nmi"].std) == 2
    with pytest.raises(ValueError, match="later ufsbench"):
        layout.read_record(tags | {"ufsbench.format": "99"})


def test_a_plugin_metric_gets_columns(study):
    body = """
    class Mine(ufsbench.Metric):
        def measure(self, subset):
            return len(subset.columns)
    """
    study(plugin_file(body, hook="metrics"), "eval.metrics=acc,mine", "out=r.csv")
    assert [(row["mine"], row["mine_std"]) for row in rows("r.csv")] == [
        ("5.0", "0.0"),
        ("10.0", "0.0"),
    ]


def test_a_worker_refuses_a_task_for_data_that_it_does_not_hold():
    scorer = choose(Registry().get("scorer", "variance"), {})
    held, other = (
        make_workload("x", Dataset(size * np.eye(12)), "none", None, Protocol(), ())
        for size in (1, 2)
    )
    with closing(Worker()) as worker:
        worker.load(held)
        assert worker.score(held.token, scorer).scores.values == pytest.approx(11 / 144)
        with pytest.raises(Forgotten):
            worker.score(other.token, scorer)


@pytest.mark.parametrize(
    "statement", ["from near import SIGN", "from between import SIGN", "import near.sub"]
)
def test_an_edit_to_an_imported_module_is_noticed(statement):
    Path("near").mkdir()
    Path("near/__init__.py").write_text("from .sub import SIGN")
    Path("between.py").write_text("from near import SIGN")
    scorer_file(statement)
    script = (
        "from ufsbench.core.plugin_file import PluginFile\n"
        "from ufsbench.study.fingerprint import source_digest\n"
        "print(source_digest(PluginFile.read('mine.py').load().Mine))"
    )
    digests = []
    for sign in (1, -1, 1):
        Path("near/sub.py").write_text(f"SIGN = {sign}")
        digests.append(subprocess.check_output([sys.executable, "-c", script]))
    assert digests[0] == digests[2] != digests[1]


def test_results_built_on_an_edited_scorer_leave_the_report(study, uri):
    study(scorer_file("pass"), "base=mine,variance", "post=grm")
    study(scorer_file("edited = 1"), "base=mine")
    records, outdated = read_records(Location(uri), "ufsbench")
    assert ({r.method for r in records}, outdated) == ({"mine", "variance", "variance+grm"}, 1)


def test_the_report_says_when_a_file_has_changed(study, cli, cells, uri):
    study("post=grm")
    cells.write_text(cells.read_text().replace(",B\n", ",T\n", 5))
    study()
    out = " ".join(cli("report", f"tracking.uri={uri}").out.split())
    newer = re.search(r"run last is .*?: (checksum=\w+)", out)[1]
    assert "grm" not in cli("report", f"tracking.uri={uri}", newer).out


def test_a_moved_folder_keeps_its_files_to_itself(study):
    study(f"tracking.uri={Path.cwd()}/a/mlflow.db")
    shutil.move("a", "b")
    study(f"tracking.uri={Path.cwd()}/b/mlflow.db", "post=grm")
    assert not Path("a").exists()
    client = connect(Location.of(f"{Path.cwd()}/b/mlflow.db"))
    files = [client.list_artifacts(run.info.run_id) for run in client.search_runs(["1"])]
    assert [len(found) for found in files] == [3, 2]
