"""What a stored run holds. This is a released format: see docs/tracking.md before changing it.

A run of the task "cluster" without a label is format 1, which every release reads. Any other run
is format 2. The 0.1.0 releases find runs by the tags ``ufsbench.format``, ``ufsbench.writer`` and
``ufsbench.data_checksum``. Format 2 renames the first two and extends the value of the third, so
they never see such a run, and go on working with the rest of the store.

Long JSON is cut into numbered tags, such as ``ufsbench.record.0`` and ``ufsbench.record.1``:

- ``ufsbench.record`` is the whole result. In format 1 it leaves out the defaults of parameters that
  the first release does not know, and ``ufsbench.methods`` has the methods with all of them.
- ``ufsbench.sets`` has each count's columns, if the scorer is fitted for each count.
- ``ufsbench.row_order`` says whether methods saw the rows shuffled. Runs from before 0.3 lack it.
- ``ufsbench.failed_with`` has the timeout and the metrics with which a setting failed.

The checksum is SHA-256 of the scaled values and the classes. The writer is the host and process.
"""

from __future__ import annotations

import json
import math
import os
import platform
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from ufsbench.results.records import (
    CLUSTER,
    KEPT,
    UNRECORDED,
    Curve,
    DataInfo,
    FailedSetting,
    MethodInfo,
    Protocol,
    Record,
    circumstances,
    typed_keys,
)
from ufsbench.support.errors import InputError
from ufsbench.support.text import show_value

FORMAT_TAGS = {1: "ufsbench.format", 2: "ufsbench.run.format"}
WRITER_TAGS = {1: "ufsbench.writer", 2: "ufsbench.run.writer"}
DATA_TAG = "ufsbench.data_checksum"
TASK_TAG = "ufsbench.task"
"""Absent under "cluster", so that one filter finds that task's runs from every release."""
SUPERSEDED_TAG = "ufsbench.superseded"
FILE_SOURCE = "local"
"""The type of source of a run's input, if that is a user's file."""
_RECORD_TAG = "ufsbench.record"
_ROW_ORDER_TAG = "ufsbench.row_order"
_SETS_TAG = "ufsbench.sets"
_METHODS_TAG = "ufsbench.methods"
_REASON_TAG = "failure"
_CONDITIONS_TAG = "ufsbench.failed_with"
_TAG_LENGTH = 5000


def format_of(record: Record) -> int:
    return 1 if record.task.name == CLUSTER.name and not record.label else 2


def data_tag(record: Record) -> str:
    """The data's checksum, which format 2 follows with the task's name."""
    return record.data.checksum + ("" if format_of(record) == 1 else f"/{record.task.name}")


def changed_keys(record: Record, always: Sequence[str] = ()) -> dict[str, Any]:
    """The parameters, seed and scale that are not at their defaults, and those in ``always``."""
    defaults = {f"task.{name}": value for name, value in record.task.defaults.items()}
    defaults |= record.defaults | {"seed": 0, "data.scale": "none"}
    values = record.params | circumstances(record)
    return {k: v for k, v in values.items() if k in always or v != defaults.get(k, v)}


def run_name(record: Record, gridded: Sequence[str]) -> str:
    """Such as "jaffe holdout lapscore+dmrr lambda1=1". The default task goes unnamed."""
    task = [] if record.task.name == CLUSTER.name else [record.task.name]
    shown = changed_keys(record, gridded)
    words = [f"{key.rpartition('.')[2]}={show_value(value)}" for key, value in shown.items()]
    return " ".join([record.data.name[-80:], *task, record.method, *words])[:250]


def tags(record: Record, writer: str) -> dict[str, str]:
    """The run's tags. They hold the whole record as JSON, so one search reads a study back."""
    number = format_of(record)
    fields = dict(vars(record))
    fields["metrics"] = {
        name: {key: value for key, value in vars(curve).items() if key != "outdated"}
        for name, curve in record.metrics.items()
    }
    # What the first release cannot read goes into tags of its own, which it passes over.
    sets, methods = fields.pop("sets"), {}
    fields["data"] = {key: value for key, value in vars(record.data).items() if key != "row_order"}
    if number == 1:
        del fields["task"], fields["label"]
        fields |= {group: _as_first_released(info) for group, info in record.plugins.items()}
        methods = {group: info for group, info in record.plugins.items() if info != fields[group]}
    origins = [f"{group}: {info.origin or '-'}" for group, info in record.plugins.items()]
    return {
        FORMAT_TAGS[number]: str(number),
        WRITER_TAGS[number]: writer,
        DATA_TAG: data_tag(record),
        _ROW_ORDER_TAG: record.data.row_order,
        **({} if record.task.name == CLUSTER.name else {TASK_TAG: record.task.name}),
        "convex": show_value(record.convex),
        "converged": show_value(record.converged),
        "versions": "; ".join([_versions(), *origins]),
        **_in_pieces(_RECORD_TAG, fields),
        **(_in_pieces(_SETS_TAG, sets) if sets else {}),
        **(_in_pieces(_METHODS_TAG, methods) if methods else {}),
    }


def read_record(stored: Mapping[str, str], is_of_file: bool = True) -> Record:
    """The record in a run's tags. Every release has kept the order of a user's file."""
    number = int(stored.get(FORMAT_TAGS[2]) or stored[FORMAT_TAGS[1]])
    if number > max(FORMAT_TAGS):
        raise InputError(f"The store has runs in format {number}, from a later ufsbench. Upgrade.")
    fields = json.loads(_joined(_RECORD_TAG, stored), object_hook=_with_tuples)
    fields["sets"] = tuple(map(tuple, json.loads(_joined(_SETS_TAG, stored) or "[]")))
    fields |= json.loads(_joined(_METHODS_TAG, stored) or "{}", object_hook=_with_tuples)
    fields["data"]["row_order"] = stored.get(_ROW_ORDER_TAG, KEPT if is_of_file else UNRECORDED)
    kinds = {"data": DataInfo, "protocol": Protocol}
    kinds |= dict.fromkeys(("base", "post", "task"), MethodInfo)
    fields |= {name: kind(**fields[name]) for name, kind in kinds.items() if name in fields}
    fields["metrics"] = {name: Curve(**curve) for name, curve in fields["metrics"].items()}
    return Record(**fields)


def failure_tags(failure: FailedSetting) -> dict[str, str]:
    """The further tags of a run that failed."""
    conditions = {"timeout": failure.timeout, "metric_codes": failure.metric_codes}
    reason = failure.reason.encode(errors="backslashreplace").decode()
    return {_REASON_TAG: reason[:_TAG_LENGTH], **_in_pieces(_CONDITIONS_TAG, conditions)}


def read_failure(stored: Mapping[str, str], record: Record) -> FailedSetting:
    """The failure in the tags of a failed run, which also hold this record."""
    conditions = json.loads(_joined(_CONDITIONS_TAG, stored))
    return FailedSetting(record, stored[_REASON_TAG], **conditions)


def record_contains(text: str, piece: int = 0) -> str:
    """The search condition that a piece of a run's record, as JSON, contains this plain text."""
    return f"tags.`{_RECORD_TAG}.{piece}` LIKE '%{text}%'"


def dataset(data: DataInfo, path: str | None) -> dict[str, str]:
    """The run's input, as the arguments of MLflow's ``Dataset``."""
    profile = {"num_rows": data.n_samples, "num_elements": data.n_samples * data.n_features}
    profile |= {"num_features": data.n_features, "num_classes": data.n_classes or 0}
    source: dict[str, Any] = {"tags": {}}
    if path:
        source = {"uri": os.path.abspath(os.path.expanduser(path))}
    return {
        "name": data.name[-500:],
        "digest": data.checksum[:12],
        "source_type": FILE_SOURCE if path else "code",
        "source": json.dumps(source),
        "profile": json.dumps(profile),
    }


def params(record: Record) -> dict[str, str]:
    """The run's params, under the keys that set them."""
    return {k: text[:_TAG_LENGTH] for k, text in typed_keys(record).items() if k != "checksum"}


def points(record: Record, diagnostics: Mapping[str, Any]) -> list[tuple[str, float, int]]:
    """The run's metrics as (key, value, step). A curve's step is the number of features."""
    found = []
    for name, curve in record.metrics.items():
        for count, mean, std in zip(record.counts, curve.mean, curve.std, strict=True):
            found += [(name, mean, count), (f"{name}_std", std, count)]
        found.append((f"{name}_mean", record.mean(name), 0))
    found += [(f"seconds.{stage}", seconds, 0) for stage, seconds in record.seconds.items()]
    for key, value in diagnostics.items():
        if isinstance(value, int | float) and math.isfinite(value):
            found.append(("diagnostics." + re.sub(r"[^\w.-]", "_", key)[:200], float(value), 0))
    return found


def _as_first_released(method: MethodInfo) -> MethodInfo:
    """A built-in method without the parameters that came later, where they are at their default.

    The first release would take a run that has them for another setting, and count it twice.
    """
    known = _first_release_params().get(method.name)
    if known is None or not method.origin.startswith("ufsbench "):
        return method
    defaults = {k: v for k, v in method.defaults.items() if k in known or method.params.get(k) != v}
    params = {k: v for k, v in method.params.items() if k in defaults}
    return replace(method, params=params, defaults=defaults)


@cache
def _first_release_params() -> dict[str, list[str]]:
    return json.loads((files("ufsbench.tracking") / "first_release_params.json").read_bytes())


@cache
def _versions() -> str:
    packages = ("ufsbench", "numpy", "scipy", "numba", "scikit-learn", "mlflow")
    return ", ".join(
        [*(f"{p} {version(p)}" for p in packages), f"Python {platform.python_version()}"]
    )


def _in_pieces(tag: str, value: Any) -> dict[str, str]:
    text = json.dumps(value, separators=(",", ":"), default=vars)
    starts = enumerate(range(0, len(text), _TAG_LENGTH))
    return {f"{tag}.{number}": text[start : start + _TAG_LENGTH] for number, start in starts}


def _joined(tag: str, stored: Mapping[str, str]) -> str:
    pieces = sum(key.startswith(tag) for key in stored)
    return "".join(stored[f"{tag}.{number}"] for number in range(pieces))


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}
