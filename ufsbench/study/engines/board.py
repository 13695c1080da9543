"""Decides what each worker does next, so that shared work is repeated as little as possible."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ufsbench.study.settings import Choice
from ufsbench.study.workload import Workload

if TYPE_CHECKING:
    from ufsbench.evaluation.evaluator import Measured
    from ufsbench.study.engines.worker import Scored

_WORTH_JOINING_AFTER = 2.0
"""Seconds. A second worker must start and build the graphs again, which short work won't repay."""


@dataclass(frozen=True, eq=False)
class Job:
    """One setting on one workload."""

    workload: Workload
    base: Choice
    post: Choice


@dataclass(frozen=True)
class Task:
    """The scorer that several jobs have in common or, once it is ``scored``, the rest of one job.

    ``crashes`` counts the workers that have died while they had it.
    """

    jobs: tuple[Job, ...]
    scored: Scored | None = None
    crashes: int = 0


@dataclass(eq=False)
class Pile:
    """The tasks of one workload that are ready, and the subsets evaluated so far on any worker."""

    workload: Workload
    tasks: deque[Task]
    subsets: list[tuple[bytes, Measured]] = field(default_factory=list)
    started: float | None = None
    running: int = 0


class Board:
    """A worker stays with its data set, then takes an untouched one, and only then helps out."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        grouped: dict[Workload, dict[str, list[Job]]] = {}
        for job in jobs:
            grouped.setdefault(job.workload, {}).setdefault(job.base.key, []).append(job)
        self._piles = [
            Pile(workload, deque(Task(tuple(same)) for same in by_base.values()))
            for workload, by_base in grouped.items()
        ]
        self._piles.sort(key=lambda p: -p.workload.info.n_samples * p.workload.info.n_features)
        self._small: Pile | None = None
        self._changed = threading.Condition()

    def take(self, current: Pile | None) -> tuple[Pile, Task] | None:
        """The next task for a worker that last worked on ``current``; None when all is done."""
        with self._changed:
            while any(pile.tasks or pile.running for pile in self._piles):
                if pile := self._choose(current):
                    pile.running += 1
                    return pile, pile.tasks.popleft()
                self._changed.wait(0.2)
        return None

    def done(self, pile: Pile, following: Sequence[Task] = ()) -> None:
        """End a task. Those that it made ready go first; to try it again, name it among them."""
        with self._changed:
            pile.tasks.extendleft(reversed(following))
            pile.running -= 1
            if not (pile.tasks or pile.running):
                pile.subsets.clear()
                self._changed.notify_all()

    def waiting(self) -> int:
        """How many tasks are ready and have no worker."""
        with self._changed:
            return sum(len(pile.tasks) for pile in self._piles)

    def clear(self) -> None:
        """Drop all that is left."""
        with self._changed:
            self._piles = []
            self._changed.notify_all()

    def _choose(self, current: Pile | None) -> Pile | None:
        if current and current.tasks:
            return current
        ready = [pile for pile in self._piles if pile.tasks]
        if untouched := [pile for pile in ready if pile.started is None]:
            # Large data sets go first, so that none is left for last. But the second worker goes
            # from the small end, whose quick results keep the logger busy in the meantime.
            is_second = len(self._piles) - len(untouched) == 1
            if current is self._small and (current or is_second):
                pile = self._small = untouched[-1]
            else:
                pile = untouched[0]
            pile.started = time.monotonic()
            return pile
        since = time.monotonic() - _WORTH_JOINING_AFTER
        long_running = [pile for pile in ready if (pile.started or 0) < since]
        return max(long_running, key=lambda p: sum(len(t.jobs) for t in p.tasks), default=None)
