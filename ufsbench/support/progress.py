"""How far long work has come. The work says so, whether or not anyone listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report_progress(what: str, share: float | None = None) -> None:
    """Name the work at hand, with the share of it that is done, from 0 to 1, if that is known."""
    if listener := _listener.get():
        listener(what, share)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Hand what is reported in this block, and in this thread, to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
