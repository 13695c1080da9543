"""Finding a public file on this machine, or else downloading it.

The cache has a folder for each address, since two addresses may end in the same name.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ufsbench.data.download_names import is_readable, name_after, name_in
from ufsbench.support.cache import cache_folders, writable_cache
from ufsbench.support.errors import InputError

_first_asked: dict[tuple[str | None, ...], str] = {}
"""The address that a bare name in UFSBENCH_DATA or on the mirror has been taken to stand for."""


def fetch(url: str, *, sha256: str | None = None, terms: str = "") -> Path:
    """The local copy of a file: from ``UFSBENCH_DATA``, from the cache, or newly downloaded.

    ``terms`` names the source and its terms, and is shown before a download. With
    ``UFSBENCH_OFFLINE=1`` nothing is downloaded. ``UFSBENCH_MIRROR`` replaces the URL's folder.
    """
    name, key = name_in(url), hashlib.sha256(url.encode()).hexdigest()[:16]
    names, sha256 = [name, url.rpartition("/")[2]], sha256.lower() if sha256 else None
    folder, mirror = os.environ.get("UFSBENCH_DATA"), os.environ.get("UFSBENCH_MIRROR")
    is_first = _first_asked.setdefault((folder, mirror, name.lower()), url) == url
    goes_by_name = is_first or bool(sha256)
    if folder:
        mine = Path(os.path.expanduser(folder))
        if found := _files(mine / key) or _files(mine, names if goes_by_name else []):
            if _matches(found[0], sha256):
                return _readable(found[0], name, key)
            raise InputError(
                f"{found[0]} has the wrong checksum. Replace it with {url}, or remove it. If it is "
                f"another file of the same name, put this one in {mine / key}."
            )
    caches = [cache / "data" for cache in cache_folders()]
    copies = [path for cache in caches for path in _files(cache / key)]
    if sha256:  # which proves a file wherever it came from
        copies += [p for c in caches for at in (c, *_listing(c)) for p in _files(at, names)]
    if path := next((path for path in copies if _matches(path, sha256)), None):
        return _readable(path, name, key)

    if folder:
        place = f"{folder if goes_by_name else Path(folder, key)}"
    else:
        place = f"{caches[0] / key} or in a folder" if caches else "a folder"
        place += " that UFSBENCH_DATA names"
    if mirror:
        last = quote(name) if is_readable(name) else names[1]
        url = "/".join([mirror.rstrip("/"), *([] if goes_by_name else [key]), last])
    by_hand = f"Download {url} and put it in {place}."
    if os.environ.get("UFSBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        state = "is damaged" if copies else "is not on this machine"
        raise InputError(f"{name} {state}, and UFSBENCH_OFFLINE is set. {by_hand} {terms}".strip())
    print(f"Downloading {url}\n{terms}".strip(), file=sys.stderr)
    try:
        return _keep(key, lambda file: _download(url, sha256, name, file))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot download {name}: {_reason(error)}. {by_hand}") from error


def _keep(key: str, write: Callable[[Path], str]) -> Path:
    """Put a file in the cache once it is whole. ``write`` makes it and returns its name."""
    if (cache := writable_cache()) is None:
        raise OSError("no folder can be written to. Name one in XDG_CACHE_HOME")
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        target = cache / "data" / key / write(file := Path(scratch, "part"))
        target.parent.mkdir(parents=True, exist_ok=True)
        return file.replace(target)


def _download(url: str, sha256: str | None, name: str, file: Path) -> str:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    responses: list[Any] = []
    hooks = {"response": lambda response, **_: responses.append(response)}
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=(10, 60), hooks=hooks)
    pooch.retrieve(url, sha256, file.name, file.parent, downloader=downloader)
    return name_after(name, file, responses[-1])


def _readable(path: Path, name: str, key: str) -> Path:
    """The file, or a copy under a better name if it was saved as, say, ``a.mat?download=1``."""
    if is_readable(path.name) or not is_readable(better := name_after(name, path)):
        return path

    def copy(file: Path) -> str:
        shutil.copyfile(path, file)
        return better

    with suppress(OSError):
        return _keep(key, copy)
    return path


def _reason(error: Exception) -> str:
    import requests

    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "the server cannot be reached"
    return "what arrived has the wrong checksum" if "hash of" in str(error) else str(error)


def _files(folder: Path, names: Sequence[str] | None = None) -> list[Path]:
    """A folder's files, or those of some names in any letter case, the exact spelling first."""
    found = _listing(folder)
    if names is not None:
        found = [p for name in names for p in found if p.name.lower() == name.lower()]
        found.sort(key=lambda path: path.name not in names)
    return list(filter(os.path.isfile, found))


def _listing(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return []


def _matches(path: Path, sha256: str | None) -> bool:
    return sha256 is None or hashlib.sha256(path.read_bytes()).hexdigest() == sha256
