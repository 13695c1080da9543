"""The parameter ``neighbours`` of the methods that can take very many samples."""

from importlib.util import find_spec
from typing import Any

import ufsbench

NEIGHBOURS = ufsbench.param(
    "exact", choices=["exact", "approximate"], help="the search among the samples"
)


class ChecksForFaiss:
    """Refuses ``neighbours=approximate`` without its library, before any data is read."""

    neighbours: str

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        if self.neighbours == "approximate" and not find_spec("faiss"):
            raise ufsbench.InputError(
                "neighbours=approximate needs faiss, which is not installed. "
                "Run: pip install faiss-cpu"
            )
