"""Finding the files that a third party's plugin consists of."""

from __future__ import annotations

import ast
import base64
import hashlib
import importlib.metadata
import importlib.util
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from ufsbench.study.fingerprint.logic import logic_digest, syntax_tree

_SOURCES = (".py", ".pyx", ".c", ".cpp", ".h", ".rs")
_COMPILED = (".so", ".pyd", ".dll", ".dylib")
_INERT = (".pyc", ".pyi", ".pth", ".typed", ".md", ".rst")


def is_builtin(cls: type) -> bool:
    return cls.__module__.startswith("ufsbench.plugins.")


def sources_of(plugin: type, *more: str) -> frozenset[bytes]:
    """The package (or lone file) of a class, of its bases and of ``more`` modules, and all that
    their import statements lead to outside ufsbench and the installed libraries.

    Line endings and the place of the files do not count.
    """
    return _reached(plugin, more)[0]


def compiled_files(plugin: type, *more: str) -> set[str]:
    """Digests of the code that was built in place among those sources, as by an editable install.

    They have the form of ``installed_files``, so that a file found by both counts once.
    """
    folders = [root for root in _reached(plugin, more)[1] if _is_local(root) and root.is_dir()]
    files = (p for root in folders for p in root.rglob("*") if p.suffix in _COMPILED)
    hashes = (hashlib.sha256(path.read_bytes()).digest() for path in files if path.is_file())
    return {base64.urlsafe_b64encode(each).decode().rstrip("=") for each in hashes}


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


@cache
def _reached(plugin: type, more: tuple[str, ...]) -> tuple[frozenset[bytes], frozenset[Path]]:
    """The sources, and the packages and lone files on disk that they were read from."""
    names = {*(cls.__module__ for cls in plugin.__mro__), *more}
    waiting: list[bytes] = []
    roots: set[Path] = set()
    for module in filter(None, map(sys.modules.get, names)):
        if text := vars(module).get("__plugin_source__"):
            waiting.append(text.encode())
        elif root := _root(module):
            roots.add(root)
            waiting += _sources(root)
    found: set[bytes] = set()
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            for root in {root for name in _imports(source) for root in _local_roots(name)} - roots:
                roots.add(root)
                waiting += _sources(root)
    return frozenset(found), frozenset(roots)


def _root(module: ModuleType) -> Path | None:
    parts, file = module.__name__.split("."), getattr(module, "__file__", None)
    if not file or parts[0] == "ufsbench" or parts[0] in sys.stdlib_module_names:
        return None
    root = Path(file)
    for _ in range(len(parts) - 1 + hasattr(module, "__path__")):
        root = root.parent
    return root


def _imports(source: bytes) -> set[str]:
    """The top-level names that a file imports anywhere, inside functions too."""
    nodes = list(ast.walk(tree)) if (tree := syntax_tree(source)) else []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
    return {name.partition(".")[0] for name in names} - {"ufsbench", *sys.stdlib_module_names}


def _local_roots(name: str) -> list[Path]:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return [Path(place) for place in places if place and _is_local(Path(place))]


def _is_local(root: Path) -> bool:
    return not {"site-packages", "dist-packages"} & set(root.parts)


@cache
def _sources(root: Path) -> tuple[bytes, ...]:
    files = [p for p in root.rglob("*") if p.suffix in _SOURCES] if root.is_dir() else [root]
    return tuple(path.read_bytes().replace(b"\r\n", b"\n") for path in files if path.is_file())
