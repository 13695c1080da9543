"""Names for versions of code, which change when its results may and not otherwise.

The core and the built-in plugins declare revisions, and tests of pinned results hold them to it.
Any other plugin is known by a digest of its logic.
"""

from __future__ import annotations

import hashlib
import json
from functools import cache
from importlib.resources import files
from typing import Any

from ufsbench.core.registry import Entry
from ufsbench.study.fingerprint.logic import logic_digest
from ufsbench.study.fingerprint.sources import (
    compiled_files,
    installed_files,
    is_builtin,
    sources_of,
)
from ufsbench.support.digest import digest

CORE_REVISION = 1
"""Raise it when a change to the core, such as the evaluation, changes the results of any plugin."""


@cache
def source_digest(plugin: type) -> str:
    """A digest that is the same on every machine that has the same plugin and the same core."""
    return digest(_revisions(plugin), sorted(set(map(logic_digest, sources_of(plugin)))))


@cache
def code_of(entry: Entry) -> str:
    """The name that a result stores for the code that computed it."""
    revisions = _revisions(entry.plugin)
    if is_builtin(entry.plugin):  # as the first release named it, so that the two share a store
        return _first_release()["builtin_code"] if revisions == (1, 1) else digest(revisions)
    logic = set(map(logic_digest, sources_of(entry.plugin, entry.offered_by)))
    logic |= compiled_files(entry.plugin, entry.offered_by) | installed_files(entry.package)
    return digest(revisions, sorted(logic))


@cache
def aliases_of(entry: Entry) -> tuple[str, ...]:
    """What the first release called a plugin's present code: a digest of every byte of it, of
    that release's core, and of the package's version."""
    revisions = _revisions(entry.plugin)
    if is_builtin(entry.plugin) or set(revisions) != {1}:
        return ()
    hashes = {hashlib.sha256(source).hexdigest() for source in sources_of(entry.plugin)}
    hashes.update(_first_release()["core"], _first_release()["plugins"] * (len(revisions) > 1))
    return (digest(entry.version, digest(sorted(hashes))),)


def _revisions(plugin: type) -> tuple[int, ...]:
    """The core's, and that of the built-in class that the plugin is or extends."""
    builtin = [getattr(cls, "revision", 1) for cls in plugin.__mro__ if is_builtin(cls)]
    return CORE_REVISION, *builtin[:1]


@cache
def _first_release() -> dict[str, Any]:
    return json.loads((files(__name__) / "first_release.json").read_bytes())
