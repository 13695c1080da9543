"""Compiling loops with numba. The machine code is kept on disk wherever that is possible."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from types import CodeType, ModuleType
from typing import Any

import numba
from numba.core.caching import FunctionCache

from ufsbench.support.cache import writable_cache

_LIBRARIES = ("numpy", "math", "numba")


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """The decorator of every compiled loop: ``@kernel``, or ``@kernel(...)`` with numba's options.

    It differs from ``njit(cache=True)`` in never failing for want of a place to write.
    """
    if function is None:
        return partial(kernel, **options)
    result: Any = numba.njit(nogil=True, **options)(function)
    if disk := _disk_cache(function):
        result._cache = disk
    return result


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function compiled by numba. The machine code is kept on disk where that is safe.

    numba builds in the globals that a function reads, and notices edits to its own file only. So a
    plugin's function is kept only if it reads none but NumPy, math and numba.
    """
    scope = function.__globals__
    read = (scope[name] for name in _names(function.__code__) if name in scope)
    is_closed = all(isinstance(v, ModuleType) and v.__name__ in _LIBRARIES for v in read)
    if is_closed or scope.get("__name__", "").startswith("ufsbench."):
        return kernel(function)
    return numba.njit(nogil=True)(function)


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


class _DiskCache(FunctionCache):
    """A full disk, or a file that another user wrote, costs only the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def _disk_cache(function: Callable[..., Any]) -> _DiskCache | None:
    """In one of numba's own places or else in ufsbench's cache. None without a source file."""
    with suppress(RuntimeError):
        return _DiskCache(function)
    if folder := writable_cache():
        config = vars(numba.config)
        chosen, config["CACHE_DIR"] = config["CACHE_DIR"], str(folder / "numba")
        try:
            with suppress(RuntimeError):
                return _DiskCache(function)
        finally:
            config["CACHE_DIR"] = chosen
    return None
