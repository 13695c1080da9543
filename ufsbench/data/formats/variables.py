"""From a file's named arrays to a ``Dataset``: which is the matrix, the labels and the names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ufsbench.core.dataset import Dataset
from ufsbench.data import limits
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.labels import absent, label_vector, name_vector, whole_if_possible
from ufsbench.data.table.lookalikes import warn_of_lookalikes
from ufsbench.data.table.missing import one_of, settle_missing
from ufsbench.data.table.names import Finder, listed, quoted
from ufsbench.data.table.table import Table
from ufsbench.support.arrays import dense, first_cell
from ufsbench.support.errors import InputError

_MATRIX = ("x", "fea", "data", "features", "matrix")
_LABELS = ("y", "gnd", "labels", "label", "target", "class", "classes", "truth")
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


@dataclass(frozen=True)
class Variable:
    """An array that is known by its header, and loaded only if it is needed."""

    shape: tuple[int, ...]
    numeric: bool
    load: Callable[[], Any]


def from_variables(variables: Mapping[str, Variable], options: ReadOptions) -> Dataset:
    names = list(variables)
    finder = Finder(names, noun="variable")

    def choose(key: str, usual: Sequence[str], among: Sequence[str]) -> str | None:
        if (typed := getattr(options, key, None)) is not None:
            return None if (at := finder.one(key, typed)) is None else names[at]
        return next((n for word in usual for n in among if n.lower().split(".")[-1] == word), None)

    tables = [n for n, v in variables.items() if v.numeric and len(v.shape) >= 2]
    matrix = choose("matrix", _MATRIX, tables)
    typed = options.label or ""
    in_matrix = typed.strip().isdecimal() and not finder.matches(typed)
    label = None if in_matrix else choose("label", _LABELS, [n for n in names if n != matrix])
    matrix = matrix or _only_matrix(variables, [name for name in tables if name != label])
    X = _matrix(variables[matrix].load(), matrix)
    notes = [f"matrix {quoted(matrix)}"] if len(names) > 1 and matrix != "X" else []
    if options.transpose:
        X = X.T.tocsr() if sparse.issparse(X) else X.T
        notes.append("transposed")
    n, d = X.shape
    y = None if label is None else label_vector(variables[label].load(), label, X.shape, notes)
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

    features = load_names("features", _FEATURES, d) or [f"x{j}" for j in range(d)]
    samples = load_names("samples", _SAMPLES, n)
    if unused := [quoted(name) for name in names if name not in used]:
        remedy = " (see data.label=)" if y is None and options.label is None else ""
        notes.append(f"variables not used{remedy}: {listed(unused)}")
    columns = _kept_columns(features, options, notes)
    if in_matrix:
        at = Finder([""] * d, range(1, d + 1)).every("label", [typed]).pop()
        y, label = dense(X[:, [at]]).ravel(), f"column {at + 1}"
        columns = [j for j in columns if j != at]
    _warn_of_lookalikes(X, columns, notes, y is None and options.label is None)
    X = X if len(columns) == d else X[:, columns]

    def place(i: int, j: int) -> str:
        row, column = (columns[j], i) if options.transpose else (i, columns[j])
        return f"row {row + 1}, column {column + 1} of {quoted(matrix)}"

    if found := first_cell(X, np.isinf):
        raise InputError(
            f"The value in {place(*found[:2])} is infinite{one_of(found[2])}. Correct it, or "
            f"leave the feature out with data.drop={columns[found[1]] + 1}."
        )
    unlabelled = _unlabelled(y, n, str(label), options.missing)
    X, rows = settle_missing(X, unlabelled, options.missing, place, notes)
    return Dataset(
        X,
        None if y is None else whole_if_possible(y[rows]),
        feature_names=[features[j] for j in columns],
        sample_names=[samples[i] for i in rows] if samples else (),
        label_name=label or "",
        notes=tuple(notes),
    )


def _warn_of_lookalikes(X: Any, columns: list[int], notes: list[str], unlabelled: bool) -> None:
    """A label or row numbers may have been joined to the matrix; if it is sparse, at an end."""
    positions: Sequence[int] = range(1, X.shape[1] + 1)
    if sparse.issparse(X):
        # Only a column with few zeros stands out there.
        ends = [j for j in sorted({*columns[:1], *columns[-1:]}) if X[:, [j]].nnz > X.shape[0] / 3]
        X, positions, columns = dense(X[:, ends]), [j + 1 for j in ends], list(range(len(ends)))
    table = Table(X, X, None, (), positions, lambda _: [], lambda _: [], notes)
    warn_of_lookalikes(table, columns, unlabelled)


def _only_matrix(variables: Mapping[str, Variable], tables: list[str]) -> str:
    candidates = [name for name in tables if min(variables[name].shape) > 1]
    if len(candidates) == 1:
        return candidates[0]
    shown = [
        f"{quoted(n)} ({' × '.join(map(str, variables[n].shape))})" for n in candidates or variables
    ]
    if candidates:
        raise InputError(f"It holds several matrices: {listed(shown)}. Choose with data.matrix=.")
    raise InputError(
        f"It holds no matrix of numbers (its variables: {listed(shown) or 'none'}). Save the data "
        "as a plain numeric array X, with one row for each sample."
    )


def _matrix(X: Any, name: str) -> Any:
    """The variable as float64 that may be changed, CSR if it is sparse."""
    if X.dtype.kind not in "biuf" or X.ndim != 2:
        raise InputError(
            f"{quoted(name)} has type {X.dtype} and shape {X.shape}. It must hold real numbers, "
            "samples by features. Reshape it, or choose another with data.matrix=."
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


def _kept_columns(features: list[str], options: ReadOptions, notes: list[str]) -> list[int]:
    finder = Finder(features, range(1, len(features) + 1), "feature")
    dropped = finder.every("drop", options.drop) - finder.every("keep", options.keep)
    if len(dropped) == len(features) > 0:
        raise InputError("data.drop leaves no feature. Drop fewer.")
    if dropped:
        notes.append(f"left out as asked: {listed([quoted(features[j]) for j in sorted(dropped)])}")
    return [j for j in range(len(features)) if j not in dropped]


def _unlabelled(y: np.ndarray | None, n: int, name: str, missing: str) -> np.ndarray:
    if y is None:
        return np.zeros(n, bool)
    gaps = absent(y.tolist()) if y.dtype.kind == "U" else ~np.isfinite(y)
    if gaps.any() and missing != "drop":
        raise InputError(
            f"The label of sample {gaps.argmax() + 1} in {quoted(name)} is missing"
            f"{one_of(gaps.sum())}. Fill it in, or set data.missing=drop or data.label=none."
        )
    return gaps
