"""Pinned results of the built-in plugins: ``python tests/kit/pins.py NAME …`` writes them.

Stored runs are reused while a plugin's ``revision`` and the core's stay the same, so results must
not change unless one of these rises. The pins guard against change; they do not show correctness.
"""

import json
import sys
from pathlib import Path

import numpy as np

from ufsbench import InputError, Metric, Problem, Scorer, benchmark
from ufsbench.core.ranking import run_post, run_scorer
from ufsbench.core.registry import BUILTIN, Registry
from ufsbench.study.fingerprint import CORE_REVISION

FOLDER = Path(__file__).parents[1] / "plugins" / "pins"
TOLERANCE = 1e-5
"""A share of the largest value. For a method that rounding moves, a file may give a larger
"tolerance", and keep to the stable cases that it lists with "fixed_cases"."""


def builtins():
    kinds = ("scorer", "post-processor", "metric")
    entries = [entry for kind in kinds for entry in Registry().entries(kind)]
    return {entry.name: entry.plugin for entry in entries if entry.package == BUILTIN}


def revisions(cls):
    return [CORE_REVISION, getattr(cls, "revision", 1)]


def matrix(form):
    """Positive, with three loose clusters. RandomState's stream is the same in every NumPy."""
    rng = np.random.RandomState(0)
    n, d = {"tall": (45, 12), "wide": (15, 36), "sparse": (150, 24)}[form]
    X = 1 + 2 * rng.rand(n, d) + 1.5 * rng.rand(3, d)[np.arange(n) % 3]
    if form == "sparse":  # two values in each row, so that no two rows are at equal distances
        X *= rng.rand(n, d).argsort(axis=1) < 2
    return X


def cases(cls):
    """The default on each form of matrix, then each other choice and the ends of each grid."""
    found = ["tall {}", "wide {}", "sparse {}"]
    for name, declared in getattr(cls, "params", {}).items():
        if name == "neighbours":  # which needs an extra, and changes nothing at this size
            continue
        others = [False, True] if declared.kind is bool else declared.choices
        for value in dict.fromkeys([*others, declared.grid[0], declared.grid[-1]]):
            found += [f"tall {json.dumps({name: value})}"] * (value != declared.default)
    return found


def result(cls, case):
    form, _, params = case.partition(" ")
    X = matrix(form)
    if issubclass(cls, Metric):
        y = np.arange(len(X)) % 3
        frame = benchmark(X, y, base=lambda X: X.sum(axis=0), metrics=cls.name, counts=[3, 6])
        return frame[[cls.name, f"{cls.name}_std"]].to_numpy().ravel()
    method, problem = cls(**json.loads(params)), Problem(X, n_clusters=3, n_features=5)
    if isinstance(method, Scorer):
        return run_scorer(method, problem).values
    return run_post(method, problem, X.std(axis=0)).values


def read(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def changed(cls, pins):
    """The pinned cases that give other values now."""
    tolerance = pins.get("tolerance", TOLERANCE)
    return [
        case
        for case, values in pins["results"].items()
        if np.abs(result(cls, case) - values).max() > tolerance * np.abs(values).max()
    ]


def write(name):
    cls, path = builtins()[name], FOLDER / f"{name}.json"
    pins = read(name) if path.exists() else {}
    is_same = pins.get("revisions") == revisions(cls)
    if is_same and (moved := changed(cls, pins)):
        sys.exit(f"The results of {name} have changed ({moved[0]}). Raise its revision first.")
    results = pins["results"] if is_same else {}
    wanted = list(pins["results"]) if pins.get("fixed_cases") else cases(cls)
    for case in (case for case in wanted if case not in results):
        try:
            results[case] = [float(f"{value:.8g}") for value in result(cls, case)]
        except InputError as error:
            print(f"{name} refuses {case}: {error}")
    head = {key: value for key, value in pins.items() if key != "results"}
    head = json.dumps(head | {"revisions": revisions(cls)})[:-1]
    lines = ",\n".join(f"  {json.dumps(case)}: {values}" for case, values in results.items())
    path.write_text(f'{head}, "results": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    for name in sys.argv[1:] or builtins():
        write(name)
