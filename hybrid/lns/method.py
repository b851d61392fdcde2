"""The `lns` method: its one loop, and the neighbourhoods that it takes in turn."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

from flowshop.core.errors import InputError
from flowshop.core.scope import ON_LANES, WITH_FIRST, has_line_rules
from flowshop.core.search import Search, Steps
from flowshop.hybrid.lns import free_order, job_windows, same_order
from flowshop.hybrid.starts.line_starts import anneal_until_feasible
from flowshop.models.reach import started_within_reach


class Neighbourhood(Protocol):
    """One way to free a part of the incumbent, and to solve that."""

    #: Whether the last part was the whole problem.
    was_whole: bool

    def solve(self, count: int) -> bool:
        """Offer what is found in the next part. True if that was solved in full."""

    def adapt(self, solved: bool, improved: bool) -> None:
        """Choose the size of the next part."""


def lns(
    search: Search, *, engine: str | None = None, free: str = "both", size: int | None = None
) -> None:
    """Free a part of the incumbent, keep the order of the rest, and solve that exactly.

    Under free order or on several lines, CP-SAT gets the operations of a span of time, or of
    neighbouring jobs.

    Parameters
    ----------
    engine
        In the same order: ``"bnb"``, ``"cpsat"`` or ``"mip"``. By default the first that takes the
        problem.
    free
        In the same order: a ``"window"`` of neighbouring jobs, which may be reordered; a
        ``"critical"`` subset, whose jobs may go anywhere; or ``"both"`` in turn.
    size
        The number of jobs freed or, where CP-SAT gets those, of operations. By default it grows
        while parts are solved, and shrinks when one is not solved within a fixed effort.
    """
    is_free = search.problem.chooses_units
    obstacle = None if ON_LANES.covers(search.problem) else WITH_FIRST.obstacle(search.problem)
    if engine is None:
        engine = "cpsat" if obstacle else "bnb"
    elif engine == "bnb" and obstacle:
        raise InputError(f"the engine bnb does not support {obstacle}. Use cpsat or mip")
    search.waiting_solver = {"cpsat": "CP-SAT", "mip": "HiGHS"}.get(engine)
    search.warm_start()
    if has_line_rules(search.problem):
        anneal_until_feasible(search, search.remaining)
    search.timetable()
    search.warm_start = lambda: None
    search = started_within_reach(search)
    search.details["subproblems"] = 0
    threads = search.settings.threads if is_free or engine == "bnb" else 1
    search.run([lns_steps(search, stream, engine, free, size) for stream in range(threads)])


def lns_steps(
    search: Search, stream: int, engine: str = "bnb", free: str = "both", size: int | None = None
) -> Steps:
    """One thread's work. It ends if it has solved a part that is the whole problem."""
    opening: AbstractContextManager[Sequence[Neighbourhood]]
    if search.problem.lines > 1 or (search.problem.free_order and has_line_rules(search.problem)):
        opening = nullcontext(job_windows.neighbourhoods(search, stream, size))
    elif search.problem.free_order:
        opening = nullcontext(free_order.neighbourhoods(search, stream, size))
    else:
        opening = same_order.neighbourhoods(search, stream, engine, free, size)
    with opening as neighbourhoods:
        if not neighbourhoods:
            return
        for count in search.rounds():
            neighbourhood = neighbourhoods[count % len(neighbourhoods)]
            value = search.value
            is_solved = neighbourhood.solve(count)
            search.count("subproblems")
            if is_solved and neighbourhood.was_whole:
                return
            neighbourhood.adapt(is_solved, improved=search.value < value)
            yield
