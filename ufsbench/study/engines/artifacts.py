"""The files that go with a stored run. Workers write their text, to spare the one logger."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ufsbench.core.plugin import Scores
from ufsbench.core.ranking import order


def artifacts_of(fits: Mapping[int, Scores], cells: Sequence[str]) -> dict[str, str]:
    """The files by name, given the scores by the count that they were fitted for.

    ``cells`` are the features' names, made safe for a spreadsheet.
    """
    scores = fits[max(fits)]
    files = {"ranking.csv": _ranking(scores.values, tuple(cells))}
    if len(fits) > 1:
        rows = (
            (count, rank, index, cells[index])
            for count, fit in fits.items()
            for rank, index in enumerate(order(fit.values)[:count].tolist(), 1)
        )
        files["sets.csv"] = _csv(["n_features", "rank", "index", "feature"], rows)
    if scores.diagnostics:
        files["diagnostics.json"] = json.dumps(scores.diagnostics, default=lambda a: a.tolist())
    return files


def _ranking(scores: np.ndarray, cells: tuple[str, ...]) -> str:
    """The table that ``select`` writes."""
    features, best = _features(cells), order(scores)
    ranked = enumerate(zip(best.tolist(), scores[best].tolist(), strict=True), 1)
    lines = [f"{rank},{features[index]},{score!r}\r\n" for rank, (index, score) in ranked]
    return "rank,index,feature,score\r\n" + "".join(lines)


@lru_cache(maxsize=1)
def _features(cells: tuple[str, ...]) -> list[str]:
    """Each feature's index and quoted name, which all the rankings of a data set share."""
    return [_csv([str(index), cell], []).removesuffix("\r\n") for index, cell in enumerate(cells)]


def _csv(header: Iterable[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([list(header), *rows])
    return text.getvalue()
