"""The largest inputs accepted. Readers check them before they allocate anything."""

from flowshop.core.errors import InputError, shown

MAX_JOBS = 50_000
MAX_OPERATIONS = 1_000_000
MAX_SETUPS = 20_000_000
MAX_PARALLEL = 1_000
#: The operations, times the machines of the largest stage.
MAX_UNIT_TIMES = 5_000_000
#: Of downtime, of overtime, and of jobs that come after others: each in all.
MAX_ENTRIES = 100_000
#: Of one machine, from the start to the end of a plan.
MAX_CLOSED_PERIODS = 200_000
MAX_FILE_BYTES = 32_000_000
MAX_JSON_VALUES = 6_000_000
MAX_JSON_LISTS = 1_100_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 2_200_000
MAX_DECIMALS = 9
#: Every objective value stays below this, which leaves 64-bit kernels room to add two of them.
MAX_MAGNITUDE = 2**61
#: Above every time, objective value and count, and still a 64-bit integer.
UNLIMITED = 2**62
#: Decimals are reported as floats, which are exact to 15 digits.
MAX_DECIMAL_MAGNITUDE = 10**15


def check_size(jobs: int, machines: int, levels: int = 1) -> None:
    """Refuse a shop that is empty or larger than the limits."""
    if min(jobs, machines, levels) < 1:
        raise InputError("an instance needs at least one job, one machine and one level")
    if jobs > MAX_JOBS:
        raise InputError(f"too many jobs ({shown(jobs)}): the limit is {MAX_JOBS:,}")
    if jobs * machines * levels > MAX_OPERATIONS:
        raise InputError(
            f"too many operations ({jobs} jobs x {shown(machines)} machines x {shown(levels)} "
            f"levels): the limit is {MAX_OPERATIONS:,}"
        )


def check_count(things: str, count: int) -> None:
    if count > MAX_ENTRIES:
        raise InputError(f"too many {things} ({count:,}): the limit is {MAX_ENTRIES:,}")


def check_parallel_size(operations: int, most_machines: int) -> None:
    """Refuse stages of so many machines that their times would not fit in memory."""
    if most_machines > MAX_PARALLEL:
        raise InputError(
            f"too many machines at a stage ({shown(most_machines)}): the limit is {MAX_PARALLEL:,}"
        )
    if operations * most_machines > MAX_UNIT_TIMES:
        raise InputError(
            f"too many choices ({operations} operations x {most_machines} machines at a stage): "
            f"the limit is {MAX_UNIT_TIMES:,}"
        )


def check_lines_size(operations: int, lines: int) -> None:
    """Like `check_parallel_size`."""
    most = min(MAX_PARALLEL, MAX_UNIT_TIMES // operations)
    if lines > most:
        raise InputError(f"too many lines ({shown(lines)}): for this shop the limit is {most:,}")


def check_setup_size(machines: int, families: int, jobs: int) -> None:
    """Refuse setup matrices that would not fit in memory."""
    if machines * families * jobs > MAX_SETUPS:
        raise InputError(
            f"too many setups ({machines} machines x {families} x {jobs}): the limit is "
            f"{MAX_SETUPS:,}. Give them by product family"
        )
