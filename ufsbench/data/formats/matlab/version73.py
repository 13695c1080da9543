"""MATLAB 7.3 files, which are HDF5 with every array's axes reversed."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.formats.matlab.messages import KIND, not_plain
from ufsbench.data.formats.parts.choosing import from_variables
from ufsbench.data.formats.parts.hdf5_arrays import stored
from ufsbench.data.formats.parts.variable import Variable
from ufsbench.data.options import ReadOptions
from ufsbench.support.errors import InputError


def read(path: Path, options: ReadOptions) -> Dataset:
    with path.open("rb") as stream:
        with limits.decoding(KIND):
            file = h5py.File(stream, "r")
        with file:
            if "encoding-type" in file.attrs:  # its arrays would be read with their axes reversed
                raise InputError("It is AnnData, whatever its ending says. End its name in .h5ad.")
            with limits.decoding(KIND):
                variables = _variables(file, "")
            return from_variables(variables, options)


def _variables(group: Any, prefix: str) -> dict[str, Variable]:
    variables = {}
    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        node, name = group[key], prefix + key
        if "MATLAB_sparse" in node.attrs or isinstance(node, h5py.Dataset):
            variables[name] = _variable(node, name)
        elif not prefix:
            variables |= _variables(node, f"{name}.")
    return variables


def _variable(node: Any, name: str) -> Variable:
    load = partial(_load, node, name)
    if "MATLAB_sparse" in node.attrs:
        return Variable((int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1), True, load)
    if not isinstance(node, h5py.Dataset):
        return Variable((1, 1), False, load)
    numeric = node.dtype.kind in "biufcV" and _class(node) != "char" and _is_plain(node)
    cells = partial(_cells, node, name) if _class(node) == "cell" and _is_plain(node) else list
    return Variable(node.shape[::-1], numeric, load, cells)


def _cells(node: Any, name: str) -> list[Variable]:
    with limits.decoding(KIND):
        return [_variable(node.file[reference], name) for reference in stored(node).flat]


def _class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _is_plain(node: Any) -> bool:
    return "MATLAB_object_decode" not in node.attrs and "MATLAB_empty" not in node.attrs


def _load(node: Any, name: str) -> Any:
    with limits.decoding(KIND):
        if "MATLAB_sparse" in node.attrs:
            return _sparse(node)
        if _class(node) != "cell":
            return _array(node, name)
        references = stored(node).T
        cells = [_array(node.file[reference], name) for reference in references.flat]
        if any(cell.size > 1 or cell.dtype.kind == "O" for cell in cells):
            raise not_plain(name)
        return np.array([c.item() if c.size else "" for c in cells]).reshape(references.shape)


def _array(node: Any, name: str) -> np.ndarray:
    if not isinstance(node, h5py.Dataset) or "MATLAB_object_decode" in node.attrs:
        raise not_plain(name)
    if "MATLAB_empty" in node.attrs:
        return np.empty((0, 0))
    array = stored(node).T
    if _class(node) == "char":
        return np.array(
            [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in array]
        )
    return array


def _sparse(node: Any) -> sparse.csc_array:
    starts = stored(node["jc"]).astype(np.int64)
    shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
    if "data" not in node:  # all zeros
        return sparse.csc_array(shape)
    rows = stored(node["ir"]).astype(np.int64)
    return sparse.csc_array((stored(node["data"]), rows, starts), shape=shape)
