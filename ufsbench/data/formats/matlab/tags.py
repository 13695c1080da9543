"""A walk over a version 5 file's tags, because a damaged tag can crash SciPy's reader outright."""

import os
import struct
import zlib
from typing import BinaryIO

from ufsbench.data.limits import check_bytes

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_PARTS = {4: 4, 5: 6, **dict.fromkeys(range(6, 16), 4)}  # of a real char, sparse or numeric array
_COMPLEX = 0x800


def check_tags(stream: BinaryIO) -> None:
    """Raise ``ValueError`` or ``zlib.error`` unless every element is whole and of a known type."""
    end = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    header = stream.read(128)
    if 0 in header[:4] or header[126:] not in (b"IM", b"MI"):
        return  # version 4, or no MATLAB file at all
    pair = struct.Struct("<II" if header[126:] == b"IM" else ">II")
    while (start := stream.tell()) < end:
        kind, size = pair.unpack(stream.read(8))
        if start + 8 + size > end:
            raise ValueError("a variable runs past the end of the file")
        if kind == _COMPRESSED:
            _check_sum(stream, size)
        elif kind == _MATRIX:
            _check_matrix(stream, size, pair)
        stream.seek(start + 8 + size)


def _check_sum(stream: BinaryIO, size: int) -> None:
    """Unpack and discard a variable, which makes zlib compare its checksum."""
    unpacker, unpacked = zlib.decompressobj(), 0
    for done in range(0, size, 2**15):
        unpacked += len(unpacker.decompress(stream.read(min(2**15, size - done))))
        check_bytes(unpacked)


def _check_matrix(stream: BinaryIO, size: int, pair: struct.Struct) -> None:
    if not size:
        return
    at = stream.tell()
    end = at + size
    stream.seek(at + 8)
    flags, _ = pair.unpack(stream.read(8))
    expected, parts = _PARTS.get(flags & 0xFF), 0
    while at < end:
        stream.seek(at)
        kind, length = pair.unpack(stream.read(8))
        if kind >> 16:  # a small element, which lies within its tag
            kind, length = kind & 0xFFFF, 0
        if at + 8 + length > end:
            raise ValueError("an element runs past the end of its array")
        if kind == _MATRIX and expected is None:
            _check_matrix(stream, length, pair)
        elif kind not in _DATA_TYPES:
            raise ValueError(f"an element has the unknown type {kind}")
        at += 8 + length + -length % 8
        parts += 1
    if expected and parts < expected + bool(flags & _COMPLEX):
        raise ValueError("an array lacks a part")
