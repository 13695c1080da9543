"""A digest of Python source that ignores comments, docstrings, layout and version numbers."""

from __future__ import annotations

import ast
import hashlib
import warnings
from functools import cache
from typing import Any

_VERSION_NAMES = {"__version__", "__version_info__", "__version_tuple__", "__commit_id__"}


@cache
def syntax_tree(source: bytes) -> ast.AST | None:
    """The parsed source, or None if it is not Python."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source)
    except (SyntaxError, ValueError):
        return None


@cache
def logic_digest(source: bytes) -> str:
    """Source in another language counts byte for byte."""
    tree = syntax_tree(source)
    try:
        logic = source if tree is None else ascii(_plain(tree)).encode()
    except RecursionError:  # an expression of hundreds of terms
        logic = source
    return hashlib.sha256(logic).hexdigest()


def _plain(node: Any) -> Any:
    """A tree as lists. Empty fields are left out, as versions of Python differ in having them."""
    if isinstance(node, list):
        return [_plain(item) for item in node if not _is_remark(item)]
    if not isinstance(node, ast.AST):
        return node
    fields = ((name, _plain(value)) for name, value in ast.iter_fields(node))
    return [type(node).__name__, *(field for field in fields if field[1] not in (None, []))]


def _is_remark(node: Any) -> bool:
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return False
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    return any(getattr(target, "id", "") in _VERSION_NAMES for target in targets)
