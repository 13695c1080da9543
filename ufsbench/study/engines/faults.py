"""The ways in which a call to a worker can fail."""

from __future__ import annotations

import traceback
from dataclasses import dataclass

from ufsbench.support.errors import InputError, PluginError, UfsbenchError


class Forgotten(Exception):
    """The worker does not hold the task's data: it is new, or was replaced."""


class Crashed(Exception):
    """The worker's process ended during a call."""


class TimedOut(Exception):
    """A call took too long, and the worker was killed."""


@dataclass(frozen=True)
class Fault:
    """An error as plain text, which any process can receive."""

    message: str
    traceback: str = ""
    is_refusal: bool = False
    """Whether the input is to blame, and not the code."""

    @classmethod
    def of(cls, error: BaseException) -> Fault:
        known = isinstance(error, UfsbenchError)
        message = str(error) if known else f"{type(error).__name__}: {error}"
        return cls(
            message, "".join(traceback.format_exception(error)), isinstance(error, InputError)
        )

    def as_error(self) -> UfsbenchError:
        if self.is_refusal:
            return InputError(self.message)
        return PluginError(f"{self.message}\n\n{self.traceback}".strip())
