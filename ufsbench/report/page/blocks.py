"""What a page is made of."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ufsbench.report.figures.canvas import Picture
from ufsbench.report.tables.table import Table


@dataclass(frozen=True)
class Points:
    """A list with bullets."""

    texts: list[str]

    def __bool__(self) -> bool:
        return bool(self.texts)


@dataclass(frozen=True)
class Section:
    """A part of the page. One inside another is folded until it is clicked."""

    title: str
    blocks: list[str | Points | Table | Picture | Section]


Block = str | Points | Table | Picture | Section | None


def section(title: str, *blocks: Block) -> Section:
    """A section of the blocks that exist and are not empty."""
    return Section(title, [b for b in blocks if b and (not isinstance(b, Section) or b.blocks)])


def folded(pictures: Iterable[Picture | None], shown: int) -> list[Picture | Section]:
    """The first few pictures as they are, and each of the others in a fold."""
    drawn = [picture for picture in pictures if picture]
    return [*drawn[:shown], *(Section(p.caption.removesuffix("."), [p]) for p in drawn[shown:])]
