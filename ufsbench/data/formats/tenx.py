"""The .h5 files of 10x Genomics' Cell Ranger: one group ``matrix``, or before version 3 one for
each genome. Genes are their rows."""

from typing import Any

from ufsbench.core.dataset import Dataset
from ufsbench.data.formats.parts.feature_types import of_one_type
from ufsbench.data.formats.parts.hdf5_arrays import sparse_matrix, stored, texts
from ufsbench.data.formats.parts.matrices import NamedMatrix, from_annotated
from ufsbench.data.options import ReadOptions
from ufsbench.data.table.names import Finder, listed, quoted
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy


def groups_of(file: Any) -> dict[str, Any]:
    """The groups that hold counts."""
    groups = {name: node for name, node in file.items() if hasattr(node, "keys")}
    return {name: group for name, group in groups.items() if {"barcodes", "indptr"} <= set(group)}


def read(groups: dict[str, Any], options: ReadOptions) -> Dataset:
    names, typed = list(groups), options.matrix
    at = (
        None
        if "features" in groups[names[0]]
        else Finder(names, noun="genome").one("matrix", typed)
    )
    if at is None and len(names) > 1:
        raise InputError(
            f"It holds several genomes: {listed([*map(quoted, names)])}.",
            remedy=Remedy("Choose one, as in {}.", Key("data.matrix", names[0])),
        )
    group = groups[names[at or 0]]
    d, n = map(int, stored(group["shape"]))
    X = sparse_matrix(group, (n, d), by_rows=True)  # CSC of genes by cells is CSR of cells by genes
    places = {"name": "gene_names", "gene_ids": "genes"}
    if "features" in group:
        places = {"name": "features/name", "gene_ids": "features/id"}
        places |= {"feature_types": "features/feature_type", "genome": "features/genome"}
    about = {key: texts(group[place]) for key, place in places.items() if place in group}
    barcodes = texts(group["barcodes"])
    if len(barcodes) != n or any(len(column) != d for column in about.values()):
        raise ValueError("its names do not fit its matrix")
    matrix = NamedMatrix(X, about.pop("name", ()), barcodes, about_features=about)
    return from_annotated(
        of_one_type(matrix, typed) if "features" in group else matrix, {}, options
    )
