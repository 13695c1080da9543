"""Which version of each plugin is the current one, as noted in an experiment's tags.

A report may be made where a plugin is not installed. So a study notes the code that it used last,
and any other name, or alias, that an earlier release gave to the same code.
"""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ufsbench.results.records import Record
from ufsbench.results.versions import Name, Version, Versions, versions_in

_ALIAS = "ufsbench.same_code."
_LAST_USED = "ufsbench.last_code."


def aliases_in(tags: Mapping[str, str]) -> dict[str, str]:
    """For each alias, today's name for the same code."""
    return {key.removeprefix(_ALIAS): code for key, code in tags.items() if key.startswith(_ALIAS)}


def code_tags(
    tags: Mapping[str, str], versions: Iterable[Version], is_stored: Callable[[str], bool]
) -> dict[str, str]:
    """The tags that a study with these versions must add or change.

    An alias is noted if a stored run has it. The code is noted for a third party's plugin, and for
    a built-in one only if a third party's has had its name.
    """
    last = _last_used(tags)
    new: dict[str, str] = {}
    for version in versions:
        for alias in version.aliases:
            if _ALIAS + alias not in tags and is_stored(alias):
                new[_ALIAS + alias] = version.code
        _, noted = last.get(version.name, (0, None))
        is_noted = noted and (noted.code, _package(noted)) == (version.code, _package(version))
        if not is_noted and (noted or _package(version) not in ("", "ufsbench")):
            note = {"code": version.code, "origin": version.origin, "since": time.time()}
            new[_LAST_USED + ".".join(version.name)] = json.dumps(note)
    return {key: value for key, value in new.items() if tags.get(key) != value}


def versions_for_reading(
    tags: Mapping[str, str], records: Sequence[Record], installed: Sequence[Version]
) -> Versions:
    """Today's code is the installed one or, for a plugin that is not installed, that used last."""
    unlinked = {alias: version.code for version in installed for alias in version.aliases}
    versions = Versions(aliases=unlinked | aliases_in(tags))
    uses = [(record.created, version) for record in records for version in versions_in(record)]
    defaults = {}
    origins: dict[Name, str] = {}
    for _, used in sorted([*uses, *_last_used(tags).values()], key=lambda use: use[0]):
        code = versions.aliases.get(used.code, used.code)
        if used.defaults is not None:
            defaults[used.name, code] = used.defaults
        origins[used.name] = _package(used) or origins.get(used.name, "")
        versions.add([replace(used, code=code, defaults=defaults.get((used.name, code)))])
    versions.add(v for v in installed if origins.get(v.name) in ("", _package(v)))
    return versions


def _last_used(tags: Mapping[str, str]) -> dict[Name, tuple[float, Version]]:
    found = {}
    for key in (key for key in tags if key.startswith(_LAST_USED)):
        group, _, name = key.removeprefix(_LAST_USED).partition(".")
        with suppress(KeyError, TypeError, ValueError):  # the tag was edited
            note = json.loads(tags[key])
            version = Version((group, name), note["code"], note["origin"])
            found[group, name] = float(note["since"]), version
    return found


def _package(version: Version) -> str:
    return version.origin.rsplit(" ", 1)[0]
