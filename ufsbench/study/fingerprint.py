"""Names for versions of code, which change when its results may and not otherwise.

The core and the built-in plugins declare revisions, and tests of pinned results hold them to it.
Any other plugin is known by a digest of its logic, that of the local modules that it imports, and
the files that it declares in ``depends_on``.
"""

from __future__ import annotations

import ast
import base64
import hashlib
import importlib.metadata
import importlib.util
import sys
import warnings
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ufsbench.core.dependencies import declared_files
from ufsbench.core.registry import Entry
from ufsbench.support.digest import digest

CORE_REVISION = 1
"""Raise it when a change to the core, such as the evaluation, changes the results of any plugin."""

_FIRST_BUILTIN_CODE = "35afc58d36d3b3e3576112dc"
"""What every release calls the code of a built-in whose revision and the core's are both 1."""
_SOURCES = (".py", ".pyx", ".c", ".cpp", ".h", ".rs")
_COMPILED = (".so", ".pyd", ".dll", ".dylib")
_INERT = (".pyc", ".pyi", ".pth", ".typed", ".md", ".rst")
_VERSION_NAMES = {"__version__", "__version_info__", "__version_tuple__", "__commit_id__"}
_ABOUT_THE_METHOD = {"developed_on", "citation"}
"""Declarations that say something about a method, and change none of its results."""


@cache
def code_of(entry: Entry) -> str:
    """The name that a result stores for the code that computed it."""
    revisions = _revisions(entry.plugin)
    if _is_builtin(entry.plugin):
        return _FIRST_BUILTIN_CODE if revisions == (1, 1) else digest(revisions)
    return _plugin_code(entry, with_declarations=False)


def _plugin_code(entry: Entry, with_declarations: bool) -> str:
    code = _code_of_plugin(entry.plugin, entry.offered_by)
    parts = {logic_digest(source, with_declarations) for source in code.sources}
    parts |= _declared_digests(entry.plugin) | _built_in_place(code.roots)
    parts |= installed_files(entry.package, with_declarations)
    return digest(_revisions(entry.plugin), sorted(parts))


@cache
def source_digest(plugin: type) -> str:
    """A digest that is the same on every machine that has the same plugin and the same core."""
    parts = set(map(logic_digest, _code_of_plugin(plugin).sources)) | _declared_digests(plugin)
    return digest(_revisions(plugin), sorted(parts))


@cache
def aliases_of(entry: Entry) -> tuple[str, ...]:
    """What earlier releases called a plugin's present code. Before 0.3, declarations counted."""
    if _is_builtin(entry.plugin):
        return ()
    return tuple({_plugin_code(entry, True)} - {code_of(entry)})


def local_files(entry: Entry) -> set[Path]:
    """The files of a plugin's code that no library installed, and those in its ``depends_on``."""
    roots = filter(_is_local, _code_of_plugin(entry.plugin, entry.offered_by).roots)
    paths = (path for root in roots for path in (root.rglob("*") if root.is_dir() else [root]))
    return {*(p for p in paths if p.suffix in _SOURCES + _COMPILED), *declared_files(entry.plugin)}


def imported_names(entry: Entry) -> set[str]:
    """The top-level modules that a plugin's code imports, but for ufsbench and Python's own."""
    return set().union(*map(_imports, _code_of_plugin(entry.plugin, entry.offered_by).sources))


def _is_builtin(cls: type) -> bool:
    return cls.__module__.startswith("ufsbench.plugins.")


def _revisions(plugin: type) -> tuple[int, ...]:
    """The core's revision, and that of the built-in class that the plugin is or extends."""
    builtin = [getattr(cls, "revision", 1) for cls in plugin.__mro__ if _is_builtin(cls)]
    return CORE_REVISION, *builtin[:1]


# The files of a plugin


class _PluginCode(NamedTuple):
    """The text of a plugin's source files, and the packages and lone files that hold them."""

    sources: frozenset[bytes]
    roots: frozenset[Path]


@cache
def _code_of_plugin(plugin: type, *more_modules: str) -> _PluginCode:
    """The package (or lone file) of a class, of its bases and of ``more_modules``, and all that
    their import statements lead to outside ufsbench and the installed libraries."""
    names = {*(cls.__module__ for cls in plugin.__mro__), *more_modules}
    waiting: list[bytes] = []
    roots: set[Path] = set()
    for module in filter(None, map(sys.modules.get, names)):
        if text := vars(module).get("__plugin_source__"):
            waiting.append(text.encode())
        elif root := _root_of(module):
            roots.add(root)
            waiting += _sources_in(root)
    found: set[bytes] = set()
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            for root in {root for name in _imports(source) for root in _local_roots(name)} - roots:
                roots.add(root)
                waiting += _sources_in(root)
    return _PluginCode(frozenset(found), frozenset(roots))


def _root_of(module: ModuleType) -> Path | None:
    """The folder of a module's top-level package, or its own file if it is in none."""
    parts, file = module.__name__.split("."), getattr(module, "__file__", None)
    if not file or parts[0] == "ufsbench" or parts[0] in sys.stdlib_module_names:
        return None
    root = Path(file)
    for _ in range(len(parts) - 1 + hasattr(module, "__path__")):
        root = root.parent
    return root


def _imports(source: bytes) -> set[str]:
    """The top-level names that a file imports anywhere, inside functions too."""
    nodes = list(ast.walk(tree)) if (tree := _syntax_tree(source)) else []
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
def _sources_in(root: Path) -> tuple[bytes, ...]:
    paths = [p for p in root.rglob("*") if p.suffix in _SOURCES] if root.is_dir() else [root]
    return tuple(_content(path) for path in paths if path.is_file())


def _content(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def _declared_digests(plugin: type) -> frozenset[str]:
    """Digests of the ``depends_on`` files. Names count, as MATLAB calls a file by its name."""
    return frozenset(
        f"{path.name} {hashlib.sha256(_content(path)).hexdigest()}"
        for path in declared_files(plugin)
    )


def _built_in_place(roots: frozenset[Path]) -> set[str]:
    """Digests of the compiled code among the sources, as an editable install leaves it.

    They have the form of ``installed_files``, so that a file found by both counts once.
    """
    folders = [root for root in roots if _is_local(root) and root.is_dir()]
    paths = (p for root in folders for p in root.rglob("*") if p.suffix in _COMPILED)
    hashes = (hashlib.sha256(path.read_bytes()).digest() for path in paths if path.is_file())
    return {base64.urlsafe_b64encode(each).decode().rstrip("=") for each in hashes}


@cache
def installed_files(package: str, with_declarations: bool = False) -> frozenset[str]:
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
            sources = _sources_in(Path(str(file.locate())))
            found.update(logic_digest(source, with_declarations) for source in sources)
        else:
            found.add(file.hash.value)
    return frozenset(found)


# The logic of a file


@cache
def logic_digest(source: bytes, with_declarations: bool = False) -> str:
    """A digest of Python source that ignores comments, docstrings, layout and version numbers.

    It also ignores ``developed_on`` and ``citation``, unless ``with_declarations``. Source in
    another language counts byte for byte.
    """
    tree = _syntax_tree(source)
    try:
        logic = source if tree is None else ascii(_as_lists(tree, with_declarations)).encode()
    except RecursionError:  # an expression of hundreds of terms
        logic = source
    return hashlib.sha256(logic).hexdigest()


@cache
def _syntax_tree(source: bytes) -> ast.AST | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source)
    except (SyntaxError, ValueError):
        return None


def _as_lists(node: Any, with_declarations: bool) -> Any:
    """A tree as lists. Empty fields are left out, as versions of Python differ in having them."""
    if isinstance(node, list):
        kept = (item for item in node if not _is_docstring_or_version(item))
        return [_as_lists(item, with_declarations) for item in kept]
    if not isinstance(node, ast.AST):
        return node
    fields = dict(ast.iter_fields(node))
    for name in {ast.ClassDef: ["body"], ast.Call: ["keywords"]}.get(type(node), []):
        fields[name] = [item for item in fields[name] if with_declarations or not _is_about(item)]
    lists = ((name, _as_lists(value, with_declarations)) for name, value in fields.items())
    return [type(node).__name__, *(field for field in lists if field[1] not in (None, []))]


def _is_about(node: Any) -> bool:
    """Whether it sets one of ``_ABOUT_THE_METHOD``. A parameter of that name is in the setting."""
    targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
    names = {getattr(node, "arg", None), *(getattr(target, "id", None) for target in targets)}
    return not isinstance(node, ast.For) and bool(names & _ABOUT_THE_METHOD)


def _is_docstring_or_version(node: Any) -> bool:
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return False
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    return any(getattr(target, "id", "") in _VERSION_NAMES for target in targets)
