"""The paper that paper.json describes, and which records were measured as it says."""

from __future__ import annotations

import csv
import json
import math
from dataclasses import asdict, replace
from importlib.resources import files
from typing import Any

from ufsbench.report.analysis.results import Results
from ufsbench.results.records import DataInfo, MethodInfo, Protocol, Record, method_name


class Paper:
    """``values`` holds the published metrics by method and data set."""

    def __init__(self) -> None:
        folder = files("ufsbench.report.analysis")
        self._facts = facts = json.loads((folder / "paper.json").read_text(encoding="utf-8"))
        self.short: str = facts["short"]
        self.citation: str = facts["citation"]
        self.command: str = facts["command"]
        self.notes: list[str] = facts["notes"]
        self.values: dict[tuple[str, str], dict[str, float]] = {}
        lines = (folder / facts["values"]).read_text(encoding="utf-8").splitlines()
        for row in csv.DictReader(lines):
            method = method_name(MethodInfo(row.pop("base")), MethodInfo(row.pop("post")))
            data = row.pop("data")
            self.values[method, data] = {metric: float(value) for metric, value in row.items()}

    def has_protocol(self, protocol: Protocol) -> bool:
        """Any seed will do."""
        given = asdict(protocol) | {"counts": list(protocol.counts)}
        return all(given[key] == value for key, value in self._facts["protocol"].items())

    def has_data(self, data: DataInfo) -> bool:
        """Whether it is one of the paper's data sets, in shape as well as in name."""
        shape = self._facts["data"].get(data.name)
        return (
            shape is not None
            and all(getattr(data, key) == size for key, size in shape.items())
            and data.scale == self._facts["scale"]
            and data.n_clusters in (None, data.n_classes)
        )

    def comparable(self, results: Results) -> tuple[list[Record], list[str]]:
        """The records to set beside published values, with the control's draws on the same data.

        Also the methods that are left out somewhere, as they lack some of the paper's settings.
        """
        records, incomplete = [], []
        for label, column in results.columns.items():
            info = next((r.data for r in column.records if self.has_data(r.data)), None)
            if info is None:
                continue
            found = []
            for method in results.methods:
                settings = results.settings(method, label)
                if settings and (method, info.name) in self.values:
                    grid = self._grid(settings[0])
                    inside = [record for record in settings if _within(record, grid)]
                    if len(inside) == math.prod(map(len, grid.values())):
                        found += inside
                    elif method not in incomplete:
                        incomplete.append(method)
            if found:
                found += results.settings(results.control, label)
                records += [replace(record, data=info) for record in found]
        return records, incomplete

    def _grid(self, record: Record) -> dict[str, list[Any]]:
        return {
            f"{group}.{key}": values
            for group, method in (("base", record.base), ("post", record.post))
            for key, values in self._facts["settings"][group].get(method.name, {}).items()
        }


def _within(record: Record, grid: dict[str, list[Any]]) -> bool:
    """Whether the grid's parameters are on the grid, and the others at their defaults."""
    params = record.params
    allowed = {key: [default] for key, default in record.defaults.items()} | grid
    return grid.keys() <= params.keys() and all(v in allowed.get(k, []) for k, v in params.items())
