"""Who does what in a large study, and what is let go on the way."""

import heapq
import random
from pathlib import Path
from types import SimpleNamespace

from helpers import QUICK, scorer_file

from ufsbench.study.engines.board import Board, Job, Task


class Workload:
    def __init__(self, size):
        self.info = SimpleNamespace(n_samples=size, n_features=1)


def test_two_workers_are_busy_to_the_end(monkeypatch):
    """On a simulated clock: 23 data sets, and 30 scorers that take up to a minute."""
    rng, now, jobs, seconds = random.Random(0), 0.0, [], {}
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr("ufsbench.study.engines.board.time", clock)
    for workload in [Workload(10 ** rng.uniform(4, 7)) for _ in range(23)]:
        for key in range(30):
            jobs += [Job(workload, SimpleNamespace(key=key), None)] * rng.choice([1, 37])
            seconds[workload, key] = min(
                60, rng.lognormvariate(0, 2) * workload.info.n_samples / 1e6
            )
    board, events = Board(jobs), [(0.0, worker, None, None) for worker in range(2)]
    visits, finished, busy = set(), 0, 0.0
    while finished < len(jobs):
        now, worker, pile, task = heapq.heappop(events)
        if task:
            finished += bool(task.scored)
            pile.subsets.append(task)
            board.done(pile, [] if task.scored else [Task((job,), True) for job in task.jobs])
        if not board.waiting():
            heapq.heappush(events, (now + 0.2, worker, pile, None))
            continue
        pile, task = board.take(pile)
        cost = 0.05 if task.scored else seconds[pile.workload, task.jobs[0].base.key]
        heapq.heappush(events, (now + cost, worker, pile, task))
        visits.add((worker, pile))
        busy += cost
    assert now > 1000
    assert 2 * now - busy <= 60
    assert len(visits) <= 23 + 2
    assert not any(pile.subsets for _, pile in visits)


def test_a_worker_frees_a_data_set_when_it_moves_on(cli, cells):
    plugin = scorer_file(
        """import gc
                gc.disable()  # as if no full collection happened to fall due
                problem.shared(lambda problem: lambda: problem)
                alive = sum(type(thing) is ufsbench.Problem for thing in gc.get_objects())
                print(alive, file=open("alive", "a"), flush=True)"""
    )
    study = ["data=cells.csv", "base=mine", "seed=0,1,2", "tracking.enabled=false", *QUICK]
    assert cli(plugin, *study, "jobs=1", "timeout=60").status == 0
    assert Path("alive").read_text().split() == ["1", "1", "1"]
