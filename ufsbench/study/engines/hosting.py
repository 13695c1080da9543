"""What runs inside a Dask worker: it passes each call on to a child process of its own.

So a plugin that hangs or crashes can be killed without harm to the cluster.
"""

from __future__ import annotations

import pickle
import threading
from importlib.metadata import version

from ufsbench.study.engines.channels import ProcessChannel
from ufsbench.study.engines.faults import Crashed, Forgotten, TimedOut

VERSION = version("ufsbench")
"""A study reads this from each Dask worker before it sends any work there."""

_IDLE_SECONDS = 600

_hosted: dict[str, tuple[ProcessChannel, threading.Timer]] = {}
"""The channels by name, each with a timer that closes it if its study has vanished."""


def relay(name: str, files: bytes, message: bytes, timeout: float | None) -> bytes:
    """The pickled reply of the channel's process, or the pickled reason why there is none."""
    channel, timer = _hosted.get(name) or (ProcessChannel(pickle.loads(files)), None)
    if timer:
        timer.cancel()
    timer = threading.Timer(_IDLE_SECONDS, release, [name])
    timer.daemon = True
    _hosted[name] = channel, timer
    try:
        return channel.send(message, timeout)
    except (Crashed, Forgotten, TimedOut) as error:
        return pickle.dumps(type(error)())
    finally:
        timer.start()


def release(*names: str) -> None:
    """End the processes of these channels."""
    for name in names:
        if hosted := _hosted.pop(name, None):
            hosted[1].cancel()
            hosted[0].close()
