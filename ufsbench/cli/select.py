"""``ufsbench select``: rank a file's features, with no labels and no MLflow."""

from __future__ import annotations

import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from ufsbench.cli.common import as_path, print_configs
from ufsbench.cli.config.known_keys import Config
from ufsbench.cli.config.sweep import Sweep
from ufsbench.core.keys import checked
from ufsbench.core.plugin import require_clusters
from ufsbench.core.registry import Registry
from ufsbench.data.source import source_for
from ufsbench.data.writers import check_table_path, write_reduced, write_table
from ufsbench.study.settings import is_grid
from ufsbench.support.errors import InputError
from ufsbench.support.text import count, printable, text_table


def run(flags: Namespace) -> int:
    registry = Registry()
    config, *others = Sweep("select", flags, registry).configs(flags.overrides)
    if others:
        raise InputError(
            "select takes one value for each key. To compare several, run a benchmark."
        )
    scorer, post = (_method(registry, group, config) for group in ("base", "post"))
    n, n_clusters, seed = (checked(key, config[key]) for key in ("n", "n_clusters", "seed"))
    source = source_for(config["data"], registry)
    out, reduced = _outputs(config, [source.path] if source.path else [])
    if flags.cfg:
        print_configs([config], registry)
        return 0
    require_clusters([scorer, post], n_clusters)

    from ufsbench.core.dataset import describe_dataset
    from ufsbench.core.problem import Problem
    from ufsbench.core.ranking import ranking_columns, score_features
    from ufsbench.data.scaling import scaled

    dataset = source.load()
    print(printable(f"{source.name}: {describe_dataset(dataset)}"), file=sys.stderr)
    problem = Problem(
        scaled(dataset.X, source.scale), n_clusters=n_clusters, n_features=n, seed=seed
    )
    result = score_features(problem, scorer, post)
    ranking = ranking_columns(result.values, dataset.feature_names)
    if out:
        write_table(out, list(ranking), list(ranking.values()))
    if reduced:
        write_reduced(reduced, dataset, ranking["index"][:n])
    top = zip(ranking["rank"][:n], ranking["feature"], ranking["score"], strict=False)
    rows = [[str(rank), name, f"{score:.6g}"] for rank, name, score in top]
    print(text_table([["rank", "feature", "score"], *rows], right=(0, 2)))
    d = dataset.X.shape[1]
    if n > d:
        print(f"The data has only {count(d, 'feature')}, so all are shown.")
    if constant := d - problem.shape[1]:
        print(f"{count(constant, 'constant feature')} ranked last.")
    if not result.convex:
        print("This setting is non-convex, so it was solved to a stationary point.")
    if not result.converged:
        warnings.warn("A solver stopped short of convergence.", stacklevel=1)
    for path in filter(None, (out, reduced)):
        print(f"Wrote {path}.")
    return 0


def _method(registry: Registry, group: str, config: Config) -> Any:
    values = dict(config[group])
    entry = registry.method(group, values.pop("name"))
    for key, value in values.items():
        if is_grid(value):
            raise InputError(f"select takes one value for {group}.{key}. A grid needs a benchmark.")
    return entry and entry.plugin(**values)


def _outputs(config: Config, inputs: list[Path]) -> tuple[Path | None, Path | None]:
    out, reduced = as_path(config["out"]), as_path(config["reduced"])
    for path in filter(None, (out, reduced)):
        check_table_path(path, inputs)
    if out and reduced and out.resolve() == reduced.resolve():
        raise InputError(f"out= and reduced= both name {out}. Give each a file of its own.")
    return out, reduced
