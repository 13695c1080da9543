"""``report=``: one page, with nothing beside it, that shows a selection and why it was made."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ufsbench.core.plugin import setting_of
from ufsbench.report.figures.canvas import house_style
from ufsbench.selection import pictures
from ufsbench.selection.outcome import Outcome
from ufsbench.selection.samples import Shown, heat, shown_samples
from ufsbench.support.output import whole_file
from ufsbench.support.text import count, printable, show_value

_LISTED, _RUNNERS_UP, _IN_HEAT_MAP = 500, 10, 60


def write_page(path: Path, outcome: Outcome, name: str, facts: Mapping[str, str]) -> None:
    """``name`` is the data's, and ``facts`` say, each under its heading, how it was read."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"counted": count, "number": _number, "colour": pictures.cluster_colour}
    source = (files(__package__) / "page.html.jinja").read_text(encoding="utf-8")
    shown, choice = shown_samples(outcome), outcome.choice
    with house_style():
        drawn = _pictures(outcome, shown)
    text = environment.from_string(source).render(
        name=name,
        outcome=outcome,
        facts=facts,
        methods=list(_methods(outcome)),
        kept=choice.columns.size,
        rows=list(_rows(outcome)),
        rivals=_rivals(outcome),
        shown=shown,
        heat=_heat_map(outcome, shown),
        drawn=drawn,
        version=version("ufsbench"),
    )
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _methods(outcome: Outcome) -> Iterator[tuple[str, str, str, list[str]]]:
    for method in filter(None, (outcome.request.scorer, outcome.request.post)):
        setting = ", ".join(f"{k}={show_value(v)}" for k, v in setting_of(method).items())
        details = inspect.cleandoc(type(method).__doc__ or "").partition("\n")[2]
        yield method.name, setting, method.summary, details.strip().splitlines()


def _number(value: float) -> str:
    return f"{value:#.4g}".rstrip(".")


def _criterion(outcome: Outcome) -> np.ndarray | None:
    """The scorer's criterion, unless its ranking is not the one that is listed."""
    return None if outcome.request.post else outcome.choice.scores.criterion


def _rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """The chosen features and the next few."""
    ranking, criterion = outcome.ranking, _criterion(outcome)
    for i in range(min(outcome.choice.columns.size + _RUNNERS_UP, _LISTED, outcome.X.shape[1])):
        row = {key: column[i] for key, column in ranking.items()}
        if criterion is not None:
            row["criterion"] = _number(criterion[i]) if i < criterion.size else ""
        yield row | {"is_rare": row["index"] in outcome.rare}


def _rivals(outcome: Outcome) -> list[tuple[str, float]]:
    """The features that are not kept although at least half of the subsamples chose them."""
    if outcome.stability is None:
        return []
    frequency = outcome.stability.frequency.copy()
    frequency[outcome.choice.columns] = 0
    best = np.argsort(-frequency, kind="stable")[:_RUNNERS_UP]
    return [(outcome.dataset.feature_names[j], frequency[j]) for j in best if frequency[j] >= 0.5]


def _heat_map(outcome: Outcome, shown: Shown) -> dict[str, Any]:
    columns, names = outcome.choice.columns[:_IN_HEAT_MAP], outcome.dataset.feature_names
    found = heat(shown, columns)
    return {
        "image": pictures.heat_image(found.values),
        "features": [(rank + 1, names[columns[rank]]) for rank in found.ranks.tolist()],
        "clusters": list(zip(found.widths, np.bincount(shown.clusters).tolist(), strict=True)),
        "width": found.widths.sum(),
        "scale": ", ".join(pictures.heat_scale()),
        "limit": f"{pictures.HEAT_LIMIT:g}",
    }


def _pictures(outcome: Outcome, shown: Shown) -> dict[str, str | None]:
    scores, columns = outcome.choice.scores, outcome.choice.columns
    drawn: dict[str, str | None] = {
        "criterion": None,
        "frequency": None,
        "on_all": pictures.scatter(shown.on_all, shown.clusters),
        "on_chosen": pictures.scatter(shown.on_chosen, shown.clusters),
        "pixels": pictures.pixel_image(outcome.dataset, columns),
    }
    if scores.criterion is not None:
        drawn["criterion"] = pictures.curve(scores.criterion, scores.criterion_name, columns.size)
    if outcome.stability and outcome.stability.index is not None:
        shares = np.array(outcome.ranking["frequency"][: max(3 * columns.size, 20)])
        drawn["frequency"] = pictures.curve(shares, "chosen in", columns.size, is_share=True)
    return drawn
