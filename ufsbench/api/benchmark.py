"""A benchmark on arrays, for notebooks and scripts."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ufsbench.api.resolve import resolve
from ufsbench.core.dataset import Dataset
from ufsbench.core.keys import checked
from ufsbench.core.registry import Registry
from ufsbench.data.annotated import is_annotated, unwrap
from ufsbench.data.source import Source
from ufsbench.results.records import Protocol
from ufsbench.results.rows import FIRST_METRICS, result_columns
from ufsbench.study.engines.dispatcher import Dispatcher
from ufsbench.study.engines.engine import open_engine
from ufsbench.study.execute import Study
from ufsbench.study.plan import Case, metrics_of, protocol_of
from ufsbench.study.settings import Choice, settings_of
from ufsbench.support.errors import InputError, unknown, worded_in
from ufsbench.support.remedy import Terms

_TERMS = Terms(
    {"eval.counts": "counts", "eval.metrics": "metrics", "data.label": "y"}, {"select": "Selector"}
)


@worded_in(_TERMS)
def benchmark(
    X: Any,
    y: Any = None,
    *,
    base: Any = "lapscore",
    post: Any = "none",
    base_params: Mapping[str, Any] | None = None,
    post_params: Mapping[str, Any] | None = None,
    counts: Iterable[int] = Protocol.counts,
    repeats: int = Protocol.repeats,
    metrics: Iterable[str] = FIRST_METRICS,
    n_clusters: int | None = None,
    seed: int = Protocol.seed,
    jobs: int = 1,
) -> pd.DataFrame:
    """Benchmark methods on X against the labels y. Nothing is stored.

    X may be an AnnData, and y then the name of a column of its ``obs``.
    ``base`` and ``post`` are as in ``Selector``, or lists of such. Each method runs its declared
    grid; a value in ``base_params`` or ``post_params`` fixes a parameter of the methods that have
    it, and a list is a grid. The result has the columns of the command line's ``out=``: a row per
    setting and count. A method that fails gives a warning, unless all do.
    """
    if isinstance(y, str) and is_annotated(X):
        if y not in X.obs:
            raise unknown("column of obs", y, map(str, X.obs))
        y = X.obs[y]
    registry, dataset = Registry(), Dataset(unwrap(X)[0], y)
    evaluation = {"counts": _several(counts), "repeats": repeats}
    evaluation |= {"init": Protocol.init, "max_iter": Protocol.max_iter}
    case = Case(
        Source("X", lambda: dataset),
        protocol_of(evaluation, seed),
        metrics_of(_several(metrics), registry),
        checked("n_clusters", n_clusters),
    )
    case.add(
        _settings("base", base, base_params or {}, registry),
        _settings("post", post, post_params or {}, registry),
    )
    with Dispatcher(open_engine({"name": "joblib"}, jobs, (), None), None) as dispatcher:
        results = Study(dispatcher, None, force=False, quiet=True).run([case])
    if not results.records:
        raise results.failures[0].fault.as_error()
    for message in dict.fromkeys(failure.fault.worded(_TERMS) for failure in results.failures):
        warnings.warn(message, stacklevel=3)
    if short := dict.fromkeys(r.method for r in results.records if not r.converged):
        warnings.warn(f"A solver stopped short of convergence in {', '.join(short)}.", stacklevel=3)
    return pd.DataFrame(result_columns(results.records))


def _settings(
    group: str, given: Any, params: Mapping[str, Any], registry: Registry
) -> list[Choice]:
    entries = [resolve(group, method, lambda: registry) for method in _several(given)]
    if not entries:
        raise InputError(f"{group} is empty. Name a method.")
    declared = [key for entry in entries if entry for key in entry.plugin.params]
    for key in params:
        if key not in declared:
            raise unknown(f"parameter in {group}_params", key, declared)
    choices: list[Choice] = []
    seen: Counter[str] = Counter()
    for entry in dict.fromkeys(entries):
        own = {k: v for k, v in params.items() if entry and k in entry.plugin.params}
        settings = settings_of(entry, own)
        name = settings[0].info.name
        seen[name] += 1
        if (number := seen[name]) > 1:  # such as two lambdas
            settings = [replace(c, info=replace(c.info, name=f"{name}_{number}")) for c in settings]
        choices += settings
    return choices


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
