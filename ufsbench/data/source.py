"""What ``data=`` means: a registered data set or a file, and how to load it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ufsbench.core.containment import contained
from ufsbench.core.keys import checked
from ufsbench.core.registry import Entry, Registry
from ufsbench.data.files import SUFFIXES, locate, no_such_file, read
from ufsbench.data.options import ReadOptions, read_options
from ufsbench.support.errors import PluginError

if TYPE_CHECKING:
    from ufsbench.core.dataset import Dataset


@dataclass(frozen=True)
class Source:
    """A data set that is yet to be loaded. ``config`` is the ``data`` node that described it."""

    name: str
    load: Callable[[], Dataset]
    scale: str = "none"
    path: Path | None = None
    config: Mapping[str, Any] = field(default_factory=dict)


def data_node(typed: str, registry: Registry) -> dict[str, Any]:
    """The ``data`` node for a name, in any letter case, or else for a path."""
    is_named = typed.casefold() in map(str.casefold, registry.names("data set"))
    looks_like_path = any(mark in typed for mark in "./\\~")
    if not is_named and (looks_like_path or locate(typed)):
        return {"path": typed}
    return {"name": registry.get("data set", typed).name}


def source_for(node: Mapping[str, Any], registry: Registry) -> Source:
    """Validate a ``data`` node without reading anything."""
    scale = checked("data.scale", node["scale"])
    if not node.get("path"):
        entry = registry.get("data set", str(node["name"]))
        return Source(entry.name, partial(_load, entry), scale, None, node)
    if (path := locate(str(node["path"]))) is None:
        raise no_such_file(str(node["path"]))
    options = {key: value for key, value in node.items() if key not in ("name", "path", "scale")}
    load = partial(_read, path, read_options(options), scale)
    return Source(str(node.get("name") or _stem(path)), load, scale, path, node)


def _stem(path: Path) -> str:
    ending = max((s for s in SUFFIXES if path.name.lower().endswith(s)), key=len, default="")
    stem = path.name[: len(path.name) - len(ending)] or path.name
    if stem == "matrix" and ending.startswith(".mtx"):  # as every 10x folder calls it
        return path.resolve().parent.name or stem
    return stem


def _read(path: Path, options: ReadOptions, scale: str) -> Dataset:
    from ufsbench.data.scaling import looks_like_counts

    dataset = read(path, options)
    if scale == "none" and looks_like_counts(dataset.X):
        note = "the values look like raw counts (then data.scale=lognorm)"
        return replace(dataset, notes=(*dataset.notes, note))
    return dataset


def _load(entry: Entry) -> Dataset:
    from ufsbench.core.dataset import Dataset

    who = f"The data set {entry.name!r} ({entry.origin})"
    with contained(who, preface=""):
        dataset = entry.plugin.load()
    if not isinstance(dataset, Dataset):
        raise PluginError(f"{who} gave a {type(dataset).__name__}, not a ufsbench.Dataset(X, y).")
    return dataset
