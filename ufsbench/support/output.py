"""Writing files whole or not at all, with users' text kept as text."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ufsbench.support.errors import InputError

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, a path that cannot be written or that is one of the inputs."""
    try:
        target = path.resolve()
        if target.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write.")
        if target.exists() and any(other.exists() and target.samefile(other) for other in inputs):
            raise InputError(f"{path} is an input and will not be overwritten. Name another file.")
        folder = next(parent for parent in target.parents if parent.exists())
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from error
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise _cannot_write(path, f"{folder} is not a folder that you can write to")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which replaces ``path`` once it is complete."""
    target = path.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}{''.join(path.suffixes[-2:])}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from error


def spreadsheet_text(text: str) -> str:
    """Text for a CSV cell: an apostrophe goes before what a spreadsheet would run as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky and not _PLAIN_NUMBER.fullmatch(text) else text


def _cannot_write(path: Path, reason: str) -> InputError:
    return InputError(f"Cannot write {path}: {reason}. Choose another place.")
