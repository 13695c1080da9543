"""What GRM and AGRM share."""

from __future__ import annotations

import ufsbench
from ufsbench import numerics

EXEMPT = {"planted": "it minimises redundancy, and features of one cluster structure are redundant"}


def redundancy(problem: ufsbench.Problem) -> numerics.Redundancy:
    """A, the squared correlations between the features."""
    return numerics.Redundancy(problem.matrix)
