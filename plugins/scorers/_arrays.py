"""What scorers share in handling arrays that may be sparse."""

from typing import Any

import numpy as np


def dense(array: Any) -> np.ndarray:
    """The array as an ndarray. The caller sees to it that this fits in memory."""
    return array if isinstance(array, np.ndarray) else array.toarray()
