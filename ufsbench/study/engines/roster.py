"""Which workers a Dask cluster has at the moment, and which of them can run ufsbench."""

from __future__ import annotations

import contextlib
import math
import pkgutil
import threading
import time
import warnings

import distributed

from ufsbench.study.engines import hosting
from ufsbench.support.errors import UfsbenchError
from ufsbench.support.text import count

_FRESH_SECONDS = 0.5


class Roster:
    """Each worker is asked once for its version of ufsbench, in a way that cannot harm it."""

    def __init__(self, client: distributed.Client) -> None:
        self._client = client
        self._lock = threading.Lock()
        self._looked = -math.inf
        self._threads: dict[str, int] = {}
        self._defects: dict[str, str] = {}
        """What is wrong with each worker that has answered; empty for one that is fit."""
        self._has_seen_fit = self._has_warned = False

    def threads(self) -> dict[str, int]:
        """The fit workers' numbers of threads, by address."""
        with self._lock:
            if time.monotonic() > self._looked + _FRESH_SECONDS:
                present = self._present()
                known = {w: defect for w, defect in self._defects.items() if w in present}
                self._defects = known | self._examine([w for w in present if w not in known])
                self._threads = {w: n for w, n in present.items() if self._defects.get(w) == ""}
                self._has_seen_fit |= bool(self._threads)
                self._looked = time.monotonic()
            return self._threads

    def require_fit(self) -> None:
        """Refuse a cluster that has shown only unfit workers, and warn of one that has some."""
        self.threads()
        if not (complaint := self.complaint()):
            return
        if not self._has_seen_fit:
            raise UfsbenchError(complaint)
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(f"{complaint} The study goes on with the others.", stacklevel=1)

    def complaint(self) -> str:
        """The unfit workers and the remedy; empty if there are none."""
        unfit = [f"{worker} ({defect})" for worker, defect in self._defects.items() if defect]
        if not unfit:
            return ""
        return (
            f"{count(len(unfit), 'Dask worker')} cannot run this ufsbench: {', '.join(unfit[:3])}"
            f"{', …' if unfit[3:] else '.'} Install the same ufsbench as here "
            f"({hosting.VERSION}) in the environment of each, and restart it."
        )

    def _present(self) -> dict[str, int]:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                return self._client.nthreads()
        raise UfsbenchError(
            "The Dask scheduler is gone. Once it is back, the same command does what is missing."
        )

    def _examine(self, workers: list[str]) -> dict[str, str]:
        """A worker that cannot be reached gets no verdict, and is asked again the next time."""
        if not workers:
            return {}
        try:
            answers = self._client.run(
                pkgutil.resolve_name,
                f"{hosting.__name__}:VERSION",
                workers=workers,
                on_error="return",
                callback_timeout=60,
            )
        except (distributed.TimeoutError, OSError):
            return {}
        return {w: _defect(a) for w, a in answers.items() if not isinstance(a, OSError)}


def _defect(answer: object) -> str:
    if isinstance(answer, ModuleNotFoundError) and answer.name == "ufsbench":
        return "it is not installed there"
    if isinstance(answer, ModuleNotFoundError) and str(answer.name).startswith("ufsbench."):
        return "it has another version"
    if isinstance(answer, Exception):
        return f"{type(answer).__name__}: {answer}"
    return "" if answer == hosting.VERSION else f"it has version {answer}"
