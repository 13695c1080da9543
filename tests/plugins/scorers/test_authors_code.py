"""SPEC, UDFS, RSR and NDFS against the scores of their authors' code."""

import oracle
import pytest
from helpers import scores

from ufsbench.plugins.scorers.ndfs import NDFS
from ufsbench.plugins.scorers.rsr import RSR
from ufsbench.plugins.scorers.spec import SPEC
from ufsbench.plugins.scorers.udfs import UDFS


def gap(cls, params, theirs, **more):
    setting = {key: value for key, value in params.items() if key in cls.params}
    return oracle.gap(scores(oracle.X, cls(**setting | more)), theirs)


@pytest.mark.parametrize(("params", "theirs"), oracle.rows("spec"))
def test_spec(params, theirs):
    assert gap(SPEC, params, theirs) < 1e-10


@pytest.mark.parametrize(("params", "theirs"), oracle.rows("udfs"))
def test_udfs(params, theirs):
    """Each of our passes refines the eigenvectors to 1e-4 only, which the later ones make good."""
    limit = 1e-5 if params["iterations"] == 1000 else 1e-4
    assert gap(UDFS, params, theirs, tol=0, max_iter=params["iterations"]) < limit


@pytest.mark.parametrize(("params", "theirs"), oracle.rows("rsr"))
def test_rsr(params, theirs):
    """Ours takes longer steps to the same minimum, which their 50 passes have not yet reached."""
    limit = 1e-4 if params["iterations"] == 1500 else 0.05
    assert gap(RSR, params, theirs, tol=1e-12, max_iter=1500) < limit


@pytest.mark.parametrize(("params", "theirs"), oracle.rows("ndfs"))
def test_ndfs(params, theirs):
    assert gap(NDFS, params, theirs, tol=0, max_iter=params["iterations"]) < 2e-5
