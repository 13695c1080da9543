"""The default QP solver against cvxopt on the dense problems, graphs and matrices included."""

import itertools
from functools import partial
from unittest import mock

import numpy as np

from benchmarks.measure import load, ratio_header, ratio_row, require, timed
from ufsbench import Problem, Selector
from ufsbench.core.ranking import run_post
from ufsbench.numerics import interior_point
from ufsbench.plugins.postprocessors.agrm import AGRM
from ufsbench.plugins.postprocessors.dmrr import DMRR
from ufsbench.plugins.postprocessors.grm import GRM


def weights(X, scores, method, settings, solver):
    problem = Problem(X)
    results = (run_post(method(solver=solver, **setting), problem, scores) for setting in settings)
    return np.maximum([result.values for result in results], 0)


def compare(name, method, settings):
    X = load(name)[0]
    work = partial(weights, X, Selector().fit(X).scores_, method, settings)
    # cvxopt runs at its own default tolerances, which are looser than ours and so favour it.
    with mock.patch.object(interior_point, "_OPTIONS", {"show_progress": False}):
        peer, expected = timed(partial(work, "cvxopt"))
    ours, found = timed(partial(work, "default"))
    gap = np.abs(expected - found).max()
    require(gap < 1e-3, f"{method.name}'s weights on {name} differ by {gap}")
    label = f"{method.__name__}, {name} (d = {X.shape[1]:,})"
    ratio_row(label, peer, ours, f"weights within {gap:.0e}")


def run():
    grid = itertools.product(DMRR.params["lambda1"].grid, DMRR.params["lambda2"].grid)
    convex = [{"lambda1": a, "lambda2": b} for a, b in grid if b <= a + 2]
    ratio_header()
    compare("warpar10p", DMRR, convex)
    for method, name in itertools.product((GRM, AGRM), ("warpar10p", "relathe", "basehock")):
        compare(name, method, [{}])
