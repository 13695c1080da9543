"""All that one ``select`` found, as the screen, the tables and the page need it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ufsbench.core.dataset import Dataset
from ufsbench.core.ranking import ranking_columns
from ufsbench.data.table.orientation import TURNED
from ufsbench.selection.cautions import cautions, nearly_constant
from ufsbench.selection.choice import Choice
from ufsbench.selection.request import Request
from ufsbench.support.arrays import Matrix
from ufsbench.support.text import count

if TYPE_CHECKING:
    from ufsbench.selection.stability import Stability

_SAMPLES_RANKED = (
    "The file's rows look like features, such as genes, so this may be a ranking of its samples. "
    "If so, give data.transpose=true."
)


@dataclass(frozen=True)
class Outcome:
    """``X`` is the data set's matrix as the methods saw it, after ``data.scale``."""

    request: Request
    dataset: Dataset
    X: Matrix
    choice: Choice
    stability: Stability | None = None

    @cached_property
    def ranking(self) -> dict[str, Sequence[Any]]:
        """The columns of ``out=``."""
        columns = ranking_columns(self.choice.scores.values, self.dataset.feature_names)
        if self.stability:
            columns["frequency"] = self.stability.frequency[list(columns["index"])].tolist()
        return columns

    @cached_property
    def rare(self) -> dict[int, int]:
        return nearly_constant(self.dataset.X, self.choice.columns)

    @cached_property
    def warnings(self) -> list[str]:
        found = list(cautions(self.X, self.rare, self.dataset.feature_names))
        if TURNED in self.dataset.notes:
            found.insert(0, _SAMPLES_RANKED)
        if not self.choice.scores.converged:
            found.append("A solver stopped short of convergence.")
        return found

    def notes(self) -> Iterator[str]:
        """What a reader of the ranking should know, apart from the warnings."""
        scores, asked, d = self.choice.scores, self.request.count, self.X.shape[1]
        if scores.suggested_count:
            suggests = f"{self.request.scorer.name} suggests "
            suggests += count(scores.suggested_count, "feature")
            yield f"{suggests}, which n=auto would keep." if asked else f"{suggests}."
        if asked and asked > d:
            yield f"The data has only {count(d, 'feature')}, so all are shown."
        if constant := d - self.choice.varying:
            yield f"{count(constant, 'constant feature')} ranked last."
        if not scores.convex:
            yield "This setting is non-convex, so it was solved to a stationary point."
        yield from scores.notes
        if self.stability:
            yield str(self.stability)
