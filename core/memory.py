"""How much memory this process can still take."""

import contextlib
from pathlib import Path

#: A control group's files for its limit and its use: version 2, then version 1.
_CGROUP_FILES = (
    ("", "memory.max", "memory.current"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
)


def available_bytes() -> int:
    """The least that the machine, a container or batch job, and `ulimit -v` have left."""
    import psutil

    room = [psutil.virtual_memory().available, *_cgroup_room()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            room.append(limit - process.memory_info().vms)
    return max(0, min(room))


def _cgroup_room(root: Path = Path("/")) -> list[int]:
    """Under each limit of this process's control groups and of those above them."""
    groups = {Path()}
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            group = Path(line.rpartition(":")[2].lstrip("/"))
            groups |= {group, *group.parents}
    room = []
    for controller, limit, use in _CGROUP_FILES:
        for group in groups:
            folder = root / "sys/fs/cgroup" / controller / group
            with contextlib.suppress(OSError, ValueError):  # no such file, or the limit "max"
                room.append(int((folder / limit).read_text()) - int((folder / use).read_text()))
    return room
