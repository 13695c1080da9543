"""``ufsbench report`` on a real store."""

import re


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


def test_the_report_says_when_a_file_has_changed(study, cli, cells, uri):
    study("post=grm")
    cells.write_text(cells.read_text().replace(",B\n", ",T\n", 5))
    study()
    out = " ".join(cli("report", f"tracking.uri={uri}").out.split())
    newer = re.search(r"run last is .*?: (checksum=\w+)", out)[1]
    assert "grm" not in cli("report", f"tracking.uri={uri}", newer).out
