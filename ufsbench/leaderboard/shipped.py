"""The files of shipped results: one for each method, in ``results/defaults`` and ``results/tuned``.

A file is gzipped JSON with a line for each result or failure. A line is a whole ``Record``, so it
carries the data's checksum, the protocol and the version of all the code that computed it. It holds
no chosen columns and no value from a data set. Its times are multiples of ``yardstick_seconds``.
"""

from __future__ import annotations

import gzip
import hashlib
import json
import zlib
from collections.abc import Collection, Iterable
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ufsbench.core.registry import BUILTIN
from ufsbench.results.records import Curve, DataInfo, FailedSetting, MethodInfo, Protocol, Record
from ufsbench.results.versions import Versions
from ufsbench.support.errors import InputError
from ufsbench.support.output import whole_file

FOLDER = Path(__file__).with_name("results")
DEFAULTS, TUNED = "defaults", "tuned"

Row = Record | FailedSetting

_ENDING = ".jsonl.gz"
_DECIMALS = 4
_FAILURE = '{"record":'


class DataTask(NamedTuple):
    """A built-in data set under a task, by their plain names."""

    data: str
    task: str

    @classmethod
    def named(cls, data: str, task: str) -> DataTask:
        return cls(data.removeprefix(f"{BUILTIN}."), task)

    @classmethod
    def of(cls, record: Record) -> DataTask:
        return cls.named(record.data.name, record.task.name)


def path_of(part: str, method: str, folder: Path) -> Path:
    return folder / part / f"{method}{_ENDING}"


def read_rows(
    path: Path, metrics: Collection[str] | None = None, time_unit: float = 1.0
) -> list[Row]:
    """The results and failures in a file; none if it does not exist.

    ``metrics`` keeps only those curves. With this machine's yardstick as the ``time_unit``, the
    times are in seconds.
    """
    if not path.exists():
        return []
    try:
        lines = gzip.decompress(path.read_bytes()).decode().splitlines()
        return [_row_from(line, metrics, time_unit) for line in lines]
    except (OSError, EOFError, ValueError, TypeError, KeyError, zlib.error) as error:
        raise InputError(
            f"{path} is cut off or damaged ({error}). Install ufsbench again, or in a checkout "
            "restore the file with git."
        ) from error


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    with whole_file(path) as scratch:
        scratch.write_bytes(as_bytes(rows))


def as_bytes(rows: Iterable[Row], *first_lines: str) -> bytes:
    """A file's content, which depends on the rows alone, and not on their order or the date."""
    lines = sorted(json.dumps(asdict(row), separators=(",", ":")) for row in rows)
    return gzip.compress("".join(f"{line}\n" for line in [*first_lines, *lines]).encode(), mtime=0)


def edition() -> str:
    """A short name for the shipped rows, which changes whenever any of them does."""
    content = hashlib.sha256()
    for path in sorted(FOLDER.glob(f"*/*{_ENDING}")):
        content.update(path.read_bytes())
    return content.hexdigest()[:7]


def record_of(row: Row) -> Record:
    """The result itself, or the blank record of a setting that failed."""
    return row.record if isinstance(row, FailedSetting) else row


def is_current(row: Row, versions: Versions) -> bool:
    """Whether today's code of the method, the task and the metrics gave this result or failure."""
    if isinstance(row, FailedSetting):
        codes = row.metric_codes
    else:
        codes = {name: curve.code for name, curve in row.metrics.items()}
    return versions.has_current_methods(record_of(row)) and all(
        versions.is_current(("metric", name), code) for name, code in codes.items()
    )


def as_shipped(record: Record, yardstick: float) -> Record:
    """A result in the shipped form: rounded, without its columns, and timed in yardsticks.

    A user's result takes this form too, so that it ties with a shipped one that it equals.
    """
    metrics = {
        name: replace(curve, mean=_rounded(curve.mean), std=_rounded(curve.std))
        for name, curve in record.metrics.items()
    }
    seconds = {step: float(f"{s / yardstick:.3g}") for step, s in record.seconds.items()}
    return replace(record, metrics=metrics, seconds=seconds, top=(), sets=(), created=0.0)


def _rounded(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(round(value, _DECIMALS) for value in values)


def _row_from(line: str, metrics: Collection[str] | None, time_unit: float) -> Row:
    if not line.startswith(_FAILURE):
        return _record_from(line, metrics, time_unit)
    record, _, rest = line.removeprefix(_FAILURE).partition(',"reason":')
    return FailedSetting(
        _record_from(record, metrics, time_unit), **json.loads('{"reason":' + rest)
    )


def _record_from(text: str, metrics: Collection[str] | None, time_unit: float) -> Record:
    """Half of a line is parts that many rows have. They are cut out, parsed once and shared."""
    data, _, text = text.removeprefix('{"data":').partition('},"base":')
    base, _, text = text.partition('},"post":')
    post, _, text = text.partition('},"protocol":')
    protocol, _, text = text.partition('},"counts":')
    middle, _, text = text.rpartition(',"task":')
    task, _, end = text.partition('},"label":')
    fields = json.loads(f'{{"counts":{middle},"label":{end}')
    fields["metrics"] = {
        name: Curve(tuple(curve.pop("mean")), tuple(curve.pop("std")), **curve)
        for name, curve in fields["metrics"].items()
        if metrics is None or name in metrics
    }
    fields["seconds"] = {step: spent * time_unit for step, spent in fields["seconds"].items()}
    for name in ("counts", "top", "sets"):
        fields[name] = tuple(fields[name])
    steps = _part(MethodInfo, base), _part(MethodInfo, post)
    return Record(
        _part(DataInfo, data),
        *steps,
        _part(Protocol, protocol),
        task=_part(MethodInfo, task),
        **fields,
    )


@cache
def _part(kind: Any, unclosed: str) -> Any:
    """The object of a piece of JSON that lacks its closing brace."""
    fields = json.loads(unclosed + "}")
    return kind(**{key: tuple(v) if type(v) is list else v for key, v in fields.items()})
