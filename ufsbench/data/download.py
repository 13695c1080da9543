"""Finding a public file on this machine, or else downloading it."""

import hashlib
import os
import sys
from pathlib import Path

from platformdirs import user_cache_path

from ufsbench.support.errors import InputError


def fetch(url: str, *, sha256: str | None = None, terms: str = "") -> Path:
    """The local copy of a file: from ``UFSBENCH_DATA``, from the cache, or newly downloaded.

    ``terms`` names the source and its terms, and is shown before a download. With
    ``UFSBENCH_OFFLINE=1`` nothing is downloaded. ``UFSBENCH_MIRROR`` replaces the URL's folder.
    """
    name = url.rpartition("/")[2]
    if mirror := os.environ.get("UFSBENCH_MIRROR"):
        url = f"{mirror.rstrip('/')}/{name}"
    if (folder := os.environ.get("UFSBENCH_DATA")) and (path := _find(folder, name)):
        if not _matches(path, sha256):
            raise InputError(f"{path} has the wrong checksum. Replace it with {url}, or remove it.")
        return path
    cache = user_cache_path("ufsbench") / "data"
    if (path := _find(cache, name)) and _matches(path, sha256):
        return path
    by_hand = f"Download {url} and put it in {folder or cache} (or the folder in UFSBENCH_DATA)."
    if os.environ.get("UFSBENCH_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        state = "is damaged" if path else "is not on this machine"
        raise InputError(f"{name} {state}, and UFSBENCH_OFFLINE is set. {by_hand} {terms}".strip())
    print(f"Downloading {url}\n{terms}".strip(), file=sys.stderr)
    try:
        return _download(url, sha256, cache / name)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot download {name}: {_reason(error)}. {by_hand}") from error


def _download(url: str, sha256: str | None, target: Path) -> Path:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    target.parent.mkdir(parents=True, exist_ok=True)
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=(10, 60))
    return Path(pooch.retrieve(url, sha256, target.name, target.parent, downloader=downloader))


def _reason(error: Exception) -> str:
    import requests

    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "the server cannot be reached"
    return "what arrived has the wrong checksum" if "hash of" in str(error) else str(error)


def _find(folder: str | Path, name: str) -> Path | None:
    """The file of that name in any letter case, the exact spelling first."""
    folder = Path(folder).expanduser()
    paths = [folder / name, *(p for p in folder.glob("*") if p.name.lower() == name.lower())]
    return next((path for path in paths if path.is_file()), None)


def _matches(path: Path, sha256: str | None) -> bool:
    return sha256 is None or hashlib.sha256(path.read_bytes()).hexdigest() == sha256
