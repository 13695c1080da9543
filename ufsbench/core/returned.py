"""Checks what a method returns, and gives it one plain form."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ufsbench.core.containment import contained
from ufsbench.core.plugin import Scores
from ufsbench.support.errors import PluginError


def valid_scores(who: str, returned: Any, shape: tuple[int, int]) -> Scores:
    """What ``who`` returned for a matrix of this shape, or a ``PluginError``."""
    n, d = shape
    result = returned if isinstance(returned, Scores) else Scores(returned)

    def optional(field: str, wanted: str, is_right: Callable[[np.ndarray], Any]) -> Any:
        # A field that a plugin's own subclass declares is not ours, whatever its name.
        is_ours = result.__dataclass_fields__[field] is Scores.__dataclass_fields__[field]
        if not is_ours or (value := getattr(result, field)) is None:
            return None
        with contained(who):
            if is_right(array := np.array(value)):
                return array if array.ndim else array.item()
        raise PluginError(f"{who} returned Scores whose {field} is not {wanted}.")

    notes = optional("notes", "a list of sentences", lambda a: not a.size or _is(a, "U", 1))
    return Scores(
        _valid_values(who, result.values, d),
        _plain_diagnostics(who, result.diagnostics),
        converged=bool(result.converged),
        convex=bool(result.convex),
        suggested_count=optional(
            "suggested_count",
            f"a whole number from 1 to {d}",
            lambda a: _is(a, "iu", 0) and 1 <= a <= d,
        ),
        criterion=optional(
            "criterion",
            f"a list of 1 to {d} finite numbers",
            lambda a: _is(a, "iuf", 1) and 1 <= a.size <= d and np.isfinite(a).all(),
        ),
        criterion_name=str(result.criterion_name),
        clusters=optional(
            "clusters",
            f"a whole number for each of the {n} samples",
            lambda a: _is(a, "iu", 1) and a.size == n,
        ),
        notes=() if notes is None else tuple(notes.tolist()),
    )


def _is(array: np.ndarray, kinds: str, dimensions: int) -> bool:
    return array.dtype.kind in kinds and array.ndim == dimensions


def _valid_values(who: str, returned: Any, d: int) -> np.ndarray:
    wanted = f"It must return one finite real number for each of the {d} features."
    try:
        values = np.asarray(returned)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        found = f"values of type {values.dtype}" if values.ndim else type(returned).__name__
        raise PluginError(f"{who} returned {found}. {wanted}")
    if values.shape != (d,):
        raise PluginError(f"{who} returned scores of shape {values.shape}. {wanted}")
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise PluginError(f"{who} returned NaN or infinity for {bad} features. {wanted}")
    return values.astype(np.float64)


def _plain_diagnostics(who: str, diagnostics: Any) -> dict[str, Any]:
    with contained(who):
        arrays = {str(key): np.asarray(value) for key, value in diagnostics.items()}
    for key, array in arrays.items():
        if array.dtype.kind not in "biufU":
            raise PluginError(
                f"{who} returned a diagnostic, {key!r}, that cannot be stored. "
                "A diagnostic must be a number, text or an array of numbers."
            )
    return {key: array.copy() if array.ndim else array.item() for key, array in arrays.items()}
