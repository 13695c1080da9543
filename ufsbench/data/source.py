"""What ``data=`` means: a registered data set or a file, and how to load it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ufsbench.core.containment import contained
from ufsbench.core.keys import checked
from ufsbench.core.registry import BUILTIN, Entry, Registry
from ufsbench.data.files import SUFFIXES, input_files, read
from ufsbench.data.options import ReadOptions, read_options
from ufsbench.data.paths import locate, no_such_file
from ufsbench.support.errors import InputError, PluginError

if TYPE_CHECKING:
    from ufsbench.core.dataset import Dataset


@dataclass(frozen=True)
class Source:
    """A data set that is yet to be loaded.

    ``config`` is the ``data`` node that described it, ``options`` are its reading keys, and
    ``inputs`` are the user's files that loading reads.
    """

    name: str
    load: Callable[[], Dataset]
    scale: str = "none"
    path: Path | None = None
    config: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[Path, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    is_builtin: bool = False


def load_dataset(name: str, *, batch: str | None = None) -> Dataset:
    """A named data set, prepared as a study gets it. For a file of your own, see ``read_file``.

    Parameters
    ----------
    name : str
        Any that ``ufsbench list`` shows. A public one is downloaded on first use.
    batch : str, optional
        The feature or annotation that names each sample's batch, or "none". By default the data
        set has the batches that it declares, if any.

    Examples
    --------
    >>> load_dataset("blobs").X.shape
    (300, 1000)
    """
    registry, name = Registry(), str(name)
    if _named(name, registry) is None and locate(name):
        raise InputError(f"{name!r} is a file, not the name of a data set. Use read_file.")
    return _load(registry.get("data set", name), ReadOptions(batch=batch))


def data_node(typed: str, registry: Registry) -> dict[str, Any]:
    """The ``data`` node for a name, in any letter case, or else for a path.

    A built-in data set that is newer than the first release gives way to a file of its name, as it
    does to a plugin. "ufsbench.NAME" always means the built-in.
    """
    entry = _named(typed, registry)
    if entry is None or entry.gives_way:
        looks_like_path = entry is None and any(mark in typed for mark in "./\\~")
        if looks_like_path or locate(typed):
            return {"path": typed}
    return {"name": registry.full_name("data set", registry.get("data set", typed))}


def _named(typed: str, registry: Registry) -> Entry | None:
    """The registered data set that goes by this name, if there is one."""
    try:
        return registry.get("data set", typed)
    except InputError:
        return None


def source_for(node: Mapping[str, Any], registry: Registry) -> Source:
    """Validate a ``data`` node without reading anything."""
    scale = checked("data.scale", node["scale"])
    if not node.get("path"):
        entry = registry.get("data set", str(node["name"]))
        options = ReadOptions(max_rows=node.get("max_rows"), batch=node.get("batch"))
        name, load = registry.full_name("data set", entry), partial(_load, entry, options)
        return Source(name, load, scale, None, node, (), options, entry.package == BUILTIN)
    if (path := locate(str(node["path"]))) is None:
        raise no_such_file(str(node["path"]))
    options = read_options({k: v for k, v in node.items() if k not in ("name", "path", "scale")})
    name, inputs = str(node.get("name") or _stem(path)), tuple(input_files(path, options))
    return Source(name, partial(_read, path, options, scale), scale, path, node, inputs, options)


def _stem(path: Path) -> str:
    ending = max((s for s in SUFFIXES if path.name.lower().endswith(s)), key=len, default="")
    stem = path.name[: len(path.name) - len(ending)] or path.name
    if stem == "matrix" and ending.startswith(".mtx"):  # as every 10x folder calls it
        return path.resolve().parent.name or stem
    return stem


def _read(path: Path, options: ReadOptions, scale: str) -> Dataset:
    from ufsbench.data.scaling import scaling_note

    dataset = read(path, options)
    if note := scaling_note(dataset.X, scale):
        return replace(dataset, notes=(*dataset.notes, note))
    return dataset


def _load(entry: Entry, options: ReadOptions) -> Dataset:
    from ufsbench.core.dataset import Dataset
    from ufsbench.data.batch_column import with_batch
    from ufsbench.data.sampling import sampled

    who = f"The data set {entry.name!r} ({entry.origin})"
    with contained(who, preface=""):
        dataset = entry.plugin.load()
    if not isinstance(dataset, Dataset):
        raise PluginError(f"{who} gave a {type(dataset).__name__}, not a ufsbench.Dataset(X, y).")
    return with_batch(sampled(dataset, options.max_rows), options.batch, entry.name)
