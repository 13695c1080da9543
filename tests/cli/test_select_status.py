"""The progress of a long select."""

import re
import sys
import time
import warnings

import pytest
from helpers import scorer_file

from ufsbench.cli import status
from ufsbench.support.progress import report_progress


@pytest.fixture
def impatient(monkeypatch):
    for name in ("_QUIET_ON_SCREEN", "_QUIET_IN_LOG", "_TICK"):
        monkeypatch.setattr(status, name, 0.01)


def test_a_method_that_reports_nothing_is_seen_at_work(cli, cells, impatient, monkeypatch):
    monkeypatch.setattr(status, "_LOG_EVERY", 0.01)
    result = cli("select", "data=cells.csv", "base=mine", scorer_file("time.sleep(0.3)"))
    assert re.search(r"^00:\d\d Ranking by mine$", result.err, re.MULTILINE)
    assert "\r" not in result.err
    assert "Ranking" not in result.out


def test_a_method_reports_its_share(cli, cells, impatient, monkeypatch):
    monkeypatch.setattr(status, "_LOG_EVERY", 0.01)
    plugin = scorer_file("problem.progress('folds', 0.25); time.sleep(0.3)")
    assert f"mine: folds |{'#' * 5:20}| 25%" in cli("select", "base=mine", plugin).err


def test_a_log_gets_few_lines_and_quick_work_none(capsys, monkeypatch):
    monkeypatch.setattr(status, "_TICK", 0.01)
    for quiet, lines in ((60, 0), (0, 1)):
        monkeypatch.setattr(status, "_QUIET_IN_LOG", quiet)
        with status.Status().stage("Working"):
            time.sleep(0.3)
        assert capsys.readouterr().err.count("Working") == lines


def test_a_terminal_gets_one_line_that_makes_way(capsys, impatient, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(warnings, "showwarning", lambda *_: print("Odd.", file=sys.stderr))
    with status.Status().stage("Working"):
        for share in (0.1, 0.5):
            report_progress("a\nb", share)
            time.sleep(0.2)
        warnings.showwarning()
        time.sleep(0.2)
    before, after = capsys.readouterr().err.split("\n")
    assert re.search(r"\r00:\d\d Working: a\\nb \|#{10} {10}\| 50%, 00:\d\d left", before)
    assert re.search(r"\r +\rOdd.$", before)
    assert re.search(r"\r +\r$", after)
