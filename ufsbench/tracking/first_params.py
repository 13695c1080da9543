"""The parameters that the first release knew. It takes a run with others for another setting."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import cache
from importlib.resources import files

from ufsbench.results.records import MethodInfo


def as_first_released(method: MethodInfo) -> MethodInfo:
    """A built-in method without the parameters that came later, where they are at their default."""
    known = _parameters().get(method.name)
    if known is None or not method.origin.startswith("ufsbench "):
        return method
    defaults = {k: v for k, v in method.defaults.items() if k in known or method.params.get(k) != v}
    params = {k: v for k, v in method.params.items() if k in defaults}
    return replace(method, params=params, defaults=defaults)


@cache
def _parameters() -> dict[str, list[str]]:
    return json.loads((files("ufsbench.tracking") / "first_params.json").read_bytes())
