"""Which changes to code recompute a result, and what the report shows meanwhile."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import plugin_file, rows, scorer_file

from ufsbench.core.params import Param
from ufsbench.plugins.scorers.lapscore import LapScore
from ufsbench.study import fingerprint, settings
from ufsbench.study.fingerprint import installed_files, logic_digest
from ufsbench.tracking.connection import connect
from ufsbench.tracking.location import Location
from ufsbench.tracking.reading import read_records


@pytest.mark.slow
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


GRID = "a: int = ufsbench.param(1, grid=[1, 2, 3])"


@pytest.fixture
def records(uri):
    return lambda: read_records(Location(uri), "ufsbench")


@pytest.fixture
def report(cli, uri):
    return lambda *more: " ".join(cli("report", f"tracking.uri={uri}", *more).out.split())


@pytest.fixture
def release(monkeypatch):
    """Change an attribute, as a new release would."""

    def forget():
        for cached in (fingerprint.code_of, fingerprint.source_digest, fingerprint.aliases_of):
            cached.cache_clear()

    def change(*what):
        monkeypatch.setattr(*what, raising=False)
        forget()

    yield change
    monkeypatch.undo()
    forget()


def is_outdated(record):
    return record.metrics["acc"].outdated


def test_an_edit_is_computed_and_taking_it_back_is_not(study, records, uri):
    tops = []
    for statement, computed in [("pass", 1), ("return -problem.X.var(axis=0)", 1), ("pass", 0)]:
        assert f"{computed} setting" in study(scorer_file(statement), "base=mine").out
        (record,) = records()
        assert not is_outdated(record)
        tops.append(record.top)
    assert tops[0] == tops[2] != tops[1]
    newer, older = connect(Location(uri)).search_runs(["1"], order_by=["attributes.end_time DESC"])
    assert [run.data.tags["ufsbench.superseded"] for run in (newer, older)] == ["true", "false"]


def test_older_settings_stay_in_the_report_and_are_marked(study, records, report):
    study(scorer_file("pass", params=GRID), "base=mine")
    study(scorer_file("edited = 1", params=GRID), "base=mine", "base.a=1")
    assert {r.params["base.a"]: is_outdated(r) for r in records()} == {1: False, 2: True, 3: True}
    assert "mine¶" in report("rule=best")
    assert "mine¶" not in report()
    study(scorer_file("edited = 1", params=GRID), "base=mine")
    assert "¶" not in report("rule=best")


def test_results_built_on_an_edited_scorer_are_marked(study, records):
    study(scorer_file("pass"), "base=mine,variance", "post=grm")
    study(scorer_file("edited = 1"), "base=mine")
    assert len(records()) == 4
    assert [r.method for r in records() if is_outdated(r)] == ["mine+grm"]


def test_an_edited_metric_marks_its_own_values_only(study, records):
    def metric(value):
        body = f"class Mine(ufsbench.Metric):\n    def measure(self, subset): return {value}"
        return plugin_file(body, hook="metrics")

    study(metric(1), "eval.metrics=acc,mine", "base=lapscore,variance")
    assert "1 setting computed" in study(metric(2), "eval.metrics=acc,mine").out
    found = {r.method: (r.mean("mine"), r.metrics["mine"].outdated) for r in records()}
    assert found == {"lapscore": (2, False), "variance": (1, True)}
    assert not any(map(is_outdated, records()))


@pytest.mark.parametrize(
    ("change", "computed"),
    [((LapScore, "revision", 99), 2), ((fingerprint, "CORE_REVISION", 99), 4)],
)
def test_a_new_revision_marks_and_then_recomputes(study, report, release, change, computed):
    asked = ["base=lapscore,variance", "post=grm"]
    study(*asked)
    release(*change)
    assert "lapscore+grm¶" in report()
    assert ("variance+grm¶" in report()) == (computed == 4)
    assert f"{computed} settings computed" in study(*asked).out
    assert "¶" not in report()


def test_a_new_parameter_at_its_default_recomputes_nothing(study, records, release):
    study("post=grm")
    release(LapScore, "params", {**LapScore.params, "extra": Param(1, grid=(1,), kind=int)})
    assert "0 settings computed" in study("post=grm", "out=r.csv").out
    assert json.loads(rows("r.csv")[0]["params"])["base.extra"] == 1
    assert "1 setting computed, 1 already done" in study("base.extra=1,2").out
    assert sorted(record.params["base.extra"] for record in records()) == [1, 1, 2]


def test_a_changed_default_is_another_setting(study, records):
    study(scorer_file("pass", params="a: int = 1"), "base=mine")
    study(scorer_file("pass", params="a: int = 2"), "base=mine")
    assert {r.params["base.a"]: is_outdated(r) for r in records()} == {1: True, 2: False}


def test_a_comment_and_a_new_name_for_the_file_recompute_nothing(study):
    study(scorer_file("pass"), "base=mine")
    moved = scorer_file("pass  # why", name="other.py", params='"""A summary."""')
    assert "0 settings computed" in study(moved, "base=mine").out


SOURCE = "def f(x, y=0):\n    return x + 1\n"


@pytest.mark.parametrize(
    ("source", "same"),
    [
        ('"""About."""\n__version__ = "2"\ndef f(x,\n  y=0):\n\t"Adds."\n\treturn (x+1) # c', True),
        (SOURCE.replace("1", "1.0"), False),
        (SOURCE.replace("0", "False"), False),
        (SOURCE.replace("0", "None"), False),
        (SOURCE.replace("+", "-"), False),
        (SOURCE + "version = 2", False),
    ],
)
def test_what_counts_as_logic(source, same):
    assert (logic_digest(source.encode()) == logic_digest(SOURCE.encode())) == same


def test_a_package_is_known_by_its_files_and_not_by_its_version(monkeypatch):
    def installed(number, version, kernel):
        info = Path(f"site{number}/pack-{version}.dist-info")
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: pack\nVersion: {version}\n")
        (info.parent / "pack.py").write_text(f"__version__ = '{version}'")
        (info.parent / "fast.so").touch()
        listed = {"pack.py": version, f"{info.name}/METADATA": version, "fast.so": kernel}
        (info / "RECORD").write_text("".join(f"{k},sha256={v},1\n" for k, v in listed.items()))
        monkeypatch.syspath_prepend(info.parent.resolve())
        return installed_files.__wrapped__("pack")

    assert installed(1, "1.0", "a") == installed(2, "2.0", "a") != installed(3, "2.0", "b")


@pytest.fixture
def helper(monkeypatch):
    """The package `adapters`, whose `wrap` makes a scorer of a function."""
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("adapters").mkdir()
    Path("adapters/__init__.py").write_text(
        "import ufsbench\n"
        "def wrap(function):\n"
        "    class Mine(ufsbench.Scorer):\n"
        "        def score(self, problem): return function(problem.X)\n"
        "    return Mine\n"
    )
    yield lambda formula: plugin_file("import adapters", offers=f"adapters.wrap({formula})")
    del sys.modules["adapters"]


def test_an_edit_to_the_hook_of_a_class_from_elsewhere_is_computed(study, records, helper):
    study(helper("lambda X: X.var(axis=0)"), "base=mine")
    (before,) = records()
    assert "1 setting computed" in study(helper("lambda X: -X.var(axis=0)"), "base=mine").out
    (after,) = records()
    assert not set(before.top) & set(after.top)


def test_code_that_is_built_in_place_is_noticed(study, helper):
    for built, computed in [(b"one", 1), (b"two", 1), (b"one", 0)]:
        Path("adapters/fast.so").write_bytes(built)
        assert f"{computed} setting" in study(helper("lambda X: X[0]"), "base=mine").out


def test_declaring_a_citation_or_developed_on_recomputes_nothing(study, monkeypatch):
    def declaring(line):
        body = "    def score(self, problem): return problem.X[0]"
        return plugin_file(f"class Mine(ufsbench.Scorer):\n    {line}\n{body}")

    def with_declarations(entry):
        is_own = entry.name == "mine"
        return fingerprint._plugin_code(entry, True) if is_own else fingerprint.code_of(entry)

    with monkeypatch.context() as released:
        released.setattr(settings, "code_of", with_declarations)
        released.setattr(settings, "aliases_of", lambda _: ())
        study(declaring("developed_on = ('yale',)"), "base=mine")
    assert "0 settings computed" in study(declaring("developed_on = ('yale',)"), "base=mine").out
    study(declaring("role = 'method'"), "base=mine")
    cited = declaring("role = 'method'; developed_on = ('orl',); citation = '@misc{a, title={A}}'")
    assert "0 settings computed" in study(cited, "base=mine").out


def test_a_file_given_to_the_report_is_todays_code(study, report):
    study(scorer_file("pass", name="draft.py"), "base=mine")
    assert "0 settings computed" in study(scorer_file("pass"), "base=mine").out
    assert "¶" not in report("plugins=mine.py")
    edited = scorer_file("edited = 1")
    assert "¶" not in report()
    assert "mine¶" in report(edited)
    Path("study.yaml").write_text("plugins: mine.py")
    assert "mine¶" in report("--config-name", "study.yaml")


def test_of_two_methods_of_one_name_the_report_has_the_one_used_last(study, records):
    mine = scorer_file("pass", params="name = 'inffs'")
    for name in ["ufsbench.inffs", "inffs"] * 2:
        assert study(mine, f"base={name}", "grid=default").status == 0
        (record,) = records()
        assert record.base.origin.startswith("ufsbench ") == (name != "inffs")
