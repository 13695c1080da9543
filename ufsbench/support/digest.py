"""Short names for values."""

import hashlib
import json
from typing import Any


def digest(*values: Any) -> str:
    """A short digest of values that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:24]
