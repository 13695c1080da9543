"""What the installed plugins say of data sets and methods, and stored runs do not."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Background:
    """Data sets go by their names, and methods by theirs in a table, such as "scorer+post"."""

    kinds: Mapping[str, str] = field(default_factory=dict)
    """The kind of each data set that has one, such as "faces"."""
    developed_on: Mapping[str, Collection[str]] = field(default_factory=dict)
    """For a method, the data sets whose labels shaped it or a part of it."""
    ours: Collection[str] = ()
    """The methods that were developed in this project, wholly or in part."""
