"""``--help``, for each subcommand."""

from __future__ import annotations

import textwrap
from argparse import Namespace
from dataclasses import fields

from ufsbench.cli.common import registry_with_files
from ufsbench.cli.config.composer import Composer
from ufsbench.data.options import ReadOptions
from ufsbench.report.analysis.rules import RULES
from ufsbench.support.text import text_table

_BENCHMARK = """\
ufsbench: benchmark unsupervised feature selection.

A scorer (base=) ranks the features of a data set (data=), and a post-processor (post=) may
re-rank them. k-means on the top features is then compared with the labels, which no method sees.
Results go to MLflow, and a setting that is already there is not computed again.

  ufsbench                                         the embedded digits; needs no network
  ufsbench post=dmrr base=lapscore data=jaffe      a method with a grid runs all its settings
  ufsbench post=dmrr post.lambda1=100 'post.lambda2=[1,10]' out=results.csv
  ufsbench base=lapscore,mcfs 'post=glob(*)'       commas and glob() sweep any key
  ufsbench data=cells.csv data.label=type          your own file
  ufsbench preset=paper                            a whole study

Commands, each with its own --help:
  ufsbench select     rank a file's features; needs no labels
  ufsbench report     tables, figures and tests from the stored runs
  ufsbench list       the methods with their parameters, the data sets and the metrics
  ufsbench check      test a scorer or post-processor

Groups:
{groups}

Keys (--cfg job shows their values):
  base.KEY, post.KEY   a method's parameter; several values make a grid
  baselines            scorers to run beside the rest, with no post-processor: baselines=random,all
  eval.counts          how many top features to evaluate: eval.counts=10,20,50
  eval.repeats         k-means runs for each count, each of at most eval.max_iter iterations
  eval.init            where k-means starts: random or k-means++
  eval.metrics         {metrics}
  n_clusters           what methods are told; by default the number of classes
  seed                 for the k-means starts and for methods that draw
  jobs                 worker processes; -1 is all cores
  engine.address       a running Dask scheduler, with engine=dask
  timeout              seconds after which a setting is stopped and fails
  force                true computes again what is already stored
  out                  write a row per setting and count to a .csv, .tsv, .xlsx or .parquet file
  plugins              Python files with methods of your own
  tracking.uri         the MLflow store; also tracking.experiment, tracking.enabled

{reading}

Flags:
  --cfg job            print the configuration and run nothing
  --config-dir DIR     more group options, as DIR/GROUP/NAME.yaml
  --traceback          show where an error arose
  -m, --version        -m is accepted, and sweeps do not need it"""

_SELECT = """\
ufsbench select: rank the features of a file. It needs no labels and does not use MLflow.

  ufsbench select data=cells.csv n=50
  ufsbench select data=cells.csv base=lapscore post=dmrr n=50 out=genes.csv reduced=small.csv

Groups:
{groups}

Keys:
  n                    how many features to print and to keep
  base.KEY, post.KEY   a method's parameter; the others keep their defaults
  n_clusters           the number of groups that you expect, for methods that need it
  out                  write the whole ranking to a .csv, .tsv, .xlsx or .parquet file
  reduced              write the top n columns, with the sample names and the labels
  seed, plugins        the seed of methods that draw; Python files with methods of your own

{reading}"""

_REPORT = """\
ufsbench report: compare the runs that are stored in MLflow. Nothing is computed again.

  ufsbench report
  ufsbench report out=report/ rule=transfer

Keys:
  out                  a folder for index.html, tables (CSV, Markdown, LaTeX) and figures
  metric               the metric that leads
  tracking.uri         the MLflow store; also tracking.experiment
  rule                 how a method's setting is chosen in the leading table:
{rules}

Filters, each with one value or several:
  data, base, post, base.KEY, post.KEY, data.scale, n_clusters, seed, checksum,
  eval.counts, eval.repeats, eval.init, eval.max_iter"""

_LIST = """\
ufsbench list [plugins=FILE]: show the scorers and post-processors with their parameters, the data
sets and the metrics, each with the package that it comes from."""

_CHECK = """\
ufsbench check NAME [plugins=FILE] [PARAMETER=VALUE …]: test a scorer or post-processor on small
made-up data. It must run, give finite scores, leave X alone, be deterministic, survive tiny, wide,
duplicated and sparse input, follow a permutation of the columns, and find planted features.
--traceback shows where a failure arose. In a test suite, call ufsbench.check(NAME)."""

_TEXTS = {
    "benchmark": _BENCHMARK,
    "select": _SELECT,
    "report": _REPORT,
    "list": _LIST,
    "check": _CHECK,
}


def run(command: str, flags: Namespace) -> int:
    registry, _ = registry_with_files(flags.overrides)
    composer = Composer("config", flags.config_dir, registry)
    names = ["data", "base", "post"] + ["engine", "preset"] * (command == "benchmark")
    options = {name: composer.options(name) + ["or a path"] * (name == "data") for name in names}
    reading = [[f"data.{field.name}", field.metadata["help"]] for field in fields(ReadOptions)]
    reading.insert(0, ["data.scale".ljust(19), "none, zscore or minmax by feature; unit by sample"])
    print(
        _TEXTS[command].format(
            groups="\n".join(_wrapped(f"  {name:8}", options[name]) for name in names),
            metrics=_wrapped(" " * 23, registry.names("metric")).lstrip(),
            reading="Reading data:\n" + textwrap.indent(text_table(reading), "  "),
            rules=textwrap.indent(text_table(list(RULES.items())), " " * 25),
        )
    )
    return 0


def _wrapped(start: str, words: list[str]) -> str:
    indent = " " * len(start)
    return textwrap.fill(", ".join(words), 100, initial_indent=start, subsequent_indent=indent)
