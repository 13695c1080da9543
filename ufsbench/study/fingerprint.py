"""Digests that tell whether code or data is what it was."""

from __future__ import annotations

import ast
import hashlib
import importlib.util
import sys
import warnings
from functools import cache
from pathlib import Path
from types import ModuleType

from ufsbench.support.digest import digest

_CORE = Path(__file__).parents[1]
_COMPUTING = ("numerics", "evaluation", "core/problem.py", "core/ranking.py")
_SOURCES = (".py", ".pyx", ".c", ".cpp", ".h", ".rs")


@cache
def source_digest(plugin: type) -> str:
    """A digest of the source that a plugin's results depend on.

    That is the package (or lone file) of the class and of its bases, all that their import
    statements lead to outside the installed libraries, and the numerical core. Line endings and
    the place of the files do not count, so that a worker on another machine gets the same digest.
    """
    modules = filter(None, (sys.modules.get(cls.__module__) for cls in plugin.__mro__))
    waiting = [source for module in modules for source in _module_sources(module)]
    found: set[bytes] = set()
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            waiting += [more for name in _imports(source) for more in _local_sources(name)]
    found.update(source for name in _COMPUTING for source in _sources(_CORE / name))
    return digest(sorted(hashlib.sha256(source).hexdigest() for source in found))


def _module_sources(module: ModuleType) -> tuple[bytes, ...]:
    if source := vars(module).get("__plugin_source__"):
        return (source.encode(),)
    parts, file = module.__name__.split("."), getattr(module, "__file__", None)
    is_ours = parts[0] == "ufsbench"
    if not file or parts[0] in sys.stdlib_module_names or (is_ours and parts[1:2] != ["plugins"]):
        return ()
    root = Path(file)
    for _ in range(len(parts) - 1 + hasattr(module, "__path__") - is_ours):
        root = root.parent
    return _sources(root)


@cache
def _imports(source: bytes) -> set[str]:
    """The top-level names that a file imports anywhere, inside functions too."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # not Python
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
    return {name.partition(".")[0] for name in names} - {"ufsbench", *sys.stdlib_module_names}


def _local_sources(name: str) -> list[bytes]:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    roots = [Path(place) for place in places if place]
    local = [root for root in roots if not {"site-packages", "dist-packages"} & set(root.parts)]
    return [source for root in local for source in _sources(root)]


@cache
def _sources(root: Path) -> tuple[bytes, ...]:
    files = [p for p in root.rglob("*") if p.suffix in _SOURCES] if root.is_dir() else [root]
    return tuple(path.read_bytes().replace(b"\r\n", b"\n") for path in files if path.is_file())
