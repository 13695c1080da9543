"""Which reader a file goes to, judged by its ending and checked against its first bytes."""

from pathlib import Path

from ufsbench.data.options import ReadOptions
from ufsbench.support.errors import InputError

_TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", ".data")
READERS = {
    **dict.fromkeys((*_TEXT, *(f"{ending}.gz" for ending in _TEXT)), "delimited"),
    **dict.fromkeys((".xlsx", ".xlsm"), "xlsx"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".mat": "matlab",
    **dict.fromkeys((".npy", ".npz"), "numpy_files"),
}
"""The module in this package for each ending. Each has ``read(path, options)``."""

# How a file begins, what it is then, the readers that take it, and the remedy for the others.
_SIGNATURES = (
    (
        b"PK\x03\x04",
        "a zip archive",
        ("xlsx", "numpy_files"),
        "Unpack it, or end it in .xlsx or .npz",
    ),
    (b"\x1f\x8b", "gzipped", ("delimited",), "Unpack it, or end it in .csv.gz"),
    (b"PAR1\x15", "a Parquet file", ("parquet",), "End its name in .parquet"),
    (b"\x93NUMPY", "a NumPy array", ("numpy_files",), "End its name in .npy"),
    (b"MATLAB 5.0 MAT", "a MATLAB file", ("matlab",), "End its name in .mat"),
    (b"MATLAB 7.3 MAT", "a MATLAB file", ("matlab",), "End its name in .mat"),
    (b"\x89HDF", "an HDF5 file", ("matlab",), "Save the matrix as .npz or CSV"),
    (b"\xd0\xcf\x11\xe0", "an old or password-protected workbook", (), "Save it as plain .xlsx"),
    (b"%PDF-", "a PDF document", (), "Save the table as CSV"),
    (b"<!doctype html", "a web page", (), "Download the data itself"),
    (b"<html", "a web page", (), "Download the data itself"),
    (b"<?xml", "an XML document", (), "Save the table as CSV or .xlsx"),
    (b"%%MatrixMarket", "a Matrix Market file", (), "Save it with scipy.sparse.save_npz"),
    (b"# Created by Octave", "in Octave's text format", (), "Save it with save -v7"),
    (b"version https://git-lfs", "a Git LFS pointer", (), "Fetch the data with git lfs pull"),
)
_ONLY_FOR = {
    "sep": ("delimited",),
    "encoding": ("delimited",),
    "decimal": ("delimited", "xlsx", "parquet"),
    "header": ("delimited", "xlsx"),
    "sheet": ("xlsx",),
    "matrix": ("matlab", "numpy_files"),
}


def reader_for(path: Path) -> str:
    """The name of the module that reads this file."""
    reader = next((READERS[end] for end in READERS if path.name.lower().endswith(end)), None)
    with path.open("rb") as stream:
        start = stream.read(64).lower()
    if not start:
        raise InputError("It is empty. Save or copy it again.")
    if reader is None:
        raise InputError(
            "Its ending names no format that can be read. Save it as .csv, .tsv or .txt (gzipped "
            "or not), .xlsx, .parquet, .mat, .npy or .npz."
        )
    for signature, kind, readers, remedy in _SIGNATURES:
        if start.startswith(signature.lower()) and reader not in readers:
            raise InputError(f"It is {kind}, whatever its ending says. {remedy}.")
    if reader == "xlsx" and not start.startswith(b"pk"):
        raise InputError("It is not an xlsx workbook. If it is text, end its name in .csv.")
    return reader


def unused_keys(reader: str, options: ReadOptions) -> list[str]:
    """The keys that were set and mean nothing for this format, as in a sweep over several."""
    return [
        f"data.{key}"
        for key, readers in _ONLY_FOR.items()
        if getattr(options, key) is not None and reader not in readers
    ]
