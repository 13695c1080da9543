"""What each released ufsbench made or accepted, used by today's, and the other way round.

UFSBENCH_RELEASED names a folder with a folder for each release. That holds the release in
`ufsbench` and its example plugin in `plugin`, as .ci/run installs them from the git history.
"""

import json
import os
import re
import shlex
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from importlib import import_module
from pathlib import Path

import pytest
from helpers import QUICK, needs_public_data, rows, scorer_file, stored

FIRST, SECOND, THIRD = "83a92ac", "bd086e6", "1dc10b8"
PROGRAM = Path(__file__).with_name("released_program.py")
CELLS = " ".join(["data=cells.csv", "jobs=1", *QUICK])
COMMANDS = """
import contextlib, io, json, sys
from ufsbench.cli.main import main
outputs = []
for arguments in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(arguments) == 0, arguments
    outputs.append(output.getvalue())
print(json.dumps(outputs))
"""
"""Runs several commands in one process, which spares importing MLflow for each."""


class Version:
    """A release or today's code, with the release's example plugin installed beside it."""

    def __init__(self, release, is_today):
        home = Path(os.environ["UFSBENCH_RELEASED"], release)
        assert (home / "ufsbench" / "ufsbench").is_dir()
        code = os.environ.get("PYTHONPATH") if is_today else home / "ufsbench"
        self.path = os.pathsep.join(map(str, filter(None, [home / "plugin", code])))

    def python(self, *arguments):
        env = os.environ | {"PYTHONPATH": self.path}
        done = subprocess.run([sys.executable, *arguments], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def run(self, *commands):
        """The output of each command."""
        return json.loads(self.python("-c", COMMANDS, json.dumps(list(map(shlex.split, commands)))))


def only(*releases):
    params = [pytest.param(name, marks=pytest.mark.slow) for name in releases]
    return pytest.mark.parametrize("release", params, indirect=True)


@pytest.fixture(
    params=[pytest.param(name, marks=pytest.mark.slow) for name in (FIRST, SECOND, THIRD)]
)
def release(request, cells):
    if not os.environ.get("UFSBENCH_RELEASED"):
        pytest.skip("needs the releases in the folder UFSBENCH_RELEASED, as .ci/run installs them")
    return request.param


@pytest.fixture
def old(release):
    return Version(release, is_today=False)


@pytest.fixture
def today(release):
    return Version(release, is_today=True)


def sql(statement):
    with closing(sqlite3.connect("mlflow.db")) as database, database:
        return database.execute(statement).fetchall()


def assert_same_results(old_file, new_file):
    """A method may have gained parameters since."""
    for before, after in zip(rows(old_file), rows(new_file), strict=True):
        assert json.loads(before.pop("params")).items() <= json.loads(after.pop("params")).items()
        assert before == after


def mean_acc(report):
    """By method, the first figure with four decimals in a printed report."""
    found = re.findall(r"^([a-z][\w+:]*)\S? .*?(\d\.\d{4})", report, re.MULTILINE)
    return dict(reversed(found))


def test_an_old_module_name_gives_the_very_same_classes():
    assert import_module("ufsbench.plugin").Scorer is import_module("ufsbench").Scorer


def test_a_program_gives_the_same_and_every_call_still_fits(old, today):
    before, after = (json.loads(version.python(PROGRAM, "results")) for version in (old, today))
    assert after["values"] == before["values"]
    assert after["version"] != before["version"]
    before["signatures"]["ufsbench.Subset"] = after["signatures"]["ufsbench.Subset"]  # ours to make
    for name, was in before["signatures"].items():
        now = after["signatures"][name]
        in_order = [[p[0] for p in each if "POSITIONAL" in p[1]] for each in (was, now)]
        assert in_order[1][: len(in_order[0])] == in_order[0], name
        assert {p[0] for p in was} <= {p[0] for p in now}, name
        assert {p[0] for p in now if p[2]} <= {p[0] for p in was if p[2]}, name


def test_pickles_of_every_public_class_work(old, today):
    old.python(PROGRAM, "dump")
    today.python(PROGRAM, "load")


def test_commands_still_run_and_write_the_same_files(release, old, today):
    Path("conf/preset").mkdir(parents=True)
    Path("conf/preset/mine.yaml").write_text("# @package _global_\nseed: 3\n")
    Path("study.yaml").write_text("base: [lapscore, variance]\n")
    Path("conf/preset/loud.yaml").write_text("# @package _global_\nhydra: {verbose: true}\n")
    study = f"{CELLS} tracking.enabled=false"
    commands = [
        f"{study} -m base=spec,bimodality post=agrm data.scale=zscore seed=0,1 out=OUT/rows.csv",
        f"{study} 'eval.metrics=glob(*)' base=udfs base.k=3 out=OUT/metrics.csv",
        f"{study} --config-dir conf preset=mine base=variance --cfg job",
        "select data=cells.csv post=dmrr n=5 out=OUT/top.csv reduced=OUT/reduced.csv",
        "select data=OUT/reduced.csv base=variance n=2",
        "list",
        "check variance",
    ]
    if release == FIRST:
        hydra = "hydra.verbose=true hydra.run.dir=x hydra.job.chdir=true hydra/job_logging=default"
        commands += [f"{study} +note=x ++tags.owner=me +rep=1,2 {hydra}", "list --cfg job"]
        commands += [f"{study} --config-dir conf preset=loud", "check variance --cfg job"]
    else:
        commands += [f"{study} --config-name study.yaml also=spec grid=default"]
        commands += ["select data=cells.csv base=align n=auto stability=2 jobs=1 report=OUT/a.html"]
    for version, folder in ((old, "old"), (today, "new")):
        Path(folder).mkdir()
        version.run(*(command.replace("OUT", folder) for command in commands))
    assert_same_results("old/rows.csv", "new/rows.csv")
    for before, after in zip(rows("old/metrics.csv"), rows("new/metrics.csv"), strict=True):
        for key in before.keys() - {"data", "base", "post", "params"}:
            assert float(after[key]) == pytest.approx(float(before[key]), abs=1e-12)
    for before, after in zip(rows("old/top.csv"), rows("new/top.csv"), strict=True):
        assert float(after.pop("score")) == pytest.approx(float(before.pop("score")), abs=1e-9)
        assert list(after.items())[: len(before)] == list(before.items())  # new columns follow
    assert rows("new/reduced.csv") == rows("old/reduced.csv")


@needs_public_data
def test_the_headline_command_gives_the_same_rows(release, old, today):
    command = "post=dmrr base=lapscore data=jaffe jobs=1 tracking.enabled=false out="
    old.run(command + "old.csv")
    today.run(command + "new.csv")
    assert len(rows("new.csv")) == 370
    assert_same_results("old.csv", "new.csv")
    assert release == FIRST or Path("old.csv").read_bytes() == Path("new.csv").read_bytes()


@only(SECOND, THIRD)
def test_a_released_store_is_reported_and_resumed(old, today):
    common = f"{CELLS} eval.metrics=acc,imbalance {scorer_file('pass')}"
    methods = "base=lapscore,mcfs,bimodality,mine post=grm,dmrr,diversify"
    study, report = f"{common} {methods} post.lambda1=1,100 post.lambda2=1", "report rule=best"
    before = mean_acc(old.run(f"{study} out=before.csv", report)[1])
    assert {"lapscore+dmrr", "mine+grm", "bimodality+diversify"} <= before.keys()
    runs = len(stored())

    first, forced, second, resumed, one = today.run(
        report,
        f"{common} base=lapscore force=true",
        report,
        f"{study} out=after.csv",
        f"{common} post=dmrr post.lambda1=100 post.lambda2=1",
    )
    assert mean_acc(first) == mean_acc(second) == before
    assert "1 setting computed" in forced
    assert f"0 settings computed, {runs} already done" in resumed
    assert "0 settings computed, 2 already done" in one
    assert_same_results("before.csv", "after.csv")
    assert "0 settings computed" in old.run(f"{study} eval.metrics=acc")[0]

    scorer_file("pass  # a comment")
    anew = f"{study} tracking.enabled=false out=anew.csv"
    resumed, _, last, _ = today.run(study, f"{common} base=mine force=true", report, anew)
    assert "0 settings computed" in resumed
    assert mean_acc(last) == before
    assert rows("anew.csv") == rows("after.csv")  # what is reused is what today's code computes


def test_released_runs_in_the_rows_own_order_open_whole_as_older_code(release, old, today):
    """The first release did not record whether the data was a file, so all its runs are older."""
    data = "cells.csv" if release == FIRST else "digits"
    study = f"{CELLS} data={data} base=lapscore,bimodality post=none,grm"
    before = mean_acc(old.run(study, "report")[1])
    assert len(before) == 4
    marked, again, mended = today.run("report", study, "report")
    assert mean_acc(marked) == before
    assert all(f"{method}¶" in marked for method in before)
    assert "4 settings computed" in again
    assert "¶" not in mended
    assert mean_acc(mended).keys() == before.keys()
    assert len(stored()) == 8


@only(SECOND, THIRD)
def test_a_study_file_keeps_its_variables_and_its_stored_runs(release, old, today):
    """Each variable has the name of a later key. Only the third release knows tasks and labels."""
    task = "task: holdout,probes\n" if release == THIRD else ""
    Path("study.yaml").write_text(
        f"{task}label: run1\nmodel: variance\nbase: ${{model}}\nout: ${{label}}.csv"
    )
    Path("choice.yaml").write_text(
        "budget: 4\ngroups: 3\nmodel: mcfs\ninclude: g1\nexclude: [g2, g3]\nbase: ${model}\n"
        "n: ${budget}\nn_clusters: ${groups}\nreduced: ${include}.csv\n"
        "data: {path: cells.csv, drop: '${exclude}'}"
    )
    commands, files = [f"{CELLS} -cn study", "select -cn choice"], ["run1.csv", "g1.csv"]
    old.run(*commands)
    for name in files:
        Path(name).rename(f"old-{name}")
    runs = stored()
    assert "0 settings computed" in today.run(*commands)[0]
    assert stored() == runs
    assert [rows(name) for name in files] == [rows(f"old-{name}") for name in files]


@only(FIRST, SECOND)
def test_a_release_shares_a_store_with_runs_that_it_does_not_know(release, old, today):
    study, failing = f"{CELLS} base=lapscore,variance", scorer_file("1 / 0")
    today.run(study, f"{study} label=a", f"{study} task=holdout,probes")
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        today.run(f"{CELLS} base=mine {failing}")
    # Two look cut off: one long ago, and one that began while the release ran.
    cut_off = "UPDATE runs SET status = 'RUNNING', start_time = start_time {} WHERE name = '{}'"
    sql(cut_off.format("- 3600000", "cells holdout variance"))
    sql(cut_off.format("+ 3600000", "cells variance:a"))
    before = stored()
    assert Counter(status for _, status in before) == {"FINISHED": 6, "RUNNING": 2, "FAILED": 1}

    resumed, forced, report = old.run(study, f"{study} force=true", "report")
    assert "0 settings computed, 2 already done" in resumed
    assert "2 settings computed" in forced
    assert mean_acc(report).keys() == {"lapscore", "variance"}
    assert stored() == before
    assert sql("SELECT * FROM tags WHERE key = 'ufsbench.superseded'") == []

    labelled, tasks = today.run(f"{study} label=a", f"{study} task=cluster,holdout,probes")
    assert "1 setting computed, 1 already done" in labelled
    older = 2 if release == FIRST else 0  # its forced runs do not say that the data was a file
    assert f"{5 - older} already done" in tasks
    assert Counter(status for _, status in stored()) == {"FINISHED": 8 + older, "FAILED": 1}


@only(FIRST)
def test_the_control_grows_to_the_settings_that_two_releases_left(old, today):
    """The second release changed DMRR's prior in the preset, so 36 settings became 72."""
    study = f"preset=paper {CELLS} base=lapscore post=dmrr"
    old.run(study)
    Version(SECOND, is_today=False).run(study)
    names = Counter(name.split()[1] for name, _ in stored())
    assert (names["lapscore+dmrr"], names["random"]) == (72, 36)
    report = today.run(study, "report rule=best")[1]
    assert len({name for name, _ in stored() if name.split()[1] == "random"}) == 72
    assert "baselines=random" not in report
