"""``ufsbench leaderboard`` on shipped results alone: what it shows, leaves out and writes."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import fmean, median

import pytest
from helpers import rows

from ufsbench.leaderboard import current, shipped
from ufsbench.report.analysis.measures import MEASURES

IMAGES = ("yale", "jaffe", "semeion")


def shipped_records(small, method, task, data):
    found = shipped.read_rows(shipped.path_of(shipped.DEFAULTS, method, small.folder))
    return [row for row in found if row.task.name == task and row.data.name in data]


def test_the_figures_are_the_means_of_the_shipped_rows(board, small):
    done = board("kind=image", "task=holdout")
    assert done.status == 0
    for method in ("lapscore", "mcfs"):
        records = shipped_records(small, method, "holdout", IMAGES)
        metrics = ("acc", "nn_acc", "explained", "stability")
        expected = [f"{fmean(record.mean(m) for record in records):.3f}" for m in metrics]
        assert [cell.rstrip("*") for cell in done.lines[method][1:5]] == expected
    assert "over 3 data sets" in done.said


def test_the_whole_fits_a_terminal_and_says_what_it_rests_on(board):
    done = board()
    assert max(map(len, done.out.splitlines())) <= 120
    assert "first of 4" in done.said
    assert re.search(r"align is \d\w\w \(\d origins\)", done.said)
    assert {"image", "text", "expression", "random", "all"} <= done.lines.keys()


def test_times_are_yardsticks_of_this_machine(board, small, monkeypatch):
    monkeypatch.setattr(current, "yardstick_seconds", lambda: 100.0)
    records = shipped_records(small, "mcfs", "cluster", IMAGES)
    expected = 100 * median(record.seconds["base"] for record in records)
    assert float(board("kind=image").lines["mcfs"][-1]) == pytest.approx(expected, abs=0.5)


def test_a_partly_measured_method_is_left_out_and_not_ranked_last(board, small):
    small.add("spec", lambda row: None if row.data.name == "colon" else row)
    done = board()
    assert "spec" not in done.lines
    assert " spec," in done.said.partition("not yet measured on all of the data:")[2]
    assert "spec" in board("kind=image").lines


@pytest.mark.parametrize(
    "change",
    [
        lambda row: replace(row, base=replace(row.base, code="old")),
        lambda row: replace(row, base=replace(row.base, params=row.base.params | {"k": 77})),
        lambda row: replace(row, metrics={"acc": replace(row.metrics["acc"], code="old")}),
        lambda row: replace(row, protocol=replace(row.protocol, repeats=3)),
        lambda row: replace(row, data=replace(row.data, checksum="other")),
        lambda row: replace(row, task=replace(row.task, params=row.task.params | {"ratio": 2})),
    ],
)
def test_a_stale_row_is_never_shown(board, small, change):
    where = ("yale", "probes")
    small.change("mcfs", lambda row: change(row) if shipped.DataTask.of(row) == where else row)
    done = board("kind=image")
    assert "mcfs" not in done.lines
    assert "not those of today's code: mcfs." in done.said


def test_a_cut_off_file_is_named(board, small):
    path = shipped.path_of(shipped.DEFAULTS, "mcfs", small.folder)
    path.write_bytes(path.read_bytes()[:500])
    done = board()
    assert done.status == 2
    assert str(path) in done.err


def test_a_stale_control_is_an_error(board, small):
    small.change("random", lambda row: replace(row, base=replace(row.base, code="old")))
    done = board()
    assert done.status == 2
    assert "not those of today's code: random." in done.err


def test_a_failure_ranks_last_and_gives_its_reason(board, small):
    def timing_out(row):
        return small.failure(row, "It took too long.") if row.data.name == "yale" else row

    small.add("spec", timing_out)
    small.add("udfs", lambda row: row if row.data.name == "yale" else small.failure(row, "No."))
    done = board("kind=image")
    assert float(done.lines["spec"][0]) > float(done.lines["lapscore"][0].rstrip("*"))
    assert "spec cluster, holdout, probes yale 3 It took too long." in done.said
    assert done.lines["udfs"][0] == "–"
    assert "udfs failed on too many" in done.said
    assert "jaffe and semeion 6 No." in done.said


def test_a_method_that_does_not_apply_is_listed_apart_and_moves_no_rank(board, small):
    before = board("kind=image")
    small.add("deviance", lambda r: small.failure(r, "Counts.") if r.data.name == "yale" else r)
    done = board("kind=image")
    assert re.search(r"raw counts.*\(2 data sets\).* of 5", done.said)
    assert done.lines["deviance"][:2] == ["(apart)", "–"]
    assert done.lines["variance"] == before.lines["variance"]
    assert "apart" not in board("data=jaffe,semeion").said


def test_a_tuned_rule_covers_what_was_tuned_and_gives_random_the_same_budget(board, small):
    assert "No tuned results are shipped for rule=best" in board("rule=best").err
    small.add("spec")
    small.add("udfs")
    small.tune("spec", ("yale", "colon"), lambda index: 0.9 + index / 100)
    assert board("rule=best").status == 2  # the control has no more draws yet
    small.tune("random", ("yale", "colon", "jaffe"), lambda index: 0.8)
    done = board("rule=best")
    assert "covers only task=cluster, on the 2 data sets where the grids were run" in done.said
    _, acc, settings, gain, _ = done.lines["spec"]
    assert (acc, settings, gain) == ("0.940*", "6", "+0.140")
    assert "random (best of 6)" in done.out
    assert "udfs" not in done.lines
    assert "not yet tuned" in done.said
    small.tune("udfs", ("yale", "colon"), lambda index: 0.5)
    done = board("rule=best")
    assert done.lines["spec"][3] == "+0.140"
    controls = re.findall(r"^random \((.*)\)", done.out, re.MULTILINE)
    assert controls == ["mean", "best of 7"]
    assert "needs at least two" in board("rule=transfer", "data=yale").err
    assert board("rule=best", "task=holdout").status == 2


def test_the_default_rule_reads_no_tuned_file(board, small):
    (small.folder / shipped.TUNED).mkdir()
    shipped.path_of(shipped.TUNED, "random", small.folder).write_text("not even gzip")
    assert board("data=yale").status == 0


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("suite=quik", "Did you mean 'quick'"),
        ("kind=imag", "Did you mean 'image'"),
        ("task=hold", "Did you mean 'holdout'"),
        ("rule=bst", "Did you mean 'best'"),
        ("sute=quick", "Did you mean 'suite'"),
        ("data=lung", "No current results are shipped for data=lung"),
        ("quick", "not of the form key=value"),
        ("seed=1", "run as they were"),
        ("data.scale=zscore", "run as they were"),
        ("base=mine", "also=NAME"),
        ("also=random", "takes no rank"),
    ],
)
def test_bad_keys_are_refused(board, argument, message):
    done = board(argument)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.slow
def test_it_imports_nothing_heavy():
    script = (
        "import sys; from ufsbench.cli.main import main; assert main(['leaderboard']) == 0\n"
        "heavy = 'mlflow hydra matplotlib sklearn numba scipy.sparse jinja2'.split()\n"
        "sys.exit(' '.join(name for name in heavy if name in sys.modules) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
def test_out_writes_its_files_and_replaces_only_those(board):
    done = board("out=board")
    table = {row["method"]: row for row in rows("board/leaderboard.csv")}
    shown = [measure for measure in MEASURES if "batch" not in measure.key]
    for measure, cell in zip(shown, done.lines["mcfs"][1:], strict=False):
        assert cell.startswith(f"{float(table['mcfs'][measure.key]):.3f}")
    assert [row["place"] for row in table.values()] == ["1", "2", "3", "4", "", ""]
    assert Path("board/leaderboard.png").read_bytes().startswith(b"\x89PNG")
    assert board("out=board", "data=yale").status == 0

    Path("board/.ufsbench-leaderboard.json").rename("board/.ufsbench-report.json")
    page = Path("board/index.html").read_bytes()
    assert "will not be overwritten" in board("out=board").err
    assert Path("board/index.html").read_bytes() == page


@pytest.mark.slow
def test_the_page_sorts_filters_and_opens_a_method(board, small):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (browser := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    reason = "<img src=x onerror=alert(1)> broke"
    small.add("spec", lambda row: small.failure(row, reason) if row.data.name == "yale" else row)
    board("out=board")
    on_text = board("kind=text").lines
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser).new_page()
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(address := Path("board/index.html").resolve().as_uri())
        table = page.locator(".view:visible table").first

        assert table.locator("tbody tr").first.bounding_box()["y"] < 400

        def column(number, of=table):
            return of.locator(f"tbody tr:visible > :nth-child({number})").all_text_contents()

        for number, title in ((7, "Explained"), (5, "Unseen ACC")):
            table.get_by_role("button", name=title).click()
            values = [float(text[:5]) for text in column(number)]
            assert values == sorted(values, reverse=True)

        page.get_by_role("radio", name="text").check()
        names = [name.split()[0].rstrip("#°") for name in column(1)]
        assert column(2)[names.index("mcfs")].split()[0] == on_text["mcfs"][0].rstrip("*")

        page.locator("#advice").get_by_role("link", name="image").click()
        table.get_by_role("link", name="spec").click()
        opened = page.locator("dialog[open]")
        assert column(1, opened.locator("table").first) == sorted(IMAGES)
        assert column(5, opened.locator("table").first)[-1] == "– (failed)"
        assert reason in opened.text_content()
        opened.get_by_role("button", name="Close").click()
        assert opened.count() == page.locator("img").count() == 0
        assert requested == [address]
