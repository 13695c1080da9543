"""Lists of columns as users give them: names, patterns such as ``MT-*``, and files of those."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest
from pathlib import Path

from ufsbench.data.options import NameFile
from ufsbench.data.paths import failing_as, locate, no_such_file
from ufsbench.data.side_tables import Cells, counts_rows, readings
from ufsbench.data.table.names import Finder, is_pattern, listed, quoted, suggests
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.remedy import Key, Remedy
from ufsbench.support.text import count, printable

_HEADING = re.compile(r"[x0]|v1|(column|sensor|channel|marker)s?([ _]names?)?", re.IGNORECASE)
_LIKE_A_PATH = re.compile(r".*\.(txt|csv|tsv|xlsx?|list|gz)", re.IGNORECASE)
_OPENS_LIST = re.compile(r"^(\w+ *(=|<-) *)?(c\(|\[)|^[-*•] +")


@dataclass
class NameMatches:
    """The ``indices`` that a list means, in its order and without repeats.

    ``unmatched`` has the names and patterns that mean nothing. ``notes`` say so, as short phrases,
    and how any file was read.
    """

    indices: list[int] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def match_names(
    typed: Iterable[str], names: Sequence[str], key: str = "", *, strict: bool = False
) -> NameMatches:
    """The columns that the items of ``key`` mean. Each is a name, or else a file or a pattern.

    A typed name that is not among the ``names`` is refused. One in a file is refused only if
    ``strict``, so that a standard list serves any data. A pattern may always match nothing.
    """
    finder, found = Finder(names), NameMatches()
    for item in [typed] if isinstance(typed, str) else map(str, typed):
        if not finder.matches(item, patterns=False) and _may_be_file(item):
            _match_file(item, finder, found, key, strict)
        elif matches := finder.matches(item):
            found.indices += matches
        elif is_pattern(item):
            found.unmatched.append(item)
            found.notes.append(f"{quoted(item)}{f' in {key}' * bool(key)} matches nothing")
        else:
            raise _not_in_data([item], names, key)
    found.indices = list(dict.fromkeys(found.indices))
    return found


def with_files(typed: Sequence[str]) -> tuple[str, ...]:
    """The items of ``data.drop``, with each possible file able to say which columns it lists."""

    def columns(item: str, finder: Finder, notes: list[str]) -> list[int]:
        found = NameMatches(notes=notes)
        # A number in the file is a name, such as an Entrez ID, and never a position.
        names = [*map(finder.full_name, range(len(finder.names)))]
        _match_file(item, Finder(names), found, "data.drop", strict=False)
        return found.indices

    def as_file(item: str) -> NameFile:
        file = NameFile(item)
        file.columns = partial(columns, item)
        return file

    return tuple(as_file(item) if _may_be_file(item) else item for item in typed)


def _may_be_file(item: str) -> bool:
    return bool(locate(item) or (_LIKE_A_PATH.fullmatch(item) and not is_pattern(item)))


def _match_file(item: str, finder: Finder, found: NameMatches, key: str, strict: bool) -> None:
    if (path := locate(item)) is None:
        raise no_such_file(item)
    entries = _read(path, finder, found.notes)
    matches = {entry: finder.matches(entry) for entry in entries}
    absent = [entry for entry in matches if not matches[entry]]
    if strict and (misspelt := [entry for entry in absent if not is_pattern(entry)]):
        raise _not_in_data(misspelt, finder.names, key, path)
    found.indices += (j for columns in matches.values() for j in columns)
    found.unmatched += absent
    if absent:
        size = f"{len(absent):,} of the {count(len(matches), 'name')} in {quoted(path.name)}"
        found.notes.append(f"{size} not in the data: {listed([*map(quoted, absent)])}")


def _not_in_data(
    absent: list[str], names: Sequence[str], key: str, path: Path | None = None
) -> InputError:
    causes = [str(unknown("column", name, names, see=" ")).strip() for name in absent[:3]]
    if absent[3:]:
        causes.append(f"{len(absent) - 3:,} more are unknown.")
    causes.append(f"The data has {listed([*map(quoted, names)])}.")
    if path:
        remedy = Remedy("Correct {}, or begin such a line with #.", printable(str(path)))
    else:
        remedy = Remedy("Correct {}.", Key(key) if key else "the list")
    return InputError(" ".join(causes), remedy=remedy)


def _read(path: Path, finder: Finder, notes: list[str]) -> list[str]:
    """The names or patterns in a file, in order and without repeats.

    They may stand one on a line, side by side, or in a column of a table or workbook. The data's
    names show which it is. Of ``select``'s ``out=``, they are those that were kept.
    """

    def merit(candidate: tuple[str, list[str]]) -> tuple[float, bool]:
        """A match counts for more than a miss costs, and a column headed as names wins a tie."""
        heading, entries = candidate
        hits = sum(bool(finder.matches(entry)) for entry in entries)
        return hits and hits**2 / len(entries), suggests(heading) == "feature"

    with failing_as(f"Cannot take names from {printable(str(path))}"):
        # Where names hold spaces, "temp 2" is an unknown name, and does not mean "temp".
        tried = readings(path, notes, at_spaces=not any(" " in name for name in finder.names))
        candidates = [c for cells in tried for c in _lists(cells, finder) if c[1]]
        if not candidates:
            raise InputError("It lists none. Write one name on each line.")
    return max(candidates, key=merit)[1]


def _lists(rows: Cells, finder: Finder) -> Iterator[tuple[str, list[str]]]:
    """Each way to take a list from the cells, with its heading: a column, or all the cells."""

    def is_known(cell: str) -> bool:
        return bool(finder.matches(cell, patterns=False))

    def bare(cell: str) -> str:
        """Without a remark, or the marks of a list in Python, R, YAML or Markdown."""
        if is_known(cell):
            return cell
        cell = _OPENS_LIST.sub("", re.split(r"(?:^|\s)#", cell)[0].strip())
        if cell.count(")") + cell.count("]") > cell.count("(") + cell.count("["):
            cell = cell.rstrip(")]")
        return cell.strip("\"' ")

    def is_heading(cell: str) -> bool:
        named = suggests(cell) in ("feature", "sample") or _HEADING.fullmatch(cell)
        return bool(named) and not is_known(cell)

    if rows and {"feature", "closest_kept"} <= set(rows[0]):  # select's ranking of all columns
        ranking = (dict(zip(rows[0], row, strict=False)) for row in rows[1:])
        kept = (
            row["feature"] for row in ranking if row.get("closest_kept", 0) == row.get("feature")
        )
        yield "feature", list(dict.fromkeys(kept))
        return
    rows = [[*map(bare, row)] for row in rows if is_known(row[0]) or not row[0].startswith("#")]
    rows = [row for row in rows if any(row)]
    columns = [list(column) for column in zip_longest(*rows, fillvalue="")] if rows[1:] else []
    is_headed = columns[1:] and not any(map(is_known, rows[0]))  # as by cell type
    for cells in (*columns, [cell for row in rows[bool(is_headed) :] for cell in row]):
        cells = list(filter(None, cells))
        first = next((i for i, cell in enumerate(cells[:20]) if is_known(cell)), 1)
        top = next((i for i in range(first)[::-1] if cells and is_heading(cells[i])), -1)
        if columns[1:] and counts_rows(cells[top + 1 :]):
            continue
        yield cells[top] if top >= 0 and columns else "", list(dict.fromkeys(cells[top + 1 :]))
