"""Which reader a file goes to, judged by its ending and by how it begins."""

import re
from contextlib import suppress
from itertools import dropwhile, islice
from pathlib import Path

from ufsbench.data.options import ReadOptions
from ufsbench.support.errors import InputError

_PACKABLE = {
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", ".data"), "delimited"),
    **dict.fromkeys((".svm", ".libsvm", ".svmlight"), "libsvm"),
    **dict.fromkeys((".h5ad", ".h5", ".hdf5"), "hdf5"),
    ".arff": "arff",
    ".gct": "gct",
    ".mtx": "matrix_market",
}
READERS = {
    **{end + more: reader for end, reader in _PACKABLE.items() for more in ("", ".gz", ".bz2")},
    **dict.fromkeys((".xlsx", ".xlsm"), "xlsx"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".mat": "matlab",
    **dict.fromkeys((".npy", ".npz"), "numpy_files"),
}
"""The module in this package for each ending. Each has ``read(path, options)``."""

# Text that says what it is, whatever its ending: the reader, the first line, and its description.
_OPENINGS = {
    "matrix_market": (r"%%?MatrixMarket\b", "%%MatrixMarket"),
    "gct": (r'"?#1\.[23]"?\s*$', "#1.2 or #1.3"),
    "geo": (r'"?!(Series|Sample)_', "!Series_title"),
    "arff": (r"\s*@(relation|attribute)\b", "@relation"),
}
_PAIRS = re.compile(r"\s*([-+.,\deE]+\s+)?(qid:\d+\s+)?(\d+:[-+.\deE]+(\s+|$))*(#.*)?\s*")
_TEXT = ("delimited", "libsvm", *_OPENINGS)

# How a file begins, what it is then, the readers that take it, and the remedy for the others.
_SIGNATURES = (
    (
        b"PK\x03\x04",
        "a zip archive",
        ("xlsx", "numpy_files"),
        "Unpack it, or end it in .xlsx or .npz",
    ),
    (b"\x1f\x8b", "gzipped", (*_TEXT, "hdf5"), "Unpack it, or end it in .csv.gz"),
    (b"PAR1\x15", "a Parquet file", ("parquet",), "End its name in .parquet"),
    (b"\x93NUMPY", "a NumPy array", ("numpy_files",), "End its name in .npy"),
    (b"MATLAB 5.0 MAT", "a MATLAB file", ("matlab",), "End its name in .mat"),
    (b"MATLAB 7.3 MAT", "a MATLAB file", ("matlab",), "End its name in .mat"),
    (b"\x89HDF", "an HDF5 file", ("matlab", "hdf5"), "End its name in .h5ad or .h5"),
    (b"\xd0\xcf\x11\xe0", "an old or password-protected workbook", (), "Save it as plain .xlsx"),
    (b"%PDF-", "a PDF document", (), "Save the table as CSV"),
    (b"<!doctype html", "a web page", (), "Download the data itself"),
    (b"<html", "a web page", (), "Download the data itself"),
    (b"<?xml", "an XML document", (), "Save the table as CSV or .xlsx"),
    (b"# Created by Octave", "in Octave's text format", (), "Save it with save -v7"),
    (b"version https://git-lfs", "a Git LFS pointer", (), "Fetch the data with git lfs pull"),
)
_ONLY_FOR = {
    "sep": ("delimited",),
    "encoding": _TEXT,
    "decimal": ("delimited", "xlsx", "parquet", "gct", "geo"),
    "header": ("delimited", "xlsx"),
    "sheet": ("xlsx",),
    "matrix": ("matlab", "numpy_files", "hdf5", "matrix_market"),
}
_ORIENTED = ("arff", "libsvm", "gct", "geo")


def reader_for(path: Path, options: ReadOptions) -> str:
    """The name of the module that reads this file."""
    reader = next((READERS[end] for end in READERS if path.name.lower().endswith(end)), None)
    with path.open("rb") as stream:
        start = stream.read(64).lower()
    if not start:
        raise InputError("It is empty. Save or copy it again.")
    if reader is None:
        with suppress(InputError):
            if declared := _declared_format(path, options):
                return declared
        raise InputError(
            "Its ending names no format that can be read. Save it as .csv, .tsv, .txt, .arff, "
            ".svm, .gct, .mtx, .h5ad or .h5 (gzipped or not), .xlsx, .parquet, .mat, .npy or .npz."
        )
    for signature, kind, readers, remedy in _SIGNATURES:
        if start.startswith(signature.lower()) and reader not in readers:
            raise InputError(f"It is {kind}, whatever its ending says. {remedy}.")
    if reader == "xlsx" and not start.startswith(b"pk"):
        raise InputError("It is not an xlsx workbook. If it is text, end its name in .csv.")
    if reader in _TEXT and (declared := _declared_format(path, options)):
        return declared
    if reader in _OPENINGS:
        raise InputError(
            f"It does not begin with {_OPENINGS[reader][1]}, so it is not what its ending says. "
            "If it is a plain table, end its name in .txt."
        )
    return reader


def _declared_format(path: Path, options: ReadOptions) -> str | None:
    from ufsbench.data.formats.parts.lines import Lines

    def is_comment(line: str) -> bool:
        return line.lstrip().startswith("%") and "MatrixMarket" not in line[:14]

    lines = dropwhile(is_comment, filter(str.strip, Lines(path, options.encoding, [])))
    seen = [
        line if len(line) < 300 else line.lstrip()[:300].rsplit(None, 1)[0]
        for line in islice(lines, 20)
    ]
    for reader, (opening, _) in _OPENINGS.items():
        if seen and re.match(opening, seen[0], re.IGNORECASE):
            saved_as_csv = reader == "gct" and "," in "".join(seen[1:2])
            return "delimited" if saved_as_csv else reader
    rows = [line for line in seen if not line.startswith("#")]
    paired = any(":" in row for row in rows) and all(map(_PAIRS.fullmatch, rows))
    return "libsvm" if paired and not options.sep else None


def unused_keys(reader: str, options: ReadOptions) -> list[str]:
    """The keys that were set and mean nothing for this format, as in a sweep over several."""
    unused = [
        key
        for key, readers in _ONLY_FOR.items()
        if getattr(options, key) is not None and reader not in readers
    ]
    return [
        f"data.{key}"
        for key in unused + ["transpose"] * (options.transpose and reader in _ORIENTED)
    ]
