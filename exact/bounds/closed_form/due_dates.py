"""Bounds on the late jobs and on the greatest tardiness, from one stage at a time.

A job's due date less its tail is when it has to leave the stage. They assume no order of the jobs.
"""

import heapq
import math
from fractions import Fraction

import numpy as np

from flowshop.core.problem import Problem
from flowshop.exact.bounds.closed_form.lone_jobs import lone_completions
from flowshop.exact.bounds.closed_form.stages import Load, latest_end, loads


def max_tardiness_bound(problem: Problem) -> int:
    """The `stage_bound` on the makespan, with each tail shortened by its job's due date."""
    best = 0
    for load in loads(problem):
        has_due = problem.weights[load.job] > 0
        tails = load.tails - problem.due[load.job]
        if has_due.any():
            parts = (part[has_due] for part in (load.job, load.heads, load.spans, tails))
            best = max(best, latest_end(Load(load.units, *parts)))
    return best


def late_jobs_bound(problem: Problem) -> int:
    """The jobs that are late even alone, and those of the others for which a stage has no room."""
    is_hopeless = lone_completions(problem) > problem.due
    weights = np.where(is_hopeless, 0, problem.weights).tolist()
    crowded_out = max(_weight_crowded_out(problem, load, weights) for load in loads(problem))
    return sum(problem.weights[is_hopeless].tolist()) + crowded_out


def _weight_crowded_out(problem: Problem, load: Load, weights: list[int]) -> int:
    """Take the jobs by their due dates, and drop the least valuable work when there is too much.

    With equal weights that is the rule of Moore (1968), which drops whole jobs. Otherwise a part of
    a job may be dropped, which solves the linear relaxation.
    """
    work: dict[int, int] = {}
    due_here: dict[int, int] = {}
    for job, span, tail in zip(load.job.tolist(), load.spans.tolist(), load.tails.tolist()):
        if weights[job] and span:
            work[job] = work.get(job, 0) + span
            due_here[job] = problem.due.item(job) - tail  # that of its last visit stands
    opens = np.sort(load.heads)[: load.units].tolist()
    drops_whole_jobs = len({weights[job] for job in work}) == 1
    kept: list[tuple[Fraction, int]] = []  # weight for each unit of work, and the work
    total = 0
    lost = Fraction(0)
    for job in sorted(work, key=due_here.__getitem__):
        heapq.heappush(kept, (Fraction(weights[job], work[job]), work[job]))
        total += work[job]
        room = sum(max(due_here[job] - moment, 0) for moment in opens)
        while total > room:
            worth, amount = heapq.heappop(kept)
            dropped = amount if drops_whole_jobs else min(amount, total - room)
            total -= dropped
            lost += worth * dropped
            if dropped < amount:
                heapq.heappush(kept, (worth, amount - dropped))
    return math.ceil(lost)
