"""From a file's named arrays to a ``Dataset``: which is the matrix, the labels and the names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.formats.parts.matrices import NamedMatrix, to_dataset
from ufsbench.data.formats.parts.variable import LABELS, MATRIX, Variable, plain_name
from ufsbench.data.formats.parts.views import with_view
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.labels import label_vector, name_vector
from ufsbench.data.table.lookalikes import warn_of_joined_columns
from ufsbench.data.table.names import Finder, listed, quoted
from ufsbench.support.arrays import dense
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy

_FEATURES = (
    "feature_names",
    "featurenames",
    "features",
    "genes",
    "gene_names",
    "var_names",
    "columns",
)
_SAMPLES = ("sample_names", "samplenames", "samples", "obs_names", "cells")


def from_variables(variables: Mapping[str, Variable], options: ReadOptions) -> Dataset:
    variables, options = with_view(variables, options)
    names = list(variables)
    finder = Finder(names, noun="variable")

    def choose(key: str, usual: Sequence[str], among: Sequence[str]) -> str | None:
        if (typed := getattr(options, key, None)) is not None:
            return None if (at := finder.one(key, typed)) is None else names[at]
        return next((n for word in usual for n in among if plain_name(n) == word), None)

    tables = [n for n, v in variables.items() if v.numeric and len(v.shape) >= 2]
    matrix = choose("matrix", MATRIX, tables)
    typed = options.label or ""
    in_matrix = typed.strip().isdecimal() and not finder.matches(typed)
    label = None if in_matrix else choose("label", LABELS, [n for n in names if n != matrix])
    matrix = matrix or _only_matrix(variables, [name for name in tables if name != label])
    X = _matrix(variables[matrix].load(), matrix)
    notes = [f"matrix {quoted(matrix)}"] if len(names) > 1 and matrix != "X" else []
    if options.transpose:
        X = X.T.tocsr() if sparse.issparse(X) else X.T
        notes.append("transposed")
    n, d = X.shape
    y = None
    if label is not None:
        y = label_vector(variables[label].load(), label, X.shape, options.transpose, notes)
    used = {matrix, label}

    def load_names(key: str, usual: Sequence[str], length: int) -> list[str]:
        name = choose(key, usual, [k for k in names if k not in used and not variables[k].numeric])
        if name is None:
            return []
        try:
            found = name_vector(variables[name].load(), name, length)
        except InputError:
            if getattr(options, key, None):
                raise
            return []  # it is then listed as not used
        used.add(name)
        return found

    def place(i: int, j: int) -> str:
        row, column = (j, i) if options.transpose else (i, j)
        return f"row {row + 1}, column {column + 1} of {quoted(matrix)}"

    features, samples = load_names("features", _FEATURES, d), load_names("samples", _SAMPLES, n)
    if unused := [quoted(name) for name in names if name not in used]:
        remedy = " (see data.label=)" if y is None and options.label is None else ""
        notes.append(f"variables not used{remedy}: {listed(unused)}")
    named = NamedMatrix(X, features, samples, notes, place)
    columns = named.kept(options)
    if in_matrix:
        at = Finder([""] * d, range(1, d + 1)).every("label", [typed]).pop()
        y, label = dense(X[:, [at]]).ravel(), f"column {at + 1}"
        columns = [j for j in columns if j != at]
    warn_of_joined_columns(X, columns, y is None and options.label is None, notes)
    return to_dataset(named, columns, y, label or "", options, {})


def _only_matrix(variables: Mapping[str, Variable], tables: list[str]) -> str:
    candidates = [name for name in tables if min(variables[name].shape) > 1]
    if len(candidates) == 1:
        return candidates[0]
    shown = [
        f"{quoted(n)} ({' × '.join(map(str, variables[n].shape))})" for n in candidates or variables
    ]
    if candidates:
        raise InputError(
            f"It holds several matrices: {listed(shown)}.",
            remedy=Remedy("Choose one, as in {}.", Key("data.matrix", candidates[0])),
        )
    raise InputError(
        f"It holds no matrix of numbers (its variables: {listed(shown) or 'none'}). Save the data "
        "as a plain numeric array X, with one row for each sample."
    )


def _matrix(X: Any, name: str) -> Any:
    """The variable as float64 that may be changed, CSR if it is sparse."""
    if X.dtype.kind not in "biuf" or X.ndim != 2:
        raise InputError(
            f"{quoted(name)} has type {X.dtype} and shape {X.shape}. It must hold real numbers, "
            "samples by features.",
            remedy=Remedy("Reshape it, or choose another with {}.", Key("data.matrix")),
        )
    if not sparse.issparse(X):
        return X.astype(np.float64, copy=not X.flags.writeable)
    limits.check_shape(X.shape[0], X.shape[1], stored=X.nnz)
    with limits.decoding("a valid sparse matrix"):
        if hasattr(X, "check_format"):  # indices out of range would crash the conversion
            X.check_format(full_check=True)
        X = sparse.csr_array(X.astype(np.float64, copy=False))
    X.sum_duplicates()
    return X
