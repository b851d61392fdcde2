"""The chain of operations that decides the makespan."""

from collections import deque

from flowshop.core.recurrence import Timing


def critical_path(timing: Timing) -> list[int]:
    """Indices into `timing.visits`, from time 0 or a release date to the last end.

    Each operation starts when it does because of the one before it in the chain.
    """
    problem, visits = timing.problem, timing.visits
    blocking, no_wait = "blocking" in problem.constraints, "no-wait" in problem.constraints
    causes: list[list[int]] = [[] for _ in visits]
    origins = set()
    of_job: dict[int, int] = {}
    on_machine: dict[int, int] = {}
    for index, (_, job, k, start, _, setup) in enumerate(visits):
        if job in of_job and visits[of_job[job]][4] == start:
            causes[index].append(of_job[job])
            if no_wait:  # an operation may be held back by a later one of its job
                causes[of_job[job]].append(index)
        if k in on_machine:
            held = blocking and k + 1 < problem.m  # until that job starts on the next machine
            before = on_machine[k] + held
            if visits[before][3 if held else 4] + setup == start:
                causes[index].append(before)
        released = job not in of_job and start == problem.release[job]
        if released or (k not in on_machine and start == setup):
            origins.add(index)
        of_job[job] = on_machine[k] = index

    last = max(range(len(visits)), key=lambda index: (visits[index][4], index))
    leads_to: dict[int, int | None] = {last: None}
    frontier = deque([last])
    while (index := frontier.popleft()) not in origins:
        for cause in causes[index]:
            if cause not in leads_to:
                leads_to[cause] = index
                frontier.append(cause)
    path = [index]
    while (following := leads_to[path[-1]]) is not None:
        path.append(following)
    return path
