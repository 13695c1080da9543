"""Where to keep what can be made or downloaded again."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path


def cache_folders() -> list[Path]:
    """The folders that may hold cached files: the user's, then the one in the temporary folder."""
    return [folder for folder in (_in_home(), _in_temp(create=False)) if folder]


def writable_cache() -> Path | None:
    """The user's cache folder or, if that takes no files, a private one in the temporary folder."""
    if (folder := _in_home()) and _takes_files(folder):
        return folder
    return folder if (folder := _in_temp(create=True)) and _takes_files(folder) else None


def _in_home() -> Path | None:
    with suppress(RuntimeError):  # the user has no home
        if (folder := user_cache_path("ufsbench")).is_absolute():
            return folder
    return None


def _in_temp(create: bool) -> Path | None:
    """Anyone can take a name there, and compiled code is loaded from the cache, so the folder
    counts only if it is this user's own and nobody else can write to it."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows has a folder for each user
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"ufsbench-cache-{user or 0}")
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        is_private = user is None or (found.st_uid == user and not found.st_mode & 0o022)
        if stat.S_ISDIR(found.st_mode) and is_private:
            return folder
    return None


def _takes_files(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
