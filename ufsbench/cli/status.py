"""Shows a long command at work: one line on a terminal, and a line now and then in a log."""

from __future__ import annotations

import shutil
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ufsbench.support.progress import listening
from ufsbench.support.text import printable

_QUIET_ON_SCREEN, _QUIET_IN_LOG, _LOG_EVERY, _TICK = 2.0, 5.0, 10.0, 0.2  # seconds
_BAR = 20


class _Work(NamedTuple):
    """The rate counts from the first share above 0, as starting up says little about the rest."""

    what: str
    share: float | None
    first_share: float = 0.0
    first_time: float = 0.0


class Status:
    """Draws from a thread of its own, so a method that reports nothing still shows its time."""

    def __init__(self) -> None:
        self._on_screen = sys.stderr.isatty()
        self._started = time.monotonic()
        self._due = _QUIET_ON_SCREEN if self._on_screen else _QUIET_IN_LOG
        self._width = 0
        self._lock = threading.Lock()
        self._work = _Work("", None)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Show ``name``, and the progress that is reported in the block."""
        over, show_warning = threading.Event(), warnings.showwarning

        def tick() -> None:
            while not over.wait(_TICK):
                self._draw(name)

        def warn(*details: Any, **more: Any) -> None:
            with self._lock:
                self._write("")
                show_warning(*details, **more)

        self._hear("", None)
        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        warnings.showwarning = warn
        try:
            with listening(self._hear):
                yield
        finally:
            warnings.showwarning = show_warning
            over.set()
            ticker.join()
            self._write("")

    def _hear(self, what: str, share: float | None) -> None:
        last = self._work
        share = min(float(share), 1.0) if share is not None and share >= 0 else None
        if what == last.what and share and last.share and share >= last.share:
            self._work = last._replace(share=share)
        else:
            self._work = _Work(str(what), share, share or 0.0, time.monotonic())

    def _draw(self, stage: str) -> None:
        now = time.monotonic()
        if (elapsed := now - self._started) < self._due:
            return
        if not self._on_screen:  # ever rarer, so that a night's run does not fill the log
            self._due = elapsed + max(_LOG_EVERY, elapsed / 10)
        what, share, first_share, since = self._work
        line = f"{_clock(elapsed)} {stage}" + (f": {what[:1].lower()}{what[1:]}" if what else "")
        if share is not None:
            line += f" |{'#' * int(share * _BAR):{_BAR}}| {share:.0%}"
            if share > first_share and now - since > _QUIET_ON_SCREEN:
                line += f", {_clock((now - since) * (1 - share) / (share - first_share))} left"
        with self._lock:
            self._write(printable(line))

    def _write(self, line: str) -> None:
        if self._on_screen and (line or self._width):
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line:{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self._width = len(line)
        elif line:
            print(line, file=sys.stderr, flush=True)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}".removeprefix("0:")
