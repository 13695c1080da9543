"""Finding the files that a third party's plugin consists of."""

from __future__ import annotations

import ast
import importlib.metadata
import importlib.util
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from ufsbench.study.fingerprint.logic import logic_digest, syntax_tree

_SOURCES = (".py", ".pyx", ".c", ".cpp", ".h", ".rs")
_INERT = (".pyc", ".pyi", ".pth", ".typed", ".md", ".rst")


def is_builtin(cls: type) -> bool:
    return cls.__module__.startswith("ufsbench.plugins.")


@cache
def sources_of(plugin: type) -> frozenset[bytes]:
    """The package (or lone file) of a class and of its bases, and all that their import
    statements lead to outside ufsbench and the installed libraries.

    Line endings and the place of the files do not count.
    """
    modules = filter(None, (sys.modules.get(cls.__module__) for cls in plugin.__mro__))
    waiting = [source for module in modules for source in _module_sources(module)]
    found: set[bytes] = set()
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            waiting += [more for name in _imports(source) for more in _local_sources(name)]
    return frozenset(found)


@cache
def installed_files(package: str) -> frozenset[str]:
    """Digests of what a package installed: also its other modules, compiled code and data."""
    try:
        listed = importlib.metadata.files(package) or []
    except (importlib.metadata.PackageNotFoundError, ValueError):  # a plugin that is one file
        return frozenset()
    found: set[str] = set()
    for file in listed:
        top = file.parts[0]
        is_plumbing = top.startswith(("..", "__editable__")) or top.endswith(".dist-info")
        if not file.hash or is_plumbing or file.suffix in _INERT:
            continue
        if file.suffix in _SOURCES:
            found.update(map(logic_digest, _sources(Path(str(file.locate())))))
        else:
            found.add(file.hash.value)
    return frozenset(found)


def _module_sources(module: ModuleType) -> tuple[bytes, ...]:
    if source := vars(module).get("__plugin_source__"):
        return (source.encode(),)
    parts, file = module.__name__.split("."), getattr(module, "__file__", None)
    if not file or parts[0] == "ufsbench" or parts[0] in sys.stdlib_module_names:
        return ()
    root = Path(file)
    for _ in range(len(parts) - 1 + hasattr(module, "__path__")):
        root = root.parent
    return _sources(root)


def _imports(source: bytes) -> set[str]:
    """The top-level names that a file imports anywhere, inside functions too."""
    nodes = list(ast.walk(tree)) if (tree := syntax_tree(source)) else []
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
