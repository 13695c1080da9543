"""Hydra's own settings. ufsbench composes with Hydra but runs the sweep itself, so most of them
could have no effect. Those are refused, with what to use instead."""

from __future__ import annotations

import re
from typing import Any

from ufsbench.support.errors import InputError
from ufsbench.support.text import show_value

SWEEP = "hydra.sweeper.params."
"""What the keys of a sweep begin with in Hydra's terms."""

_ALREADY_SO = {
    "hydra.launcher": ("basic",),
    "hydra.sweeper": ("basic",),
    "hydra.mode": ("run", "multirun"),
    "hydra.job.chdir": ("false",),
    "hydra.run.dir": (".", "./"),
    "hydra.sweep.dir": (".", "./"),
    "hydra.sweep.subdir": (".", "./"),
    "hydra.output_subdir": ("null",),
    "hydra.job_logging": ("disabled", "none"),
    "hydra.hydra_logging": ("disabled", "none"),
    "hydra.verbose": ("false",),
}
"""The values that ask for what happens anyway."""

_INSTEAD = {
    "launcher": "Give jobs=N for this machine. For a cluster, SLURM included, give engine=dask "
    "engine.address=tcp://HOST:8786.",
    "sweeper": "List the values to try, as in post.lambda1=1,10,100, and all of them run.",
    "run|sweep|output|output_subdir|job.chdir": "There is no output folder, and the working "
    "folder stays as it is. Give out=FILE for the table and tracking.uri= for the stored runs.",
    "job.env_set|job.env_copy|env": "Set the variables in the shell that starts ufsbench.",
    "job_logging|hydra_logging|verbose": "No log is written. Redirect the output to keep it, and "
    "give --traceback to see where an error arose.",
    "searchpath": "Give --config-dir DIR.",
}


def is_hydra_key(key: str) -> bool:
    return bool(re.match(r"hydra($|[./@])", key))


def takes_effect(key: str, value: Any) -> bool:
    """Whether a setting changes anything. False if it asks for what is so; else it is refused."""
    dotted = key.replace("/", ".")
    drops_sweep = f"{key}." == SWEEP and value in (None, "null")
    if key == "hydra.job.name" or key.startswith(SWEEP) or drops_sweep:
        return True
    if show_value(value).lower() in _ALREADY_SO.get(dotted, ()):
        return False
    raise refusal(key)


def refusal(key: str) -> InputError:
    fitting = (text for names, text in _INSTEAD.items() if re.match(rf"hydra.({names})\b", key))
    remedy = next(fitting, "Leave it out. --help lists the keys that there are.")
    return InputError(f"{key} would have no effect, as ufsbench runs the sweep itself. {remedy}")
