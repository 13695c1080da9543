"""Made-up records for the tests of the report."""

import itertools
import zlib

import numpy as np

from ufsbench.results.records import Curve, DataInfo, MethodInfo, Protocol, Record

SHORT = Protocol(counts=(10, 20), repeats=2)
AWKWARD = ["a_b & <c>", "$x$", "=SUM(A1)", "a|b", "Größe é ą 数", "../x", "[1] *50%* #{^~}\\", "_u"]


def data(name, checksum=None, **changes):
    fields = {"n_samples": 50, "n_features": 144, "n_classes": 3, "n_clusters": 3}
    return DataInfo(name, checksum or f"{zlib.crc32(name.encode()):08x}", **fields | changes)


def record(
    where, base, values, *, post="none", params=None, defaults=None, role="method",
    protocol=SHORT, metric="acc", higher=True, labels=True, **fields,
):  # fmt: skip
    """``values`` is one number for all counts, or one each. The parameters are the last step's."""
    info = data(where) if isinstance(where, str) else where
    counts = (info.n_features,) if role == "level" else protocol.counts
    means = tuple(np.broadcast_to(values, len(counts)).tolist())
    setting = (params or {}, (params or {}) if defaults is None else defaults)
    steps = [MethodInfo(base, *setting, role=role), MethodInfo(post)]
    if post != "none":
        steps = [MethodInfo(base, role=role), MethodInfo(post, *setting)]
    curves = {metric: Curve(means, (0.0,) * len(means), higher, labels)}
    fields = {"top": tuple(range(20)), "seconds": {"base": 0.1, "post": 0.2}} | fields
    return Record(info, *steps, protocol, counts, curves, **fields)


def tuned(where, base, curves, **options):
    """A setting k = 1, 2, … for each curve. The first is the default."""
    return [
        record(where, base, curve, params={"k": k}, defaults={"k": 1}, **options)
        for k, curve in enumerate(curves, start=1)
    ]


def draws(where, curves, **options):
    options |= {"role": "control", "defaults": {"draw": 0}}
    return [record(where, "random", c, params={"draw": i}, **options) for i, c in enumerate(curves)]


def study(names=("one", "two"), scorers=("a", "b"), grid=(1.0, 10.0), protocol=SHORT):
    """Each scorer alone and re-ranked over a square grid, with both baselines, on image data."""
    rng = np.random.default_rng(0)
    size, records = len(protocol.counts), []
    for name in names:
        where = data(name, image_shape=(12, 12)) if isinstance(name, str) else name
        for scorer in scorers:
            records.append(record(where, scorer, rng.uniform(0.4, 0.6, size), protocol=protocol))
            records += [
                record(
                    where, scorer, rng.uniform(0.4, 0.6, size), post="re", protocol=protocol,
                    params={"lambda1": one, "lambda2": two}, convex=two <= one,
                    defaults={"lambda1": grid[0], "lambda2": grid[0]},
                    top=tuple(rng.permutation(144)[:20].tolist()),
                )
                for one, two in itertools.product(grid, grid)
            ]  # fmt: skip
        records += draws(where, rng.uniform(0.4, 0.6, (len(grid) ** 2, size)), protocol=protocol)
        records.append(record(where, "all", 0.55, role="level", protocol=protocol))
    return records
