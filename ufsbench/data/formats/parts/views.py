"""Multi-view data: a MATLAB cell array with one matrix for each view, called X{1}, X{2}, …."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ufsbench.data.formats.parts.variable import LABELS, MATRIX, Variable, plain_name
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.names import listed, quoted
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy

_MOST_VIEWS = 100
_LABELS = (*LABELS, "truelabel", "gt")


def with_view(
    variables: Mapping[str, Variable], options: ReadOptions
) -> tuple[Mapping[str, Variable], ReadOptions]:
    """The variables with their views, if one is asked for. If one is needed, an error says so."""
    typed = (options.matrix or "").lower()
    matrices = [name for name, variable in variables.items() if _is_matrix(variable)]
    if typed:
        wanted = [name for name in variables if name.lower() == typed.partition("{")[0]]
    elif any(plain_name(name) in MATRIX for name in matrices):
        wanted = []
    else:
        wanted = [name for name in variables if not matrices or plain_name(name) in MATRIX]
    for name in wanted:
        if views := {k: cell for k, cell in _cells(variables, name).items() if _is_matrix(cell)}:
            break
    else:
        return variables, options
    variables = {key: variable for key, variable in variables.items() if key != name} | views
    label = options.label or next((k for w in _LABELS for k in variables if plain_name(k) == w), "")
    copies = list(_cells(variables, label).values()) if label in variables else []
    if copies and math.prod(copies[0].shape) > 1:  # such files repeat the labels for each view
        variables[label] = copies[0]
    if "{" in typed:
        return variables, replace(options, label=label or None)
    first, view = next(iter(views.items()))
    length = max(variables[label].shape, default=0) if label in variables else 0
    turned = length == view.shape[1] != view.shape[0]
    keys = [Key("data.matrix", first), *[Key("data.transpose", True)] * turned]
    shown = [f"{key} ({' × '.join(map(str, view.shape))})" for key, view in views.items()]
    raise InputError(
        f"{quoted(name)} is a cell array of views: {listed(shown)}.",
        remedy=Remedy(f"Choose one, as in {' with '.join(['{}'] * len(keys))}.", *keys),
    )


def _cells(variables: Mapping[str, Variable], name: str) -> dict[str, Variable]:
    cells = variables[name].cells() if math.prod(variables[name].shape) <= _MOST_VIEWS else []
    return {f"{name}{{{k}}}": cell for k, cell in enumerate(cells, 1)}


def _is_matrix(variable: Variable) -> bool:
    return variable.numeric and len(variable.shape) == 2 and min(variable.shape) > 1
