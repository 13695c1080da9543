"""Files, downloads and arrays in; a validated ``Dataset`` out."""

from typing import TYPE_CHECKING

from ufsbench.support.lazy import lazy_attributes

if TYPE_CHECKING:
    from ufsbench.data.download import fetch
    from ufsbench.data.files import read_file

__all__ = ["fetch", "read_file"]

__getattr__ = lazy_attributes(__name__, {"fetch": "download", "read_file": "files"})
