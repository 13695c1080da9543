"""GCT 1.2 and 1.3, with the classes of a .cls file of the same name."""

from functools import partial
from itertools import islice
from pathlib import Path

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.formats.parts.companions import side_files
from ufsbench.data.formats.parts.expression import cells_of, genes_in_rows, tabbed
from ufsbench.data.formats.parts.lines import Lines
from ufsbench.data.formats.parts.matrices import from_annotated
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.names import quoted
from ufsbench.support.errors import InputError

_KIND = "a GCT file"


def read(path: Path, options: ReadOptions) -> Dataset:
    notes: list[str] = []
    lines = Lines(path, options.encoding, notes)
    rows = (line for _, line in tabbed(lines))
    version, sizes, header = next(rows), next(rows, "").split(), cells_of(next(rows, ""))
    if len(sizes) < 2 or not all(size.isdecimal() and len(size) < 19 for size in sizes):
        raise limits.damaged(_KIND, "its second row does not give the numbers of rows and columns")
    d, n, described, annotated = [*map(int, sizes), 0, 0][:4]
    limits.check_shape(n, d)
    lead = 2 if "1.2" in version else 1 + described
    if len(header) != lead + n or not n:
        raise InputError(
            f"It declares {n:,} samples, and its header names {max(0, len(header) - lead):,}. "
            "Correct its second row, or copy it again."
        )
    facts = {
        name: [
            "" if cell == "-666" else cell for cell in (cells + [""] * len(header))[lead - 1 :][:n]
        ]
        for name, *cells in map(cells_of, islice(rows, annotated))  # -666 is a missing one
    }
    matrix = genes_in_rows(
        lambda: islice(tabbed(lines), 3 + annotated, None), header, lead, options, notes
    )
    if matrix.X.shape[1] < d:
        raise InputError(
            f"It declares {d:,} rows of data and has {matrix.X.shape[1]:,}, so it may be cut "
            "short. Copy it again, or correct its second row."
        )
    usual = None
    if (file := side_files(path).get("classes")) and (classes := _classes(file, n, notes)):
        facts[usual := "class"] = classes
    return from_annotated(matrix, {k: partial(list, v) for k, v in facts.items()}, options, usual)


def _classes(path: Path, n: int, notes: list[str]) -> list[str]:
    """A .cls file has its sizes, then # and the classes' names, then each sample's class."""
    words = [line.split() for line in path.read_text(errors="replace").splitlines() if line.strip()]
    codes = [code for line in words[2:] for code in line]
    if len(codes) != n or not words[0][0].lstrip("\ufeff").isdecimal():
        notes.append(f"{quoted(path.name)} not used, as it has no class for each sample")
        return []
    notes.append(f"classes from {quoted(path.name)}")
    names = " ".join(words[1]).removeprefix("#").split()
    numbered = {str(k): name for k, name in enumerate(names)}
    return [numbered[code] for code in codes] if set(codes) <= set(numbered) else codes
