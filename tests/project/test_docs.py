"""Each page's `bash` and `python` blocks run, in order, in a folder that holds cells.csv."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

from ufsbench.core.registry import BUILTIN, Registry

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(bash|python)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, cells):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in blocks(page):
        program = ["bash", "-e"] if language == "bash" else [sys.executable]
        done = subprocess.run(
            [*program, "-c", code], env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_to_sections_find_their_heading(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text(encoding="utf-8"))
    assert [(f, at) for f, at in links if at not in anchors(page.parent / f if f else page)] == []


def test_the_table_of_methods_has_every_one():
    table = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8").split("\n\n")[1]
    entries = Registry().entries("scorer") + Registry().entries("post-processor")
    assert set(re.findall(r"`(\w+)`", table)) == {e.name for e in entries if e.package == BUILTIN}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if page.name not in readme] == []


def test_the_tutorial_shows_the_example_file():
    example = (ROOT / "examples" / "my_method.py").read_text(encoding="utf-8")
    assert example in (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
