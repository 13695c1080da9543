"""What ``select`` and ``Selector`` are asked for, checked before any data is read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ufsbench.core.keys import checked
from ufsbench.core.plugin import PostProcessor, Scorer, require_clusters, suggests_count
from ufsbench.core.registry import Registry
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy


@dataclass(frozen=True)
class Request:
    """The methods, each at one setting, and what they are given beside the data.

    A ``count`` of None leaves it to the scorer how many features are kept.
    """

    scorer: Scorer
    post: PostProcessor | None
    count: int | None
    n_clusters: int | None
    seed: int

    @property
    def title(self) -> str:
        return self.scorer.name + (f" + {self.post.name}" if self.post else "")

    def check(self, registry: Callable[[], Registry]) -> None:
        """Refuse what the methods cannot do."""
        if self.count is None and not suggests_count(self.scorer):
            able = [e.name for e in registry().entries("scorer") if suggests_count(e.plugin)]
            sentence = "Give a number, as in {}" + (", or use {}, which does." if able else ".")
            raise InputError(
                f"{self.scorer.name} does not suggest how many features to keep.",
                remedy=Remedy(sentence, Key("n", 10), *(Key("base", name) for name in able[:1])),
            )
        require_clusters([self.scorer, self.post], self.n_clusters)


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value.casefold() == "auto"


def checked_count(key: str, value: Any) -> int | None:
    """The value of ``n`` or ``n_features``: a number, or None for "auto"."""
    try:
        return None if is_auto(value) else checked(key, value)
    except InputError:
        raise InputError(
            f"{key} must be 'auto' or a whole number, at least 1, not {value!r}."
        ) from None
