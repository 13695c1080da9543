"""``ufsbench leaderboard``: read the keys, run the methods of ``also=``, and show the standing."""

from __future__ import annotations

import gc
import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ufsbench.cli.common import as_path
from ufsbench.core.registry import Registry
from ufsbench.leaderboard.entries import LeaderboardEntries, LeaderboardScope
from ufsbench.leaderboard.result_file import result_paths
from ufsbench.leaderboard.standing import Leaderboard
from ufsbench.leaderboard.text import leaderboard_text
from ufsbench.report.analysis.rules import DEFAULT
from ufsbench.report.analysis.wording import listed
from ufsbench.report.folder import PAGE
from ufsbench.results.records import Record
from ufsbench.study.plan import StudyPart
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.text import count, printable

STUDY_KEYS = ("tracking.uri", "tracking.experiment", "plugins")
_NARROWING = ("suite", "data", "kind", "task")
_OWN_KEYS = (*_NARROWING, "rule", "out", "add")
_RUNNING = ("also", "plugins", "label", "jobs", "engine", "force", "tracking")
_FIXED = ("seed", "eval", "n_clusters", "timeout", "grid", "data", "task")
"""These keys of a study, and those below them, are part of how the shipped results were run."""


def run(flags: Namespace) -> int:
    own, study_words = _split(flags.overrides)
    lists = {key: own[key].strip("[]").split(",") for key in _NARROWING if key in own}
    names = {key: [name.strip() for name in typed] for key, typed in lists.items()}
    scope = LeaderboardScope(**names, rule=own.get("rule", DEFAULT))
    out, registry = as_path(own.get("out")), Registry()
    files = result_paths(own.get("add", ""))
    typed = dict(word.split("=", 1) for word in study_words)
    if out:
        from ufsbench.leaderboard.page.files import check_files

        check_files(out, re.findall(r"[\w-]+", typed.get("also", "")))
    status, ending = 0, list[str]()
    if "also" in typed or files:
        entries = LeaderboardEntries(scope, registry, files=files)
        if "also" in typed or "plugins" in typed or entries.recomputable():
            status, ending = _add_methods(entries, study_words, flags)
        again = shlex.join(["ufsbench", "leaderboard", *study_words, "suite=broad"])
        board = replace(Leaderboard.of(entries), confirming=again)
    else:
        if study_words:
            print("Warning: without also=NAME, nothing is computed.", file=sys.stderr)
        with _no_collection():
            board = Leaderboard.shipped(scope, registry)
    print(f"{leaderboard_text(board)}\n")
    print("\n".join([*ending, _write(board, out)]))
    return status or int(not board.agrees)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Making thousands of records would set off the garbage collector again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


def _split(words: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """The leaderboard's own keys, read without Hydra as that is slow to import, and a study's."""
    own, study_words = {}, []
    for word in words:
        key, _, text = word.partition("=")
        top = key.partition(".")[0]
        if not text:
            raise InputError(f"{word!r} is not of the form key=value, such as suite=quick.")
        if key in _OWN_KEYS:
            own[key] = text
        elif top in _RUNNING or (top in ("base", "post") and key.count(".") > 1):
            study_words.append(word)
        elif top in ("base", "post", "baselines"):
            raise InputError(
                f"The leaderboard does not take {key}=. Add a method with also=NAME, and set its "
                "parameters with base.NAME.KEY= or post.NAME.KEY=."
            )
        elif top in _FIXED:
            raise InputError(
                f"{key} cannot be set here, as a result is compared with the shipped ones only if "
                "it was run as they were. For another protocol, run a study with its own baselines."
            )
        else:
            raise unknown("key", key, [*_OWN_KEYS, *_RUNNING])
    return own, study_words


def _add_methods(
    entries: LeaderboardEntries, words: Sequence[str], flags: Namespace
) -> tuple[int, list[str]]:
    """Run the user's methods as a study. Return the exit status, and the lines to end with."""
    from ufsbench.cli.benchmark import execute_study, plan_study
    from ufsbench.cli.config import Sweep
    from ufsbench.cli.summary import describe_failures
    from ufsbench.leaderboard.joining import joining_configs, only_joining, unrepeatable_methods
    from ufsbench.study.settings import installed_versions
    from ufsbench.tracking.history import read_histories
    from ufsbench.tracking.location import Location

    registry = entries.registry
    without_file = Namespace(**vars(flags) | {"config_name": None})
    config, *others = Sweep("config", without_file, registry).configs(words)
    if others:
        raise InputError("A leaderboard is one study, so label, jobs and the like take one value.")
    if any(word.startswith("also=") for word in words) and not config["also"]:
        raise InputError("also= names no method. Give it one, as in also=mine plugins=mine.py.")

    def anew(parts: Sequence[StudyPart]) -> list[Record]:
        untracked = replace(study, parts=parts, experiment=None)
        return execute_study(untracked, registry, quiet=True)[0].records

    computed = reused = failed = 0
    where_to_browse = ""
    for own in [config, *(config | keys for keys in entries.recomputable())]:
        if not own["also"]:
            continue
        study = plan_study(joining_configs(own, entries), registry)
        study = replace(study, parts=only_joining(study.parts, own, entries))
        results, where_to_browse = execute_study(study, registry)
        if results.failures:
            print(f"\n{describe_failures(results.failures, flags.traceback)}", file=sys.stderr)
        print(file=sys.stderr)
        histories = {}
        if study.experiment:
            store = Location.of(study.uri), study.experiment
            histories = read_histories(*store, results.records, installed_versions(registry))
        entries.add_study(study.parts, results, histories)
        entries.unrepeatable |= unrepeatable_methods(study.parts, results.records, anew)
        computed, failed = computed + results.computed, failed + len(results.failures)
        reused += len(results.records) - results.computed
    tally = f"{count(computed, 'setting')} computed, {reused:,} already done."
    return int(bool(failed)), list(filter(None, [tally, where_to_browse]))


def _write(board: Leaderboard, out: Path | None) -> str:
    """Write any files, and return the last line."""
    if out is None:
        return "Add out=DIR for a page with every data set, or also=NAME to add your own method."
    from ufsbench.leaderboard.page.files import write_files

    return printable(f"Wrote {out / PAGE}, with {listed(write_files(out, board))} beside it.")
