"""Weka's ARFF, dense or sparse, and KEEL's .dat.

SciPy's reader takes neither sparse rows, string attributes nor KEEL's header.
"""

import re
from array import array
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.formats.arff_header import Header, read_header, split, unquoted
from ufsbench.data.formats.parts.lines import Lines
from ufsbench.data.formats.parts.matrices import Annotations, NamedMatrix, from_annotated
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.assemble import assemble
from ufsbench.data.table.cells import BOOLEAN, BREAK, EXACT, MISSING, TEXT, Row, parse, tidy
from ufsbench.data.table.layout import Layout
from ufsbench.data.table.lookalikes import warn_of_joined_columns
from ufsbench.data.table.names import quoted
from ufsbench.data.table.rows import parsed_table
from ufsbench.support.errors import InputError
from ufsbench.support.text import count

_WEIGHT = re.compile(r",\s*\{\s*[\d.eE+-]+\s*\}$")
_PAIR = re.compile(r"""\s*(\d{1,18})\s+('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^,]*?)\s*(?:,|$)""")
_MEND = "Mend that row or, if the file was cut short, copy it again."


def read(path: Path, options: ReadOptions) -> Dataset:
    notes: list[str] = []
    lines = Lines(path, options.encoding, notes)
    header = read_header(lines)
    if any(line.startswith("{") for _, line in islice(_data(lines, header), 100)):
        return _sparse(lines, header, options, notes)

    def rows() -> Iterator[Row]:
        for number, line in _data(lines, header):
            yield number, BREAK.join(_cells(number, line, header))

    layout = Layout((0, BREAK.join(header.names)), header.start, len(header.names), guessed=False)
    parsing = ReadOptions(decimal=".")
    return assemble(parsed_table(rows, layout, parsing, ",", notes, header.roles), options)


def _data(lines: Lines, header: Header) -> Iterator[Row]:
    """The rows of data, without comments and the samples' weights."""
    for number, line in islice(enumerate(lines, 1), header.start - 1, None):
        line = line.replace(BREAK, " ").replace(EXACT, " ").replace("<null>", "?")
        if "%" in line and "'" not in line and '"' not in line:
            line = re.split(r"(?:^|\s)%", line, maxsplit=1)[0]
        if (line := line.strip()) and not line.startswith(("%", "\x1a")):
            yield number, _WEIGHT.sub("", line) if line.endswith("}") else line


def _cells(number: int, line: str, header: Header) -> list[str]:
    width = len(header.names)
    cells = split(line) if "," in line else line.split()
    if len(cells) == width + 1 and not cells[-1].strip():
        cells.pop()
    if len(cells) != width:
        has = count(len(cells), "value")
        raise InputError(f"Row {number} has {has}, for {count(width, 'attribute')}. {_MEND}")
    words, last = header.values.get(width - 1, ()), cells[-1].strip()
    if last not in words and any(w.startswith(last) for w in words) and parse(last)[0] == TEXT:
        raise InputError(f"Row {number} ends in {quoted(last)}, a part of a value. {_MEND}")
    return cells


def _pairs(number: int, line: str, header: Header) -> dict[int, str]:
    """The values that a row gives, by their attributes' indices."""
    if not line.startswith("{"):
        return dict(enumerate(_cells(number, line, header)))
    pairs, inside, at = {}, line[1:-1].strip(), 0
    while match := _PAIR.match(inside, at):
        pairs[int(match[1])], at = unquoted(match[2]), match.end()
    if not line.endswith("}") or at < len(inside) or max(pairs, default=0) >= len(header.names):
        raise InputError(
            f"Row {number} is not of the form {{index value, …}} with indices below "
            f"{len(header.names):,}. {_MEND}"
        )
    return pairs


def _sparse(lines: Lines, header: Header, options: ReadOptions, notes: list[str]) -> Dataset:
    """What a row leaves out is 0, or a nominal attribute's first value."""
    names, firsts = header.names, {j: words[0] for j, words in header.values.items()}
    worded = {j for j, word in firsts.items() if parse(word)[0] > BOOLEAN}
    facts: dict[int, list[str]] = {j: [] for j in sorted({*header.roles, *worded})}
    features = [j for j in range(len(names)) if j not in facts]
    column = {j: k for k, j in enumerate(features)}
    implied = {j: word for j, word in firsts.items() if j in column and parse(word)[1]}
    numbers, values, indices, starts = [], array("d"), array("i"), [0]
    for number, line in _data(lines, header):
        pairs = implied | _pairs(number, line, header)
        for j, texts in facts.items():
            texts.append(tidy(pairs.pop(j, firsts.get(j, ""))))
        values.extend(
            v if k <= BOOLEAN or k == MISSING else np.inf for k, v in map(parse, pairs.values())
        )
        indices.extend(map(column.__getitem__, pairs))
        numbers.append(number)
        starts.append(len(values))
        if len(numbers) % 1024 == 0:
            limits.check_shape(len(numbers), len(names), stored=len(values), in_hand=len(values))
    limits.check_shape(len(numbers), len(names), stored=len(values), in_hand=len(values))
    X = sparse.csr_array(
        (np.array(values), np.array(indices), starts), (len(numbers), len(features))
    )
    X.sort_indices()
    by_role = {role: j for j, role in reversed(header.roles.items())}
    matrix = NamedMatrix(
        X,
        [names[j] for j in features],
        facts[by_role["names"]] if "names" in by_role else (),
        notes,
        lambda i, k: f"row {numbers[i]}, attribute {quoted(names[features[k]])}",
        "not a finite number",
        [j + 1 for j in features],
    )
    unlabelled = "label" not in by_role and options.label is None
    if not options.drop and not options.keep:
        columns = range(len(features))
        warn_of_joined_columns(X, columns, unlabelled, notes, matrix.features, matrix.positions)
    annotations: Annotations = {names[j]: partial(list, texts) for j, texts in facts.items()}
    return from_annotated(
        matrix, annotations, options, names[by_role["label"]] if "label" in by_role else None
    )
