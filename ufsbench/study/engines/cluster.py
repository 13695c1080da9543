"""Workers on a Dask cluster. Data and plugin files travel in the messages: no disk is shared.

Each channel's methods run in a child of a Dask worker, so a hung or crashing plugin can be killed
without harm to the cluster.
"""

from __future__ import annotations

import contextlib
import logging
import pickle
import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle
import distributed

from ufsbench.core.plugin_file import PluginFile
from ufsbench.study.engines.channels import Channel, ProcessChannel
from ufsbench.study.engines.faults import Crashed, Forgotten, TimedOut
from ufsbench.support.errors import InputError, UfsbenchError
from ufsbench.support.interrupts import deaf_children, uninterrupted

_IDLE_SECONDS = 600

_hosted: dict[str, tuple[ProcessChannel, threading.Timer]] = {}
"""On a Dask worker: its channels, each with a timer that closes it if its study has vanished."""


class DaskEngine:
    """A cluster at ``address``, or a local one. ``jobs`` of -1 takes all its threads."""

    inline = False

    def __init__(
        self, address: str | None, jobs: int, wait: float, files: Sequence[PluginFile]
    ) -> None:
        self._jobs, self._wait, self.files = jobs, wait, tuple(files)
        self._channels: list[DaskChannel] = []
        self._lock = threading.Lock()
        self._last_seen = time.monotonic()
        self._open = contextlib.ExitStack()
        for logger in ("distributed", "distributed.client"):  # what matters is raised as well
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")  # the data, once for each channel
        try:
            with uninterrupted(), deaf_children():
                scheduler = address or self._open.enter_context(_local_cluster(jobs))
                self.client = distributed.Client(scheduler, timeout=5, set_as_default=False)
                self._open.callback(self.client.close)
        except KeyboardInterrupt:
            self._open.close()
            raise
        except (OSError, ValueError, TypeError) as error:
            self._open.close()
            raise InputError(
                f"No Dask scheduler answers at {address or 'the local cluster'} ({error}). "
                "Check engine.address, which looks like tcp://host:8786."
            ) from error

    def capacity(self) -> int:
        threads = sum(self._threads().values())
        if threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > self._wait:
            raise UfsbenchError(
                f"The Dask cluster has had no worker for {self._wait:g} s. Start some, or raise "
                "engine.wait. The same command then does what is missing."
            )
        return threads if self._jobs == -1 else min(threads, self._jobs)

    def channel(self) -> Channel:
        self._channels.append(DaskChannel(self))
        return self._channels[-1]

    def place(self, channel: DaskChannel) -> None:
        """Give a channel the worker with the most free threads."""
        with self._lock:
            threads, taken = self._threads(), Counter(other.worker for other in self._channels)
            channel.worker = max(threads, key=lambda w: threads[w] - taken[w], default=None)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            names = [channel.name for channel in self._channels]
            self.client.run(_release, *names, on_error="ignore", callback_timeout=5)
        self._open.close()

    def _threads(self) -> dict[str, int]:
        with contextlib.suppress(Exception):
            if self.client.status == "running":
                return self.client.nthreads()
        raise UfsbenchError(
            "The Dask scheduler is gone. Once it is back, the same command does what is missing."
        )


class DaskChannel:
    """Calls go to one Dask worker. If that dies, Dask moves the call and the channel follows."""

    def __init__(self, engine: DaskEngine) -> None:
        self._engine, self.name = engine, uuid.uuid4().hex
        self.worker: str | None = None

    def call(self, method: str, args: tuple[Any, ...], timeout: float | None = None) -> Any:
        if self.worker is None:
            self._engine.place(self)
        future = self._engine.client.submit(
            _relay,
            self.name,
            pickle.dumps(self._engine.files),
            cloudpickle.dumps((method, args)),
            timeout,
            pure=False,
            workers=self.worker and [self.worker],
            allow_other_workers=bool(self.worker),
        )
        try:
            self.worker, reply = future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            self.worker = None
            raise Crashed from error
        if isinstance(reply, Exception):
            raise reply
        return pickle.loads(reply)

    def close(self) -> None:
        pass


def _local_cluster(jobs: int) -> Any:
    return distributed.LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


def _relay(name: str, files: bytes, message: bytes, timeout: float | None) -> tuple[str, Any]:
    """On a Dask worker: pass a call to the channel's process. Return this address and the reply."""
    channel, timer = _hosted.get(name) or (ProcessChannel(pickle.loads(files)), None)
    if timer:
        timer.cancel()
    timer = threading.Timer(_IDLE_SECONDS, _release, [name])
    timer.daemon = True
    _hosted[name] = channel, timer
    try:
        reply: Any = channel.send(message, timeout)
    except (Crashed, Forgotten, TimedOut) as error:
        reply = type(error)()
    timer.start()
    return distributed.get_worker().address, reply


def _release(*names: str) -> None:
    for name in names:
        if hosted := _hosted.pop(name, None):
            hosted[1].cancel()
            hosted[0].close()
