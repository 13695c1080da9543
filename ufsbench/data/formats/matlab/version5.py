"""MATLAB files up to version 7, through SciPy."""

import math
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.formats.matlab.messages import KIND, not_plain
from ufsbench.data.formats.matlab.tags import check_tags
from ufsbench.data.formats.parts.choosing import from_variables
from ufsbench.data.formats.parts.variable import Variable
from ufsbench.data.options import ReadOptions

_NOT_NUMERIC = ("cell", "char", "struct", "object", "function", "opaque", "unknown")


def read(path: Path, options: ReadOptions) -> Dataset:
    with path.open("rb") as stream:
        with limits.decoding(KIND):
            check_tags(stream)
            variables = _variables(stream)
        return from_variables(variables, options)


def _variables(stream: BinaryIO) -> dict[str, Variable]:
    """The file's variables, and as ``name.field`` the fields of a single struct."""
    stream.seek(0)
    try:
        listing = whosmat(stream)
    except TypeError:  # SciPy cannot list a file that holds a string, categorical or table
        stream.seek(0)
        content = {k: v for k, v in loadmat(stream).items() if not k.startswith("__")}
        return {name: _loaded(name, value) for name, value in content.items()}
    variables = {}
    for name, shape, kind in listing:
        load = partial(_load, stream, name, shape, kind)
        if kind == "struct" and shape == (1, 1):
            stream.seek(0)
            struct = loadmat(stream, variable_names=[name])[name]
            for field in struct.dtype.names or ():
                variables[f"{name}.{field}"] = _loaded(field, struct[field].flat[0])
        elif not name.startswith("__"):
            cells = partial(_cells, stream, name) if kind == "cell" else list
            variables[name] = Variable(shape, kind not in _NOT_NUMERIC, load, cells)
    return variables


def _loaded(name: str, value: Any) -> Variable:
    value = value if sparse.issparse(value) else np.asarray(value)
    return Variable(
        value.shape,
        value.dtype.kind in "biufc",
        lambda: _unwrapped(name, value),
        lambda: [_loaded(name, cell) for cell in value.ravel("F")] if value.dtype == object else [],
    )


def _cells(stream: BinaryIO, name: str) -> list[Variable]:
    with limits.decoding(KIND):
        stream.seek(0)
        return _loaded(name, loadmat(stream, variable_names=[name])[name]).cells()


def _load(stream: BinaryIO, name: str, shape: tuple[int, ...], kind: str) -> Any:
    maybe_sparse = kind in ("sparse", "logical")
    limits.check_shape(shape[0], math.prod(shape[1:]), stored=0 if maybe_sparse else None)
    with limits.decoding(KIND):
        stream.seek(0)
        value = loadmat(stream, variable_names=[name])[name]
        if isinstance(value, str):  # SciPy's account of why it could not read the variable
            raise limits.damaged(KIND, value)
        return _unwrapped(name, value)


def _unwrapped(name: str, value: Any) -> Any:
    """A cell array of single strings or numbers as a plain array."""
    if sparse.issparse(value) or value.dtype.kind != "O":
        return value
    cells = [np.asarray(cell) for cell in value.flat]
    if any(cell.size > 1 or cell.dtype.kind not in "biufU" for cell in cells):
        raise not_plain(name)
    return np.array([cell.item() if cell.size else "" for cell in cells]).reshape(value.shape)
