"""MATLAB files, of which those of version 7.3 are HDF5."""

from importlib import import_module
from pathlib import Path

from ufsbench.core.dataset import Dataset
from ufsbench.data.options import ReadOptions


def read(path: Path, options: ReadOptions) -> Dataset:
    with path.open("rb") as stream:
        start = stream.read(520)
    is_hdf5 = start.startswith(b"MATLAB 7.3") or b"\x89HDF" in (start[:4], start[512:516])
    return import_module(f"{__name__}.version{73 if is_hdf5 else 5}").read(path, options)
