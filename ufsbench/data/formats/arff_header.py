"""The header of Weka's ARFF and of its KEEL dialect, and how both split values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ufsbench.data import limits
from ufsbench.data.table.cells import ODD, parse, tidy
from ufsbench.data.table.names import quoted, suggests
from ufsbench.support.errors import InputError

KIND = "an ARFF or KEEL file"

_QUOTED = r"""'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.)*\""""
_VALUE = re.compile(rf"\s*({_QUOTED}|[^,]*?)\s*(?:,|$)")
_NOMINAL = re.compile(r"\{(.*?)\}\s*(?:%.*)?$")
_RANGE = re.compile(r"integer\s*\[\s*(-?\d{1,9})\s*,\s*(-?\d{1,9})\s*\]")
_MOST_CLASSES = 30
_ATTRIBUTE = re.compile(
    rf"({_QUOTED}|[^{{]+?(?=\s*{{)|.+?(?=\s+(?:real|integer|numeric)\b)|\S+)\s*(.*)", re.IGNORECASE
)


@dataclass(frozen=True)
class Header:
    """``values`` has each nominal attribute's values, and ``start`` is the first row of data."""

    names: list[str]
    values: dict[int, list[str]]
    roles: dict[int, str]
    start: int


def split(text: str) -> list[str]:
    """Values between commas, without their quotes."""
    if "'" not in text and '"' not in text:
        return text.split(",")
    found = [match[1] for match in _VALUE.finditer(text)]
    return [*map(unquoted, found if text.rstrip().endswith(",") else found[:-1])]


def unquoted(value: str) -> str:
    if len(value) < 2 or value[0] != value[-1] or value[0] not in "'\"":
        return value
    return re.sub(r"\\(.)|'(')", r"\1\2", value[1:-1])


def read_header(lines: Iterable[str]) -> Header:
    names: list[str] = []
    values: dict[int, list[str]] = {}
    roles: dict[int, str] = {}
    listed: dict[str, list[str]] = {}
    few_valued: set[int] = set()
    for number, line in enumerate(lines, 1):
        word, rest = [*line.split(None, 1), "", ""][:2]
        word, rest = word.lower(), rest.strip()
        if word == "@data" and names:
            roles = _roles(names, values, roles, listed, few_valued)
            return Header(names, values, roles, number + 1)
        if word in ("@input", "@inputs", "@output", "@outputs"):
            listed[word.removesuffix("s")] = [*map(tidy, split(rest))]
        elif word == "@attribute" and (match := _ATTRIBUTE.fullmatch(rest)):
            j, name, kind = len(names), tidy(unquoted(match[1])), match[2].lower()
            names.append(name)
            if kind.startswith("{"):
                closed = _NOMINAL.match(match[2])
                inside = closed[1] if closed else match[2][1:].rpartition("}")[0]
                values[j] = [*map(tidy, split(inside))]
            elif (span := _RANGE.match(kind)) and int(span[2]) - int(span[1]) < _MOST_CLASSES:
                few_valued.add(j)
            elif kind.startswith(("string", "date")):
                roles[j] = "names" if kind.startswith("string") else "aside"
            elif not kind.startswith(("numeric", "real", "integer")):
                raise InputError(
                    f"The attribute {quoted(name)} in row {number} has the type {quoted(kind)}. "
                    "Save the data with numeric, nominal, string and date attributes only."
                )
    raise limits.damaged(KIND, "it lacks @attribute or @data")


def _roles(
    names: list[str],
    values: dict[int, list[str]],
    roles: dict[int, str],
    listed: dict[str, list[str]],
    few_valued: set[int],
) -> dict[int, str]:
    """KEEL names its outputs. In Weka the class is the nominal attribute so named, or the last.

    ``few_valued`` are the integers of a short range, which as outputs are classes too.
    """
    outputs = [j for j, name in enumerate(names) if name in listed.get("@output", ())]
    if set(inputs := listed.get("@input", names)) <= set(names):
        unused = set(names) - set(inputs)
        outputs = outputs or [j for j, name in enumerate(names) if name in unused][-1:]
        roles |= {j: "aside" for j, name in enumerate(names) if name in unused}
    named = [j for j, name in enumerate(names) if suggests(name) == "label"]
    last = [j for j in values if j == len(names) - 1]
    plainly = [j for j in named if names[j].lower() in ("class", "label", "target")]
    nominal = [j for j in (*named, *last, *plainly) if j in values]  # the likeliest is the last
    for j in outputs or (nominal[-1:] if set(plainly) <= set(values) else []) or named:
        roles[j] = "label" if j in values or j in few_valued else "aside"
        if j in named and j not in values:  # its values show whether it holds classes
            del roles[j]
    for j, words in values.items():
        mixed = len({parse(word)[0] <= ODD for word in words}) > 1  # as in {2, 4, more}
        if mixed and j not in roles:
            roles[j] = "aside"
    return roles
