"""Clearing the kernels that an upgrade has left behind.

Several installations may share one cache, so each folder notes which one it belongs to.
"""

import contextlib
import os
import re
from pathlib import Path

_OWNER = ".installation"
_FOLDER_NAME = re.compile(r"[0-9a-f]{16}")
#: A kernel's, a draft's, or the owner's. The user may keep other files there.
_FILE_NAME = re.compile(rf".+-[0-9a-f]{{16}}|\.[0-9a-f]{{16}}|{re.escape(_OWNER)}")


def clear_beside(folder: Path, installation: Path) -> None:
    """Mark a folder as this installation's, and remove those that no installation needs."""
    with contextlib.suppress(OSError):
        (folder / _OWNER).write_bytes(bytes(installation))
        for other in folder.parent.iterdir():
            if other != folder and _is_stale(other, installation):
                _remove(other)


def _is_stale(folder: Path, installation: Path) -> bool:
    """Those of the first releases name no installation."""
    if not _FOLDER_NAME.fullmatch(folder.name) or folder.is_symlink() or not folder.is_dir():
        return False
    try:
        owner = Path(os.fsdecode((folder / _OWNER).read_bytes()))
    except FileNotFoundError:
        return True
    return owner == installation or not owner.exists()


def _remove(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for file in folder.iterdir():
            if _FILE_NAME.fullmatch(file.name):
                file.unlink()
        folder.rmdir()
