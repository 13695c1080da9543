"""Work that is done once and then shared."""

import time
from collections.abc import Callable, Hashable
from typing import Any

from ufsbench.support.arrays import read_only


class SharedWork:
    """Remembers results, and how much time their reuse has saved."""

    def __init__(self) -> None:
        self._done: dict[Hashable, tuple[Any, float]] = {}
        self._saved = 0.0

    def clock(self) -> float:
        """Seconds on a clock that also runs for reused work, as if nothing were shared."""
        return time.perf_counter() + self._saved

    def get(self, work: Callable[..., Any], subject: Any, args: tuple[Hashable, ...]) -> Any:
        """``work(subject, *args)``, computed the first time that ``work`` and ``args`` are seen."""
        key = (work, args)
        if key in self._done:
            self._saved += self._done[key][1]
        else:
            start = self.clock()
            value = work(subject, *args)
            self._done[key] = value, self.clock() - start
        return read_only(self._done[key][0])
