"""Writing a report's files, replacing an earlier report's and leaving all others alone."""

import json
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from ufsbench.support.errors import InputError
from ufsbench.support.output import check_output, whole_file

PAGE = "index.html"
MANIFEST = ".ufsbench-report.json"
_OURS = re.compile(r"index\.html|tables/[\w-]+\.(csv|md|tex)|figures/[\w-]+\.(pdf|png)")


def file_stem(name: str, taken: Collection[str]) -> str:
    """A name that is safe on any file system and is not one of those taken."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = base = re.sub(r"[^a-z0-9_]+", "-", letters)[:80].strip("-") or "unnamed"
    number = 1
    while stem in taken:
        number += 1
        stem = f"{base}-{number}"
    return stem


def check_folder(out: Path, names: Iterable[str] = (PAGE,)) -> None:
    """Refuse a folder that cannot be written, or where a name is that of someone else's file."""
    earlier = _earlier(out)
    for name in names:
        check_output(out / name)
        if name not in earlier and (out / name).exists():
            raise InputError(
                f"{out / name} is not from an earlier report and will not be overwritten. Move it, "
                "or name another folder with out=."
            )


def write_folder(out: Path, contents: Mapping[str, bytes]) -> None:
    """The manifest lists each file before it exists, so an interrupted report is cleaned up too."""
    check_folder(out, contents)
    earlier = _earlier(out)
    _write_manifest(out, earlier | set(contents))
    for name, content in contents.items():
        with whole_file(out / name) as scratch:
            scratch.write_bytes(content)
    for stale in (out / name for name in earlier - set(contents)):
        try:
            if not stale.is_dir():
                stale.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot remove {stale}, left by an earlier report: {error.strerror}. Remove it, "
                "or name another folder with out=."
            ) from error
    _write_manifest(out, contents)


def _earlier(out: Path) -> set[str]:
    try:
        names = json.loads((out / MANIFEST).read_text(encoding="utf-8"))["files"]
        return {name for name in names if _OURS.fullmatch(name)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _write_manifest(out: Path, names: Iterable[str]) -> None:
    with whole_file(out / MANIFEST) as scratch:
        scratch.write_text(json.dumps({"files": sorted(names)}, indent=1), encoding="utf-8")
