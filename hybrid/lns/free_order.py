"""`lns` under free order: windows of the incumbent, solved by CP-SAT."""

import math
from collections.abc import Callable

import numpy as np

from flowshop.core.numbers import Ints
from flowshop.core.rules.kinds import NO_OPERATION
from flowshop.core.search import Search, Steps
from flowshop.core.timing.timetable import Timetable

# Chosen by hand.
#: The operations in the first window.
_FIRST_SIZE = 30.0
#: The factor by which a window grows or shrinks.
_GROWTH = 1.1
#: CP-SAT gets these seconds for a window.
_SECONDS = 0.1
#: Where iterations are counted, it gets this many of its own instead.
_ITERATIONS = 3


def lns(search: Search, *, size: int | None = None) -> None:
    """Free the operations of a span of time, or of neighbouring jobs, and solve that exactly.

    Parameters
    ----------
    size
        The number of operations freed. By default it grows while windows are solved, and shrinks
        when one is not solved within a fixed effort.
    """
    search.waiting_solver = "CP-SAT"
    search.begin()
    search.details["subproblems"] = 0
    search.run([window_steps(search, stream, size) for stream in range(search.settings.threads)])


def window_steps(search: Search, stream: int, size: int | None = None) -> Steps:
    """One thread's windows. It ends if it has solved one that holds every operation."""
    random = search.random(stream)
    operations = len(search.problem.routes.job)
    sizes = dict.fromkeys(ORDERS, size or _FIRST_SIZE)
    for count in search.rounds():
        table = search.timetable()
        ordered = ORDERS[count % len(ORDERS)]
        length = min(math.ceil(sizes[ordered]), operations)
        first = int(random.integers(-length // 2, operations - length // 2))
        first = min(max(first, 0), operations - length)
        is_solved = _solve(search, table, ordered(table), range(first, first + length), count)
        search.count("subproblems")
        if is_solved and length == operations:
            return
        if size is None:
            sizes[ordered] = min(sizes[ordered] * _GROWTH ** (1 if is_solved else -1), operations)
        yield


def _by_time(table: Timetable) -> Ints:
    return table.operation


def _by_job(table: Timetable) -> Ints:
    """Job by job. An operation that waits for a later job is listed with that one."""
    turn = table.position.tolist()
    waits_for = zip(table.previous_on_machine.tolist(), table.previous_of_job.tolist())
    for place, previous in enumerate(waits_for):
        turn[place] = max(turn[other] for other in (place, *previous) if other != NO_OPERATION)
    return table.operation[np.argsort(turn, kind="stable")]


ORDERS: tuple[Callable[[Timetable], Ints], ...] = (_by_time, _by_job)


def _solve(search: Search, table: Timetable, order: Ints, window: range, seed: int) -> bool:
    """Offer what CP-SAT finds. True if it solved the window in full."""
    from flowshop.models.cpsat.solver import run_on_window
    from flowshop.models.cpsat.window import WindowModel

    formulation = WindowModel(table, order, window.start, window.stop)
    is_counted = search.settings.iterations is not None
    search.waiting_solver = None
    effort = {"iterations": _ITERATIONS} if is_counted else {"time_limit": _SECONDS}
    phase = search.phase(gap=0.0, threads=1, seed=search.settings.seed + seed, **effort)
    found, is_solved = run_on_window(formulation, phase)
    if found is not None:
        search.offer_timetable(found, "lns")
        search.retime(found)  # an equal schedule gives the next windows something new
    return is_solved
