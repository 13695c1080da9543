"""Clearing away runs that do not count. No result depends on it, so it never stops a study."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import psutil

from ufsbench.results.records import Record
from ufsbench.results.versions import Versions
from ufsbench.support.text import show_value
from ufsbench.tracking import layout
from ufsbench.tracking.finding import OURS, Runs
from ufsbench.tracking.reading import StoredRun, standing
from ufsbench.tracking.writing import this_host

if TYPE_CHECKING:
    from mlflow import MlflowClient

_ABANDONED_AFTER = 600
"""Seconds after which another machine's unfinished run is taken to have been cut off."""


def attempt(change: Callable[..., object], *args: Any) -> bool:
    """Whether a change was made. The user may lack the right, or another command may be first."""
    from mlflow.exceptions import MlflowException

    try:
        change(*args)
    except MlflowException:
        return False
    return True


def clear_cut_off(client: MlflowClient, runs: Runs) -> None:
    """Bin the runs whose writer is gone or, without the right to delete, mark them as killed."""
    for run in list(runs.all([OURS, "attributes.status = 'RUNNING'"])):
        run_id = run.info.run_id
        # Its writer may have finished it and left since the search.
        is_cut_off = _is_abandoned(run) and client.get_run(run_id).info.status == "RUNNING"
        if is_cut_off and not attempt(client.delete_run, run_id):
            attempt(client.set_terminated, run_id, "KILLED")


def tidied(client: MlflowClient, runs: list[StoredRun], versions: Versions) -> list[StoredRun]:
    """Bin the plain doubles among one setting's runs, which are given oldest first.

    A result of other code stays, tagged as superseded, for the day that code comes back. So does
    a double that cannot be deleted.
    """
    in_use = {run.id for run in standing(runs, versions).values()}
    kept = []
    for place, run in enumerate(runs):
        is_double = any(_repeats(later.record, run.record) for later in runs[place + 1 :])
        if is_double and attempt(client.delete_run, run.id):
            continue
        superseded = run.id not in in_use
        kept.append(replace(run, superseded=superseded))
        if superseded != run.superseded:
            attempt(client.set_tag, run.id, layout.SUPERSEDED_TAG, show_value(superseded))
    return kept


def _repeats(later: Record, earlier: Record) -> bool:
    """Whether a result has all that an earlier one of its setting has, from the same code."""
    old, new = ({(name, c.code) for name, c in r.metrics.items()} for r in (earlier, later))
    return later.code == earlier.code and old <= new


def _is_abandoned(run: Any) -> bool:
    written = run.info.start_time / 1000
    with suppress(KeyError, TypeError, ValueError):  # the start is that of the computation
        record = layout.read_record(run.data.tags)
        written = min(written + sum(record.seconds.values()), record.created)
    if time.time() - written > _ABANDONED_AFTER:
        return True
    host, _, pid = run.data.tags.get(layout.WRITER_TAG, "").rpartition("/")
    if host != this_host() or not pid.isdecimal():
        return False
    try:
        writer = psutil.Process(int(pid))
        return writer.create_time() > written + 2 or writer.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
