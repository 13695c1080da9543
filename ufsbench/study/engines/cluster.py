"""Workers on a Dask cluster. Data and plugin files travel in the messages: no disk is shared."""

from __future__ import annotations

import contextlib
import logging
import pickle
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
import distributed

from ufsbench.core.plugin_file import PluginFile
from ufsbench.study.engines import hosting
from ufsbench.study.engines.channels import Channel
from ufsbench.study.engines.faults import Crashed, Forgotten
from ufsbench.study.engines.roster import Roster
from ufsbench.support.errors import InputError, UfsbenchError
from ufsbench.support.interrupts import deaf_children, uninterrupted

_MOST_ANNOUNCED = 1000


class DaskEngine:
    """A cluster at ``address``, or a local one. ``jobs`` of -1 takes all its threads."""

    inline = False

    def __init__(
        self, address: str | None, jobs: int, wait: float, files: Sequence[PluginFile]
    ) -> None:
        self._jobs, self._wait, self.files = jobs, wait, tuple(files)
        self._channels: list[DaskChannel] = []
        self._stand_ins: list[distributed.Future] = []
        self._empty_since: float | None = None
        self._open = contextlib.ExitStack()
        for logger in ("distributed", "distributed.client"):  # what matters is raised as well
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")  # the data, once for each channel
        try:
            with uninterrupted(), deaf_children():
                scheduler = address or self._open.enter_context(local_cluster(jobs))
                self.client = distributed.Client(scheduler, timeout=5, set_as_default=False)
                self._open.callback(self.client.close)
            self.roster = Roster(self.client)
            self.roster.require_fit()
        except (KeyboardInterrupt, UfsbenchError):
            self._open.close()
            raise
        except (OSError, ValueError, TypeError) as error:
            self._open.close()
            raise InputError(
                f"No Dask scheduler answers at {address or 'the local cluster'} ({error}). "
                "Check engine.address, which looks like tcp://host:8786."
            ) from error

    def capacity(self, waiting: int) -> int:
        self.roster.require_fit()
        threads = sum(self.roster.threads().values())
        self._empty_since = None if threads else self._empty_since or time.monotonic()
        if self._empty_since and time.monotonic() > self._empty_since + self._wait:
            remedy = self.roster.complaint() or "Start some, or raise engine.wait."
            raise UfsbenchError(
                f"The Dask cluster has had no worker to use for {self._wait:g} s. {remedy} "
                "The same command then does what is missing."
            )
        has_enough = 0 < self._jobs <= threads
        self._announce(0 if has_enough else min(waiting, _MOST_ANNOUNCED))
        return self._jobs if has_enough else threads

    def channel(self) -> Channel:
        """A channel to the worker with the most free threads."""
        taken = Counter(c.worker for c in self._channels if c.worker and not c.is_lost)
        free = Counter(self.roster.threads()) - taken
        self._channels.append(DaskChannel(self, max(free, key=free.__getitem__, default=None)))
        return self._channels[-1]

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            names = [channel.name for channel in self._channels]
            hosts = list(self.roster.threads())
            self.client.run(
                hosting.release, *names, workers=hosts, on_error="ignore", callback_timeout=5
            )
        self._open.close()

    def _announce(self, waiting: int) -> None:
        """Show the scheduler how many tasks wait here, since an adaptive cluster grows by that.

        Each has a stand-in, which never runs because it needs a resource that no worker has. Dask
        expects it to take as long as the real calls, whose keys begin alike.
        """
        self._stand_ins = [f for f in self._stand_ins if f.status == "pending"][:waiting]
        if keys := [_new_key() for _ in range(len(self._stand_ins), waiting)]:
            needs = {"ufsbench-waiting": 1}
            self._stand_ins += self.client.map(abs, range(len(keys)), key=keys, resources=needs)


class DaskChannel:
    """Calls go to one Dask worker and to no other. When that leaves, the channel is lost."""

    def __init__(self, engine: DaskEngine, worker: str | None) -> None:
        self._engine, self.worker, self.name = engine, worker, uuid.uuid4().hex
        self.is_lost = worker is None

    def call(self, method: str, args: tuple[Any, ...], timeout: float | None = None) -> Any:
        if self._has_left():
            raise Forgotten
        files, message = pickle.dumps(self._engine.files), cloudpickle.dumps((method, args))
        sealed = pickle.dumps(_Call(hosting.relay, self.name, files, message, timeout))
        client = self._engine.client
        future = client.submit(pickle.loads, sealed, key=_new_key(), workers=[self.worker])
        try:
            while not future.done():
                if self._has_left():
                    raise Crashed
                with contextlib.suppress(distributed.TimeoutError):
                    future.exception(timeout=0.5)
            reply = pickle.loads(future.result(timeout=60))  # it may leave with the reply too
        except (distributed.KilledWorker, distributed.TimeoutError, CancelledError, OSError) as why:
            raise Crashed from why
        finally:
            future.release()
        if isinstance(reply, Exception):
            raise reply
        return reply

    def close(self) -> None:
        pass

    def _has_left(self) -> bool:
        self.is_lost = self.is_lost or self.worker not in self._engine.roster.threads()
        return self.is_lost


class _Call:
    """A call that is made by unpickling it.

    Dask sees only ``pickle.loads`` and bytes. So the scheduler needs no ufsbench, and a worker
    without it fails the task, where one that cannot unpickle a task itself would shut down.
    """

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._function, self._args = function, args

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self._function, self._args


def _new_key() -> str:
    return f"ufsbench-{uuid.uuid4().hex}"


def local_cluster(jobs: int) -> Any:
    return distributed.LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )
