"""A user's results as one file, which joins a leaderboard or a report without code or data.

It is gzipped JSON. The first line has the format's number, the method's name, the hashes of its
code, the versions of the libraries, the edition of the shipped results, the keys that narrowed the
leaderboard, and what is declared and known of the method. The rest are rows as in ``shipped``.
The file may be a stranger's: it is only parsed, and only its figures and names are believed.
"""

from __future__ import annotations

import gzip
import json
import math
import platform
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any

from ufsbench.core.registry import Registry
from ufsbench.leaderboard import shipped
from ufsbench.leaderboard.current import ShippedResults
from ufsbench.leaderboard.shipped import DataTask
from ufsbench.report.analysis.facts import PluginFacts, entries_of
from ufsbench.report.analysis.results import FailedRecord
from ufsbench.results.history import EarlierVersion, own_steps
from ufsbench.results.records import Curve, DataInfo, FailedSetting, MethodInfo, Protocol, Record
from ufsbench.support.errors import InputError

FORMAT = 1
ENDING = ".jsonl.gz"
TOLERANCE = 0.005
"""How far a recomputed mean may lie from the file's, as rounding differs between machines."""

_FORMAT_KEY = "ufsbench_results"
_LIBRARIES = ("ufsbench", "numpy", "scipy", "scikit-learn", "numba")
_FLAGS = ("uses_clusters", "uses_batches", "unrepeatable")
_MOST_BYTES = 100_000_000
_NAME = re.compile(r"[A-Za-z][\w-]*", re.ASCII)


@dataclass(frozen=True)
class ResultFile:
    """``records`` may join the shipped results, and ``refused`` says why the others may not.

    ``scope`` has the keys that narrowed the leaderboard, and ``facts`` what the file says of its
    methods.
    """

    path: Path
    name: str
    scope: dict[str, list[str]]
    records: list[Record]
    refused: dict[DataTask, str]
    facts: PluginFacts

    def is_installed(self, registry: Registry) -> bool:
        """Whether its plugin is here, so that its rows can be recomputed."""
        return all(entries_of(registry, self.records[0]))

    @property
    def study_keys(self) -> dict[str, Any]:
        """The keys of a study that runs the file's method at the file's settings."""
        grids: dict[str, Any] = {}
        for record in self.records:
            for group, step in own_steps(record).items():
                grid = grids.setdefault(group, {}).setdefault(step.name, {})
                for key, value in step.params.items():
                    grid[key] = list(dict.fromkeys([*grid.get(key, ()), value]))
        return {"also": [self.name], "label": self.records[0].label or None, "grids": grids}

    def compared_with(self, recomputed: Sequence[Record]) -> tuple[str, bool]:
        """A note on how far its rows lie from these, and whether all agree."""
        here = {(r.method, DataTask.of(r), repr(r.params)): r for r in recomputed}
        places, gaps = {where for _, where, _ in here}, []
        for theirs in (record for record in self.records if DataTask.of(record) in places):
            ours = here.get((theirs.method, DataTask.of(theirs), repr(theirs.params)))
            measured = ours.metrics if ours else {}
            each = (
                abs(ours.mean(m) - theirs.mean(m)) if ours and m in measured else math.inf
                for m in theirs.metrics
            )
            gaps.append(max(each, default=0.0))
        near = sum(gap <= TOLERANCE for gap in gaps)
        rows = f"{near} of the {len(gaps)} rows of {self.path.name}"
        note = f"Recomputed here, {rows} agree within {TOLERANCE}."
        if near < len(gaps):
            note += f" The widest gap is {max(gaps):.4f}, and the figures shown are from here."
        if _codes(self.records).isdisjoint(_codes(recomputed)):
            note += " The plugin here is not the code that the file names."
        return note, near == len(gaps)


def result_file(
    name: str,
    records: Sequence[Record],
    facts: PluginFacts,
    scope: Mapping[str, Sequence[str]],
    yardstick: float,
) -> bytes:
    """The file of one plugin's records, whose times are in seconds."""
    about = {
        method: {
            "developed_on": sorted(facts.developed_on.get(method, ())),
            **{flag: method in getattr(facts, flag) for flag in _FLAGS},
            "history": list(map(asdict, facts.histories.get(method, ()))),
        }
        for method in sorted({record.method for record in records})
    }
    header = {
        _FORMAT_KEY: FORMAT,
        "name": name,
        "code": sorted(_codes(records)),
        "libraries": {p: version(p) for p in _LIBRARIES} | {"python": platform.python_version()},
        "edition": facts.edition,
        "scope": scope,
        "methods": about,
    }
    rows = (_as_row(record, yardstick) for record in records)
    return shipped.as_bytes(rows, json.dumps(header))


def result_paths(typed: str) -> list[Path]:
    """The files that ``add=`` names: one path, or several with commas between them."""
    if not typed or Path(typed).expanduser().exists():
        return [Path(typed).expanduser()] if typed else []
    return [Path(part.strip()).expanduser() for part in typed.strip("[]").split(",")]


def read_result_file(path: Path, results: ShippedResults) -> ResultFile:
    """Read a file, and hold its rows to the safeguards of the shipped ones."""
    try:
        with gzip.open(path) as stream:
            text = stream.read(_MOST_BYTES + 1)
        if len(text) > _MOST_BYTES:
            raise ValueError(f"it expands to over {_MOST_BYTES // 10**6} MB")
        header, *rows = map(json.loads, text.splitlines())
        if header[_FORMAT_KEY] > FORMAT:
            raise InputError(f"{path} is from a later ufsbench. Upgrade to read it.")
        return _checked(path, header, rows, results)
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. add= takes a file of results."
        ) from error
    except (
        OSError,
        EOFError,
        zlib.error,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{path} is damaged, or is not a file of results ({type(error).__name__}: {error}). "
            "`ufsbench leaderboard also=NAME out=DIR` writes one."
        ) from error


def _codes(records: Sequence[Record]) -> set[str]:
    return {step.code for record in records for step in own_steps(record).values()}


def _as_row(record: Record, yardstick: float) -> shipped.Row:
    """A plugin file goes by its name alone, as its path may name its owner."""
    steps: dict[str, Any] = {
        group: replace(step, origin=PurePath(step.origin).name)
        for group, step in own_steps(record).items()
    }
    fields = vars(shipped.as_shipped(replace(record, **steps), yardstick)).copy()
    reason = fields.pop("reason", None)
    return Record(**fields) if reason is None else FailedSetting(Record(**fields), reason)


def _checked(path: Path, header: Any, rows: Sequence[Any], results: ShippedResults) -> ResultFile:
    records, refused, name = [], {}, header["name"]
    for row in rows:
        claimed = _claimed(row.get("record", row))
        if name not in [step.name for step in own_steps(claimed).values()]:
            raise ValueError(f"a row is not of the plugin {name!r}")
        if claimed.method in results.methods:
            raise InputError(
                f"{path} has results under the built-in name {claimed.method}. Rename the method."
            )
        if reason := results.why_not(claimed):
            refused[results.place_of(claimed)] = reason
        else:
            records.append(_believed(claimed, row.get("reason"), results))
    if not records:
        reasons = "; ".join(dict.fromkeys(refused.values())) or "it has no rows"
        raise InputError(
            f"No result in {path} can stand beside those shipped with this ufsbench: {reasons}. "
            "Ask its author to run the method again with this version."
        )
    about = {record.method: header["methods"][record.method] for record in records}
    flags: dict[str, Any] = {f: {m for m, own in about.items() if own[f]} for f in _FLAGS}
    facts = PluginFacts(
        **flags,
        developed_on={m: list(map(str, own["developed_on"])) for m, own in about.items()},
        histories={m: list(map(_version, own["history"])) for m, own in about.items()},
        from_file=set(about),
        edition=str(header["edition"]),
    )
    scope = {key: list(map(str, header["scope"][key])) for key in ("suite", "data", "kind", "task")}
    return ResultFile(path, name, scope, records, refused, facts)


def _claimed(fields: Any) -> Record:
    """A row as it describes itself."""
    kinds: dict[str, Any] = {"data": DataInfo, "protocol": Protocol} | dict.fromkeys(
        ("base", "post", "task"), MethodInfo
    )
    parts: dict[str, Any] = {
        key: kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in fields[key].items()})
        for key, kind in kinds.items()
    }
    record = Record(
        **parts,
        counts=tuple(fields["counts"]),
        metrics={name: Curve(**curve) for name, curve in fields["metrics"].items()},
        seconds={step: abs(float(spent)) for step, spent in fields["seconds"].items()},
        converged=bool(fields["converged"]),
        convex=bool(fields["convex"]),
        label=fields["label"],
    )
    for step in (record.base, record.post):
        values = [*step.params.values(), *step.defaults.values(), step.code + step.origin]
        is_plain = all(isinstance(value, str | int | float | None) for value in values)
        if not (_NAME.fullmatch(step.name) and is_plain and record.label.isprintable()):
            raise ValueError("a method's name, label or parameters are not plain")
    return record


def _believed(claimed: Record, reason: object, results: ShippedResults) -> Record:
    """The row's method and figures, in a shipped row that says what they are figures of."""
    reference = results.references[results.place_of(claimed)]
    base = replace(claimed.base, role="method")
    record = replace(reference, base=base, post=claimed.post, label=claimed.label)
    if reason is not None:
        return FailedRecord.of(FailedSetting(record, str(reason)))
    metrics = {}
    for name in (name for name in claimed.metrics if name in reference.metrics):
        mean, std = (
            tuple(map(float, values))
            for values in (claimed.metrics[name].mean, claimed.metrics[name].std)
        )
        if claimed.counts != reference.counts or {len(mean), len(std)} != {len(reference.counts)}:
            raise ValueError(f"a row of {claimed.data.name} lacks some feature counts")
        metrics[name] = replace(reference.metrics[name], mean=mean, std=std)
    seconds = {step: spent * results.yardstick for step, spent in claimed.seconds.items()}
    return replace(
        record, metrics=metrics, seconds=seconds, converged=claimed.converged, convex=claimed.convex
    )


def _version(fields: Any) -> EarlierVersion:
    means = {data: {k: float(v) for k, v in own.items()} for data, own in fields["means"].items()}
    return EarlierVersion(str(fields["code"]), dict(fields["defaults"]), means)
