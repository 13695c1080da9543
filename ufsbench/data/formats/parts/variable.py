"""One of a file's named arrays, and the names that the matrix and the labels usually have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

MATRIX = ("x", "fea", "data", "features", "matrix")
LABELS = ("y", "gnd", "labels", "label", "target", "class", "classes", "truth")


@dataclass(frozen=True)
class Variable:
    """An array that is known by its header, and loaded only if it is needed.

    ``cells`` gives the arrays in a MATLAB cell array, in MATLAB's order.
    """

    shape: tuple[int, ...]
    numeric: bool
    load: Callable[[], Any]
    cells: Callable[[], list["Variable"]] = list


def plain_name(name: str) -> str:
    """A name in lower case, without that of its struct."""
    return name.lower().split(".")[-1]
