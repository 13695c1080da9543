"""The calls of MLflow's client that log one run, as one SQLite transaction at half the cost.

By itself MLflow opens a dozen sessions for a run, waits for the disk after five of them, and looks
up the run and its experiment again and again. It has no call that avoids this, so its store is
lent a session and some answers. MLflow's own code still checks and builds every row.
"""

from __future__ import annotations

import inspect
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mlflow import MlflowClient

_LAST_CHECKED = (3, 18)
"""What is lent is private to MLflow, so a later version gets plain calls until this is raised."""
_NEEDED = ("ManagedSessionMaker", "get_experiment", "_get_run", "_get_run_inputs")
_FLAT_TABLES = {"metrics", "latest_metrics", "params"}
"""Their rows own no others, so they need none of the session's bookkeeping."""
_TURN, _GAP = 4.0, 0.12
"""Seconds of writing after which others get a gap. SQLite has no queue: a process that waits for
the lock tries every 0.1 s, and MLflow gives up after 20 s."""


def is_checked() -> bool:
    """Whether the installed MLflow is one that this is known to work with."""
    return tuple(map(int, re.findall(r"\d+", version("mlflow"))[:2])) <= _LAST_CHECKED


class Transactions:
    """For one experiment. With another kind of store, or an MLflow that is built otherwise, each
    call takes effect by itself."""

    def __init__(self, client: MlflowClient) -> None:
        store: Any = getattr(getattr(client, "_tracking_client", None), "store", None)
        is_known = is_checked() and all(hasattr(store, name) for name in _NEEDED)
        self._store = store if is_known and getattr(store, "db_type", "") == "sqlite" else None
        if self._store:
            self._session = store.ManagedSessionMaker
            if "read_only" in inspect.signature(self._session).parameters:  # not in MLflow 3.12
                self._session = partial(self._session, read_only=False)
            self._experiment = _remembered(store.get_experiment, seconds=1)
        self._turn_began = self._last_ended = float("-inf")

    @contextmanager
    def new_run(self) -> Iterator[None]:
        """The calls in the block, which create and fill one run, take effect together or not."""
        if not (store := self._store):
            yield
            return
        self._give_way()
        with (
            self._session() as session,
            _lent(session, commit=session.flush, add_all=partial(_add_all, session)),
            _lent(
                store,
                ManagedSessionMaker=lambda *_, **__: nullcontext(session),
                get_experiment=self._experiment,
                _get_run=_remembered(partial(_new_run, session, store._get_run)),
                _get_run_inputs=lambda *_, **__: [[]],
            ),
        ):
            yield
        self._last_ended = time.monotonic()

    def _give_way(self) -> None:
        if time.monotonic() - self._last_ended < _GAP:
            if time.monotonic() - self._turn_began < _TURN:
                return
            time.sleep(_GAP)
        self._turn_began = time.monotonic()


def _new_run(pending: Any, look_up: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    """The row that the session has just been given, if it is still at hand."""
    for row in pending.new:
        if row.__tablename__ == "runs":
            row.params, row.latest_metrics = [], []  # or they are read back, only to be dropped
            pending.flush()
            return row
    return look_up(*args, **options)


def _add_all(session: Any, rows: Iterable[Any]) -> None:
    rows = list(rows)
    if all(row.__tablename__ in _FLAT_TABLES for row in rows):
        session.bulk_save_objects(rows)
    else:
        type(session).add_all(session, rows)


def _remembered(call: Callable[..., Any], seconds: float = float("inf")) -> Callable[..., Any]:
    """For a function that is only ever asked about one thing."""
    answer, expiry = None, float("-inf")

    def ask(*args: Any, **options: Any) -> Any:
        nonlocal answer, expiry
        if time.monotonic() > expiry:
            answer, expiry = call(*args, **options), time.monotonic() + seconds
        return answer

    return ask


@contextmanager
def _lent(owner: Any, **attributes: Any) -> Iterator[None]:
    own = vars(owner)
    before = {name: own[name] for name in attributes if name in own}
    own.update(attributes)
    try:
        yield
    finally:
        for name in attributes:
            del own[name]
        own.update(before)
