"""The figures that need the data itself: an embedding of the chosen features, and chosen pixels."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ufsbench.core.dataset import Dataset
from ufsbench.data.source import source_for
from ufsbench.manuscript import column
from ufsbench.manuscript.latex import COLUMN_INCHES, LeftOut, Part, figure_part
from ufsbench.manuscript.paper import Paper
from ufsbench.manuscript.words import in_words
from ufsbench.report.analysis.comparison import ComparedRow
from ufsbench.report.analysis.picks import PickedResult
from ufsbench.report.figures import canvas
from ufsbench.report.figures.pixel_map import pixel_ranks
from ufsbench.results.records import Record
from ufsbench.study.workload import checksum_of, prepared
from ufsbench.support.arrays import Matrix, dense
from ufsbench.support.errors import InputError, UfsbenchError

_MOST_SAMPLES, _FEWEST_SAMPLES, _COMPONENTS = 1000, 5, 50
_MOST_ROWS, _SHARP = 6, 320
_CLASS_MARKERS = "os^Dv<>P*Xhp"
_CLASS_COLOURS = (*canvas.COLOURS, canvas.INK)
"""Their number shares no factor with that of the markers, so 84 classes each have their own."""


def picture_parts(
    paper: Paper, data_node: Callable[[Record], Mapping[str, Any]]
) -> list[Part | LeftOut]:
    """Both figures, on the data that can be loaded and is still what the runs used."""
    subject, known = paper.subject(paper.lead), paper.main.datasets
    usable = [data for data, pick in subject.picks.items() if pick.chosen[-1].top]
    if not usable:
        return [LeftOut("The embedding and the pixels", "The runs store no chosen features.")]
    embedded = paper.in_figures(d for d in usable if known[d].info.n_samples >= _FEWEST_SAMPLES)
    images = paper.in_figures(d for d in usable if pixel_ranks(known[d].info, []) is not None)
    embedded, images = embedded[:_MOST_ROWS], images[:_MOST_ROWS]

    parts: list[Part | LeftOut] = []
    loaded = {}
    for data in dict.fromkeys([*embedded, *images]):
        record = subject.picks[data].chosen[-1]
        try:
            loaded[data] = _load(paper, record, data_node(record))
        except UfsbenchError as error:
            parts.append(LeftOut(f"The pictures of {data}", str(error)))
    if scaled := {data: loaded[data][1] for data in embedded if data in loaded}:
        parts.append(_embedding_figure(paper, scaled))
    if unscaled := {data: loaded[data][0] for data in images if data in loaded}:
        parts.append(_pixel_figure(paper, unscaled))
    if not images:
        parts.append(LeftOut("The chosen pixels", "None of the figures' data sets holds images."))
    return parts


def chosen_features(pick: PickedResult) -> list[int]:
    """The features behind a cell: at its count, or at the largest if it is a mean over counts."""
    place = pick.counts.index(pick.count) if pick.count else -1
    record = pick.chosen[place]
    return list(record.sets[place] if record.sets else record.top[: pick.counts[place]])


def _load(paper: Paper, record: Record, node: Mapping[str, Any]) -> tuple[Dataset, Dataset]:
    """A record's data as it is read, and as the methods got it."""
    dataset = source_for(node, paper.registry).load()
    scaled = prepared(dataset, record.data.scale)
    if checksum_of(scaled) != record.data.checksum:
        raise InputError(
            "The data has changed since the runs. Bring back the data that they used, or run the "
            "study again."
        )
    return dataset, scaled


def _rivals(paper: Paper, most: int) -> list[ComparedRow]:
    """The best-ranked baselines whose chosen features are stored, then the author's method."""
    lead = paper.lead
    stored = [
        row
        for row in lead.ranked
        if row.label not in paper.own and all(pick.chosen[-1].top for pick in row.picks.values())
    ]
    return [*stored[:most], paper.subject(lead)]


def _embedding_figure(paper: Paper, datasets: Mapping[str, Dataset]) -> Part:
    rows, seed = _rivals(paper, 1), paper.main.protocol.seed
    figure, lines = _picture_grid(paper, list(datasets), ["All features"], rows)
    for (data, dataset), panels in zip(datasets.items(), lines, strict=True):
        n = dataset.X.shape[0]
        samples = np.sort(np.random.default_rng(seed).permutation(n)[:_MOST_SAMPLES])
        X = dataset.X[samples]
        classes = np.zeros(len(samples)) if dataset.y is None else dataset.y[samples]
        _scatter(panels[0], _embedded(X, seed), classes)
        panels[0].set_xlabel(f"{X.shape[1]:,} features", size=6)
        for panel, row in zip(panels[1:], rows, strict=True):
            if data in row.picks:
                features = chosen_features(row.picks[data])
                _scatter(panel, _embedded(X[:, features], seed), classes)
                panel.set_xlabel(f"{len(features)} features", size=6)
    caption = f"t-SNE of the samples on all features, and on those chosen by {_who(paper, rows)}."
    if any(dataset.y is not None for dataset in datasets.values()):
        caption += " Markers show the classes, which t-SNE does not see."
    if any(dataset.X.shape[0] > _MOST_SAMPLES for dataset in datasets.values()):
        caption += f" At most {_MOST_SAMPLES:,} samples are drawn, at random."
    return figure_part("embedding", caption, column.as_pdf(figure))


def _embedded(X: Matrix, seed: int) -> np.ndarray:
    """t-SNE in two dimensions. Wide data is first reduced to its leading principal components."""
    from sklearn.decomposition import PCA
    from sklearn.manifold import TSNE

    n, d = X.shape
    state = seed % 2**32
    # Threads meet at every step, which on a busy machine takes many times longer than the work.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of equal rows, which the picture shows
        if d > 2 * _COMPONENTS:
            X = PCA(min(_COMPONENTS, n - 1), random_state=state).fit_transform(X)
        points = dense(X)
        if d <= 2 or not np.ptp(points, axis=0).any():
            return np.column_stack([points[:, 0], points[:, -1]])
        return TSNE(perplexity=min(30, (n - 1) / 3), random_state=state).fit_transform(points)


def _scatter(panel: Axes, points: np.ndarray, classes: np.ndarray) -> None:
    size = float(np.clip(36 / np.sqrt(len(points)), 1.3, 3.2))
    styles = zip(cycle(_CLASS_MARKERS), cycle(_CLASS_COLOURS))
    for value, (marker, colour) in zip(np.unique(classes), styles, strict=False):
        xs, ys = points[classes == value].T
        panel.plot(xs, ys, marker, color=colour, markersize=size, markeredgewidth=0)


def _pixel_figure(paper: Paper, datasets: Mapping[str, Dataset]) -> Part:
    rows = _rivals(paper, 2)
    figure, lines = _picture_grid(paper, list(datasets), [], rows)
    for (data, dataset), panels in zip(datasets.items(), lines, strict=True):
        info = paper.main.datasets[data].info
        means = np.asarray(dataset.X.mean(axis=0)).ravel()
        image = means.reshape(info.image_shape or (), order="F" if info.image_order == "F" else "C")
        image = image.reshape(*image.shape[:2], -1).mean(axis=2)
        # The image is paled, so that the chosen pixels are its darkest also in grey.
        grey = 0.55 + 0.45 * (image - image.min()) / (np.ptp(image) or 1)
        for panel, row in zip(panels, rows, strict=True):
            if data in row.picks:
                features = chosen_features(row.picks[data])
                colours = np.repeat(grey[:, :, None], 3, axis=2)
                colours[np.isfinite(pixel_ranks(info, features))] = to_rgb(column.ACCENT)  # type: ignore[arg-type]
                # Viewers would blur so few pixels, so each is drawn as a block.
                block = math.ceil(_SHARP / len(colours))
                panel.imshow(colours.repeat(block, 0).repeat(block, 1), interpolation="none")
                panel.set_xlabel(f"{len(features)} features", size=6)
    caption = f"The pixels chosen by {_who(paper, rows)}, dark over the pale mean image."
    return figure_part("pixels", caption, column.as_pdf(figure))


def _picture_grid(
    paper: Paper, data: Sequence[str], first: Sequence[str], rows: Sequence[ComparedRow]
) -> tuple[Figure, list[list[Axes]]]:
    """A line of bare panels for each data set: those titled ``first``, and one for each row."""
    titles = [*first, *(paper.name_cell(paper.lead, row).shown for row in rows)]
    across = len(titles)
    figure, axes = column.grid(len(data) * across, COLUMN_INCHES / 3, across)
    lines = [axes[start : start + across] for start in range(0, len(axes), across)]
    for panel in axes:
        panel.set(xticks=[], yticks=[])
        panel.spines[:].set(visible=True, color=canvas.GREY, linewidth=0.4)
    for panel, title in zip(lines[0], titles, strict=True):
        panel.set_title("\n".join(textwrap.wrap(canvas.label(title), 17)))
    for panels, name in zip(lines, data, strict=True):
        panels[0].set_ylabel(canvas.label(paper.data_name(name), 17))
    return figure, lines


def _who(paper: Paper, rows: Sequence[ComparedRow]) -> str:
    return in_words([paper.name(row.label) for row in rows])
