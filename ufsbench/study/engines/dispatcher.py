"""Runs jobs on an engine's channels and hands back each outcome as it comes."""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ufsbench.core.containment import describe
from ufsbench.study.engines.board import Board, Job, Pile, Task
from ufsbench.study.engines.channels import Channel
from ufsbench.study.engines.engine import Engine
from ufsbench.study.engines.faults import Crashed, Fault, Forgotten, TimedOut

if TYPE_CHECKING:
    from ufsbench.study.engines.worker import Finished

Outcome = tuple[Job, "Finished | Fault"]

_BACKLOG = 64
"""Outcomes that may wait to be logged before the workers pause."""
_CRASHES = 3
"""How often a task's process may die before the task is blamed for it."""


class _Driver:
    """Works through the board on one channel, reloading the data whenever the worker is new."""

    def __init__(self, channel: Channel, timeout: float | None) -> None:
        self.channel, self._timeout = channel, timeout
        self._loaded: Pile | None = None
        self._subsets_sent = 0

    def outcomes(self, board: Board) -> Iterator[Outcome]:
        """Ends when all is done or the channel is lost. An unfinished task goes back."""
        pile = None
        while not self.channel.is_lost and (taken := board.take(pile)):
            pile, task = taken
            result = self._attempt(pile, task)
            if isinstance(result, Task):
                board.done(pile, [result])
            elif task.scored is None and not isinstance(result, Fault):
                board.done(pile, [Task((job,), result) for job in task.jobs])
            else:
                if not isinstance(result, Fault):
                    pile.subsets.extend(result.subsets.items())
                board.done(pile)
                for job in task.jobs:
                    yield job, result

    def _attempt(self, pile: Pile, task: Task) -> Any:
        """The worker's result, a ``Fault``, or the task if it is to be tried again."""
        culprit = task.jobs[0].post if task.scored else task.jobs[0].base
        who = describe(culprit.cls) if culprit.cls else "The evaluation"
        try:
            return self._call(pile, task)
        except TimedOut:
            self._loaded = None
            return Fault(f"{who} took longer than timeout={self._timeout:g} s and was stopped.")
        except (Crashed, Forgotten) as error:
            self._loaded = None
            crashes = task.crashes + isinstance(error, Crashed)
        if crashes < _CRASHES:
            return replace(task, crashes=crashes)
        return Fault(f"{who} ended its process {crashes} times: it crashed or ran out of memory.")

    def _call(self, pile: Pile, task: Task) -> Any:
        if self._loaded is not pile:
            self._loaded, self._subsets_sent = None, 0
            if fault := self.channel.call("load", (pile.workload,)):
                return fault
            self._loaded = pile
        job, token = task.jobs[0], pile.workload.token
        if task.scored is None:
            return self.channel.call("score", (token, job.base), self._timeout)
        subsets = pile.subsets[self._subsets_sent :]
        self._subsets_sent += len(subsets)
        args = (token, job.base, job.post, task.scored, dict(subsets))
        return self.channel.call("finish", args, self._timeout)


class Dispatcher:
    """Use it as a context: ``start`` the jobs, then read ``outcomes``.

    One thread drives each channel, so the caller is free to log. The first worker starts at once,
    while the caller is still finding out what there is to do.
    """

    def __init__(self, engine: Engine, timeout: float | None) -> None:
        self._engine, self._timeout = engine, timeout
        self._board, self._expected = Board([]), 0
        self._started, self._stopped = threading.Event(), threading.Event()
        self._results: queue.Queue[Outcome | BaseException] = queue.Queue(_BACKLOG)
        self._drivers: list[_Driver] = []

    def __enter__(self) -> Dispatcher:
        self._add_driver(early=True)
        return self

    def __exit__(self, *error: object) -> None:
        self._stopped.set()
        self._board.clear()
        self._started.set()
        for driver in self._drivers:
            driver.channel.close()
        self._engine.close()

    def start(self, jobs: Sequence[Job]) -> None:
        self._board, self._expected = Board(jobs), len(jobs)
        self._started.set()

    def outcomes(self) -> Iterator[Outcome]:
        if self._engine.inline:
            yield from self._drivers[0].outcomes(self._board)
            return
        next_look = 0.0
        while self._expected:
            if time.monotonic() > next_look:  # a cluster can gain and lose workers
                next_look = time.monotonic() + 1
                self._drivers = [driver for driver in self._drivers if not driver.channel.is_lost]
                capacity = self._engine.capacity(self._board.waiting())
                for _ in range(len(self._drivers), min(capacity, self._expected)):
                    self._add_driver(early=False)
            with contextlib.suppress(queue.Empty):
                result = self._results.get(timeout=0.5)
                if isinstance(result, BaseException):
                    raise result
                self._expected -= 1
                yield result

    def _add_driver(self, early: bool) -> None:
        driver = _Driver(self._engine.channel(), self._timeout)
        self._drivers.append(driver)
        if not self._engine.inline:
            threading.Thread(target=self._drive, args=(driver, early), daemon=True).start()

    def _drive(self, driver: _Driver, early: bool) -> None:
        try:
            if early:
                with contextlib.suppress(Crashed, Forgotten):
                    driver.channel.call("ready", ())
            self._started.wait()
            for outcome in driver.outcomes(self._board):
                self._put(outcome)
        except BaseException as error:
            self._put(error)

    def _put(self, result: Outcome | BaseException) -> None:
        while not self._stopped.is_set():
            with contextlib.suppress(queue.Full):
                return self._results.put(result, timeout=0.5)
