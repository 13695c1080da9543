"""``depends_on``: the files besides Python code that count as part of a method."""

from pathlib import Path

import pytest
from helpers import scorer_file

from ufsbench.core.registry import Registry
from ufsbench.study import fingerprint


def names(declaration, folder="plugin"):
    """The stored name and the workers' digest, as in a new process."""
    Path(folder).mkdir(exist_ok=True)
    scorer_file(f"pass  # {Path(folder).resolve()}", f"{folder}/mine.py", params=declaration)
    registry = Registry()
    registry.add_file(f"{folder}/mine.py")
    entry = registry.get("scorer", "mine")
    for value in vars(fingerprint).values():
        getattr(value, "cache_clear", int)()
    return fingerprint.code_of(entry), fingerprint.source_digest(entry.plugin)


@pytest.mark.parametrize("named", ["'lib/a.m'", "['lib']", "('**/*.m',)"])
def test_a_declared_file_counts_by_its_content_and_not_its_place(named):
    found = []
    for folder, text in [("one", b"x = 1\n"), ("one", b"x = 2\n"), ("two", b"x = 1\r\n")]:
        Path(folder, "lib").mkdir(parents=True, exist_ok=True)
        Path(folder, "lib/a.m").write_bytes(text)
        Path(folder, "lib/.swap").write_text(folder)
        found.append(names(f"depends_on = {named}", folder))
    first, edited, moved = found
    assert first == moved
    assert first[0] != edited[0]
    assert first[1] != edited[1]


def test_a_missing_file_is_named():
    with pytest.warns(UserWarning, match="depends on absent.m, but there is no such file"):
        names("depends_on = ['absent.m']")


def test_a_parameter_of_that_name_is_no_declaration():
    found = []
    for text in ("x = 1", "x = 2"):
        Path("a.m").write_text(text)
        found.append(names("depends_on: str = ufsbench.param('a.m')"))
    assert found[0] == found[1]
