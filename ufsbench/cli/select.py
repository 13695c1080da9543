"""``ufsbench select``: rank a file's features, with no labels and no MLflow."""

from __future__ import annotations

import itertools
import re
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ufsbench.cli.common import as_path, print_configs
from ufsbench.cli.config.known_keys import Config
from ufsbench.cli.config.sweep import Sweep
from ufsbench.cli.status import Status
from ufsbench.core.keys import checked
from ufsbench.core.params import Param
from ufsbench.core.registry import Registry
from ufsbench.data.source import Source, source_for
from ufsbench.data.writers import check_reduced_path, check_table_path, write_reduced, write_table
from ufsbench.selection.request import Request, checked_count
from ufsbench.study.settings import is_grid
from ufsbench.support.errors import InputError, UfsbenchError
from ufsbench.support.output import check_output
from ufsbench.support.text import printable, text_table

if TYPE_CHECKING:
    from ufsbench.selection.outcome import Outcome

_STABILITY = Param(None, min=2, max=10_000, kind=int, optional=True)


def run(flags: Namespace) -> int:
    registry = Registry()
    config, *others = Sweep("select", flags, registry).configs(flags.overrides)
    if others:
        raise InputError(
            "select takes one value for each key. To compare several, run a benchmark."
        )
    scorer, post = (_method(registry, group, config) for group in ("base", "post"))
    n_clusters, seed, jobs = (checked(key, config[key]) for key in ("n_clusters", "seed", "jobs"))
    request = Request(scorer, post, checked_count("n", config["n"]), n_clusters, seed)
    repeats = _STABILITY.validate("stability", config["stability"])
    if jobs == 0:
        raise InputError("jobs must be at least 1, or -1 for all cores.")
    source = source_for(config["data"], registry)
    paths = _outputs(config, [source.path] if source.path else [])
    if flags.cfg:
        print_configs([config], registry)
        return 0
    request.check(lambda: registry)

    from ufsbench.core.dataset import describe_dataset
    from ufsbench.data.scaling import scaled
    from ufsbench.selection.choice import choose
    from ufsbench.selection.outcome import Outcome

    status = Status()
    with status.stage(f"Reading {source.name}"):
        dataset = source.load()
    read_as = describe_dataset(dataset)
    print(printable(f"{source.name}: {read_as}"), file=sys.stderr)
    with status.stage(f"Ranking by {request.title}"):
        X = scaled(dataset.X, source.scale)
        choice = choose(request, X)
    stability = None
    if repeats:
        from ufsbench.selection.stability import measure_stability

        try:
            with status.stage("Measuring stability"):
                stability = measure_stability(request, X, choice, repeats, jobs, registry.files)
        except UfsbenchError as error:  # the ranking itself may have taken long, and is kept
            if flags.traceback:
                raise
            print(f"Error: The stability is left out. {error}", file=sys.stderr)
    outcome = Outcome(request, dataset, X, choice, stability)
    with status.stage("Writing"):
        _write(outcome, paths, source.name, _facts(source, read_as, flags.overrides))
    _print(outcome)
    for path in paths.values():
        print(f"Wrote {path}.")
    if not any(re.match(r"\+*base(\.name)?=", argument) for argument in flags.overrides):
        sys.stdout.flush()
        print(
            f"No base was given, so {scorer.name} ranked the features. Try base=align, which "
            "chose better on most benchmark data, and with n=auto says how many to keep.",
            file=sys.stderr,
        )
    return 1 if repeats and not stability else 0


def _write(outcome: Outcome, paths: dict[str, Path], name: str, facts: dict[str, str]) -> None:
    if "out" in paths:
        write_table(paths["out"], list(outcome.ranking), list(outcome.ranking.values()))
    if "reduced" in paths:
        write_reduced(paths["reduced"], outcome.dataset, outcome.choice.columns.tolist())
    if "report" in paths:
        from ufsbench.selection.page import write_page

        write_page(paths["report"], outcome, name, facts)


def _print(outcome: Outcome) -> None:
    forms = {"rank": "{}", "feature": "{}", "score": "{:.6g}", "frequency": "{:.0%}"}
    keys = [key for key in forms if key in outcome.ranking]
    top = range(outcome.choice.columns.size)
    rows = [[forms[key].format(outcome.ranking[key][i]) for key in keys] for i in top]
    print(text_table([keys, *rows], right=(0, 2, 3)))
    for note in outcome.notes():
        print(printable(note))
    sys.stdout.flush()
    for warning in outcome.warnings:
        warnings.warn(warning, stacklevel=1)


def _facts(source: Source, read_as: str, arguments: Sequence[str]) -> dict[str, str]:
    return {
        "Data": f"{source.path.name if source.path else source.name}: {read_as}",
        "Scaling": source.scale,
        "Command": shlex.join(["ufsbench", "select", *arguments]),
    }


def _method(registry: Registry, group: str, config: Config) -> Any:
    values = dict(config[group])
    entry = registry.method(group, values.pop("name"))
    for key, value in values.items():
        if is_grid(value):
            raise InputError(f"select takes one value for {group}.{key}. A grid needs a benchmark.")
    return entry and entry.plugin(**values)


def _outputs(config: Config, inputs: list[Path]) -> dict[str, Path]:
    """The files to write, by their keys."""
    checks = {"out": check_table_path, "reduced": check_reduced_path, "report": _check_page_path}
    paths = {key: path for key in checks if (path := as_path(config[key]))}
    for key, path in paths.items():
        checks[key](path, inputs)
    for first, second in itertools.combinations(paths, 2):
        if paths[first].resolve() == paths[second].resolve():
            raise InputError(
                f"{first}= and {second}= both name {paths[first]}. Give each a file of its own."
            )
    return paths


def _check_page_path(path: Path, inputs: list[Path]) -> None:
    check_output(path, inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"report= writes a web page, and {path} is not one. End it in .html.")
