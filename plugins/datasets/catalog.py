"""The embedded digits, and the field's public data sets, which ``catalog.csv`` lists."""

from __future__ import annotations

import csv
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import ufsbench
from ufsbench import data

_COLLECTIONS = {
    "skfeature": (
        "https://raw.githubusercontent.com/jundongl/scikit-feature/"
        "48cffad4e88ff4b9d2f1c7baffb314d1b3303792/skfeature/data/",
        "From the scikit-feature collection (Li et al., Arizona State University). "
        "Its collectors' terms apply: cite them.",
    ),
    "rmkkm": (
        "https://raw.githubusercontent.com/csliangdu/RMKKM/"
        "5f0cd9a3ae1993eeaade7701b7085917595cde6d/data/",
        "JAFFE (Lyons, Kamachi and Gyoba), from Liang Du's RMKKM repository. "
        "For non-commercial research only.",
    ),
}


def _digits() -> ufsbench.Dataset:
    from sklearn.datasets import load_digits

    digits = load_digits()
    return ufsbench.Dataset(
        digits.data, digits.target, feature_names=digits.feature_names, image_shape=(8, 8)
    )


def _public(row: dict[str, str]) -> ufsbench.Dataset:
    folder, terms = _COLLECTIONS[row["collection"]]
    if row["kind"] == "faces":
        terms += " Do not redistribute the pictures."
    path = data.fetch(folder + row["file"], sha256=row["sha256"] or None, terms=terms)
    dataset = data.read_file(path)
    expected = tuple(int(row[key]) for key in ("samples", "features", "classes"))
    found = (*dataset.X.shape, 0 if dataset.y is None else len(np.unique(dataset.y)))
    if found != expected:
        raise ufsbench.InputError(
            f"{path} is not {row['name']}: its samples, features and classes number {found}, "
            f"not {expected}. Remove or replace that file."
        )
    height, _, width = row["image"].partition("x")
    shape = (int(height), int(width)) if width else None
    return replace(dataset, image_shape=shape, image_order="F", label_name="", notes=())


@ufsbench.hookimpl
def ufsbench_datasets() -> list[ufsbench.DataSource]:
    sources = [
        ufsbench.DataSource("digits", _digits, "1797 × 64, 10 classes, digits (embedded)", "digits")
    ]
    for row in csv.DictReader(Path(__file__).with_name("catalog.csv").read_text().splitlines()):
        summary = "{samples} × {features}, {classes} classes, {kind}".format(**row)
        sources.append(
            ufsbench.DataSource(row["name"], partial(_public, row), summary, row["kind"])
        )
    return sources
