"""What a user's algorithm answers: one solution, or one whenever it improves."""

import inspect
import itertools
import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.core.shop.fields import job_indices
from flowshop.core.shop.shop import Shop, scaled_of
from flowshop.core.timing.lines import Arrangement, arrangement_in
from flowshop.core.timing.schedule import Schedule, timetable_of
from flowshop.core.timing.timetable import Timetable
from flowshop.experiments.comparator.claims import Claims
from flowshop.instances.plans.saved_times import verify_times
from flowshop.instances.plans.solutions import SavedPlan

_ENDED = object()


class Answer(NamedTuple):
    """A solution, and the algorithm's own seconds until it had that. None marks its end."""

    solution: Arrangement | Timetable | None
    seconds: float
    claims: Claims | None = None  # at the end, about the best solution


def answers_in(
    returned: object, seconds: float, instance: Shop, limit: float | None
) -> Iterator[Answer]:
    """Of what an algorithm returned after some seconds.

    A generator of solutions is followed until it ends or passes the limit. What it yields after the
    limit counts only if it is its first. The time between two answers is not the algorithm's.
    """
    if not inspect.isgenerator(returned):
        yield Answer(_solution(returned, instance), seconds)
        return
    with closing(returned):
        for count in itertools.count():
            began = time.perf_counter()
            item = next(returned, _ENDED)
            if count == 0 and isinstance(item, int | np.integer | str):  # it yields single jobs
                sequence = job_indices(itertools.chain([item], returned), instance.jobs)
                yield Answer(Arrangement(sequence), seconds + time.perf_counter() - began)
                return
            seconds += time.perf_counter() - began
            if item is _ENDED and count == 0:
                raise InputError("it yielded no sequence")
            is_late = limit is not None and seconds > limit
            if item is _ENDED or (is_late and count > 0):
                yield Answer(None, seconds)
                return
            yield Answer(_solution(item, instance), seconds)
            if is_late:
                return


def _solution(answer: object, instance: Shop) -> Arrangement | Timetable:
    """A schedule keeps its own times, unless they are those of another shop."""
    schedule = getattr(answer, "schedule", answer)
    if isinstance(schedule, Schedule) and schedule.instance is instance:
        return timetable_of(schedule)
    if isinstance(answer, list) and answer and all(isinstance(row, dict) for row in answer):
        return _timetable(answer, instance)
    if isinstance(schedule, Schedule) and schedule.instance.lines > 1 and instance.lines > 1:
        answer = timetable_of(schedule).by_line
    return arrangement_in(getattr(answer, "sequence", answer), Problem.of(instance))


def _timetable(rows: list[dict[str, Any]], instance: Shop) -> Timetable:
    """Of operations in the form of `Schedule.to_rows`. They need a shop under free order."""
    if instance.order != "free":
        raise InputError("a list of operations needs free order: return the sequence")
    operations = {f"operation {place}": row for place, row in enumerate(rows, 1)}
    verdict = verify_times(SavedPlan(tuple(range(instance.n_jobs)), lambda: operations), instance)
    if verdict.violation:
        raise InputError(verdict.violation)
    if verdict.timetable.problem.time_scale != scaled_of(instance).time_scale:
        raise InputError("its starts have more decimals than the shop's times")
    return verdict.timetable
