"""Files that are compressed with gzip or bzip2, within the limits on their unpacked size."""

import bz2
import gzip
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ufsbench.data import limits

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[Any, Any]]:
    """Streams of the file's content and of its bytes on disk, which may be one stream."""
    with path.open("rb") as raw:
        start = raw.read(10)
        raw.seek(0)
        if start.startswith(b"BZh") and start[4:] != b"1AY&SY":
            start = b""  # text that happens to begin so
        unpack = next((f for mark, f in _UNPACKERS.items() if start.startswith(mark)), None)
        if unpack is None:
            yield raw, raw
            return
        try:
            with unpack(raw) as stream:
                yield stream, raw
        except (EOFError, OSError, zlib.error) as error:
            if getattr(error, "errno", None):  # the disk's fault, not the content's
                raise
            raise limits.damaged("a compressed file", str(error)) from error


def blocks(stream: Any) -> Iterator[bytes]:
    return iter(lambda: stream.read(2**22), b"")


@contextmanager
def plain_file(path: Path, content: Callable[[Any], Iterator[bytes]] = blocks) -> Iterator[Path]:
    """The file, or a temporary copy if it must be unpacked or ``content`` is to mend it."""
    with unpacked(path) as (stream, raw):
        if stream is raw and content is blocks:
            yield path
            return
        with tempfile.TemporaryDirectory(prefix="ufsbench-") as folder:
            copy, packed = Path(folder, "unpacked"), path.stat().st_size
            with copy.open("wb") as target:
                for block in content(stream):
                    target.write(block)
                    limits.check_bytes(target.tell())
                    limits.check_expansion(packed, target.tell())
            yield copy
