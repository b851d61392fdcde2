"""Starts for a shop with the rules of real lines, where a sequence may break a limit."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from flowshop.core.search import Search

# Chosen by hand.
#: How often the jobs that miss their deadlines are moved forward.
_ROUNDS = 5
#: The annealing that stands in for `ig` gets this share of the time left.
_SHARE = 0.2
#: With a schedule, it ends after the operations squared over this many slices.
_SLICE_DIVISOR = 100
#: And after at most these.
_MOST_SLICES = 200


def move_late_jobs_forward(search: Search) -> None:
    """Each goes to where the draft ends a job by its deadline, and a little further each time."""
    problem = search.problem
    latest = problem.lowered.latest_ends
    jobs = problem.routes.job[list(latest)]
    deadlines = np.array(list(latest.values()))
    for count in range(1, _ROUNDS + 1):
        if search.solution is not None or not latest or search.halted:
            return
        table = search.draft_timetable()
        ends = np.array(table.completions)
        keys = np.zeros(problem.n)
        keys[table.sequence] = np.sort(ends)
        is_late = ends[jobs] > deadlines
        keys[jobs[is_late]] = np.minimum(keys[jobs], deadlines)[is_late] * (
            1 - count / (2 * _ROUNDS)
        )
        search.offer(
            problem.allowed_like(np.argsort(keys, kind="stable").tolist()), "deadlines first"
        )


def short_annealing(search: Search) -> None:
    """Long enough to be near the optimum on the shops that can be proved."""
    from flowshop.heuristics.annealing.rounds import new_annealing

    slices = min(len(search.problem.routes.job) ** 2 // _SLICE_DIVISOR + 30, _MOST_SLICES)
    phase = search.phase(time_limit=_SHARE * search.remaining, iterations=slices)
    phase.adopt(search.findings())
    if not phase.done:
        phase.run([islice(new_annealing(phase).steps(0), slices)])


def anneal_until_feasible(search: Search, seconds: float) -> None:
    from flowshop.heuristics.annealing.rounds import new_annealing

    def steps(stream: int) -> Iterator[None]:
        for _ in shared.steps(stream):
            if search.solution is not None:
                return
            yield

    if search.solution is None:
        phase = search.phase(time_limit=seconds)
        shared = new_annealing(phase)
        phase.run_on_each_thread(steps)
        if shared.best is not None:
            search.draft = shared.best_sequence()
