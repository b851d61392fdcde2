"""How much memory this process can still take."""

from flowshop.core.system.control_groups import memory_room


def available_bytes() -> int:
    """The least that the machine, a container or batch job, and `ulimit -v` have left."""
    import psutil

    room = [psutil.virtual_memory().available, *memory_room()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            room.append(limit - process.memory_info().vms)
    return max(0, min(room))
