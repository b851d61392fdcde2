"""The limits that a container or a batch job sets, which Linux keeps in control groups.

A limit may stand on the process's own group, or on any group above it.
"""

import contextlib
import math
from pathlib import Path
from typing import NamedTuple

_ROOT = Path("/")


class _MemoryFiles(NamedTuple):
    controller: str
    limit: str
    use: str
    idle_cache: str  # the line of memory.stat for the page cache that is given up on demand


# Each has version 2 of the control groups, and then version 1.
_MEMORY_FILES = (
    _MemoryFiles("", "memory.max", "memory.current", "inactive_file"),
    _MemoryFiles("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
_QUOTA_FILES = {"": ["cpu.max"], "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}


def memory_room(root: Path = _ROOT) -> list[int]:
    """The bytes left under each limit."""
    room = []
    for files in _MEMORY_FILES:
        for folder in _folders(root, files.controller):
            with contextlib.suppress(OSError, ValueError):  # no such file, or the limit "max"
                limit = int((folder / files.limit).read_text())
                used = int((folder / files.use).read_text())
                room.append(limit - used + _statistic(folder, files.idle_cache))
    return room


def core_quotas(root: Path = _ROOT) -> list[int]:
    """The cores that each quota allows, rounded up."""
    cores = []
    for controller, names in _QUOTA_FILES.items():
        for folder in _folders(root, controller):
            with contextlib.suppress(OSError, ValueError):  # no such file, or the quota "max"
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    cores.append(math.ceil(quota / period))
    return cores


def _folders(root: Path, controller: str) -> set[Path]:
    """Of this process's groups, and of those above them."""
    groups = {Path()}
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                groups |= {group, *group.parents}
    return {root / "sys/fs/cgroup" / controller / group for group in groups}


def _statistic(folder: Path, name: str) -> int:
    """0 if it is not given."""
    try:
        lines = (folder / "memory.stat").read_text().splitlines()
    except OSError:
        return 0
    return int(dict(map(str.split, lines)).get(name, 0))
