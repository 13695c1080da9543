"""Carrying out a request on one matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ufsbench.core.containment import describe
from ufsbench.core.plugin import Scores
from ufsbench.core.problem import Problem
from ufsbench.core.ranking import order, score_features
from ufsbench.selection.request import Request
from ufsbench.support.errors import PluginError

_AUTO_AMONG = 300
"""``problem.n_features`` while the count is yet to be suggested."""


@dataclass(frozen=True)
class Choice:
    """The scores of all columns, the ``columns`` to keep, best first, and how many columns vary."""

    scores: Scores
    columns: np.ndarray
    varying: int


def choose(request: Request, X: Any) -> Choice:
    problem = Problem(
        X, n_clusters=request.n_clusters, n_features=request.count or _AUTO_AMONG, seed=request.seed
    )
    scores = score_features(problem, request.scorer, request.post)
    if (count := request.count or scores.suggested_count) is None:
        raise PluginError(
            f"{describe(type(request.scorer))} declares suggests_count, but returned no count. "
            "It must return Scores(values, suggested_count=…)."
        )
    return Choice(scores, order(scores.values)[:count], problem.shape[1])
