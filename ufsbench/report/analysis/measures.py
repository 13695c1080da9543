"""The measures of the overall order. To add one, add a line; its metric says which way it runs."""

from typing import NamedTuple

from ufsbench.report.analysis.results import CLUSTER, HOLDOUT, PROBES


class Measure(NamedTuple):
    """A metric under a task. ``key`` names it in files, and ``title`` for a reader.

    One that does not ``decide`` is only shown. One ``on_planted`` takes only the planted data sets,
    which enter the others only if there are no more.
    """

    key: str
    title: str
    task: str
    metric: str
    meaning: str
    decides: bool = True
    on_planted: bool = False


MEASURES = [
    Measure("cluster_acc", "Cluster ACC", CLUSTER, "acc", "clustering the rows that it saw"),
    Measure("holdout_acc", "Unseen ACC", HOLDOUT, "acc", "clustering unseen rows"),
    Measure("holdout_nn_acc", "Unseen 1-NN", HOLDOUT, "nn_acc", "classifying unseen rows"),
    Measure("holdout_explained", "Explained", HOLDOUT, "explained", "predicting all columns"),
    Measure("probes_recovery", "Probes recovery", PROBES, "recovery", "avoiding shuffled columns"),
    Measure("planted_recovery", "Planted recovery", CLUSTER, "recovery", "finding planted columns",
            decides=False, on_planted=True),
    Measure("stability", "Stability", HOLDOUT, "stability", "choosing alike on two halves",
            decides=False),
    Measure("cross_batch_acc", "Across batches", HOLDOUT, "cross_batch_acc",
            "classifying unseen rows by those of other batches", decides=False),
    Measure("batch_share", "Batch share", HOLDOUT, "batch_share",
            "the chosen columns' variance that lies between batches", decides=False),
]  # fmt: skip
