"""The parts of a problem that the MIP and CP-SAT formulations both walk through."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import CostLimit
from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.scope import (
    BASIC_OBJECTIVES,
    MAKESPAN,
    MODEL_OBJECTIVES,
    NO_IDLE,
    Scope,
    basic_without,
    in_either_order,
)
from flowshop.core.search import Search
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.lone_jobs import route_times

MAX_MODEL_MEGABYTES = 2000
#: Of the MIP. "both" is the ordering model with the positional one tied to it.
FORMULATIONS = ("positional", "ordering", "both")
#: The one MIP under free order.
FREE_ORDER = "free-order"
#: The one for several lines.
LINES = "lines"
#: Of the two model builders, which serve where no better formulation does.
MODEL_SCOPE = in_either_order(MODEL_OBJECTIVES)
POSITIONAL_SCOPE = Scope(BASIC_OBJECTIVES, (*basic_without("skips"), *NO_IDLE))
#: With setups the positional MIP has n**3 variables on each machine. This allows 20 jobs on 25
#: machines, whose LP takes some seconds.
_MOST_PAIR_TERMS = 200_000
TOUR_SCOPE = Scope(MAKESPAN, ("no-wait", "setups", "available"))

#: In a circuit of jobs or operations, it stands for the beginning and for the end.
DEPOT = -1

#: An operation: (level, job, machine).
Key = tuple[int, int, int]


class MachineLevel(NamedTuple):
    """One machine at one level that some job visits."""

    level: int
    machine: int
    jobs: tuple[int, ...]
    earlier: "MachineLevel | None"  # the machine's previous level with a visit


def machine_levels(problem: Problem) -> Iterator[MachineLevel]:
    """Machine by machine, and level by level."""
    for k in range(problem.m):
        machine_level = None
        for level in range(problem.levels):
            if jobs := tuple(np.flatnonzero(problem.visits[level, :, k]).tolist()):
                machine_level = MachineLevel(level, k, jobs, machine_level)
                yield machine_level


def routes(problem: Problem) -> list[list[Key]]:
    """Each job's operations, in order."""
    return [
        [(level, job, k) for level, k in np.argwhere(problem.visits[:, job]).tolist()]
        for job in range(problem.n)
    ]


def start_ranges(problem: Problem) -> tuple[Ints, Ints]:
    """For each operation of `Routes`: its earliest start, and its job's work from that start on."""
    routes = problem.routes
    lowered = problem.lowered
    heads, tails = route_times(problem)
    opens = np.minimum.reduceat(lowered.opens, problem.stages.first_units[:-1])
    earliest = np.maximum.reduce([heads, lowered.earliest, opens[routes.stage]])
    return earliest, tails + problem.times[routes.level, routes.job, routes.stage]


def limited_problems(problem: Problem) -> Iterator[tuple[Problem, int]]:
    """The shop under each objective that has a `CostLimit`, and that limit."""
    for limit in problem.lowered.of_kind(CostLimit):
        under_it = replace(
            problem, objective=limit.criterion.name, weights=limit.weights, due=limit.due
        )
        yield under_it, limit.most


def neighbours(jobs: tuple[int, ...], sequence: list[int]) -> set[tuple[int, int]]:
    """The pairs of these jobs that follow each other in a sequence, which has a `DEPOT` too."""
    members = set(jobs)
    return set(pairwise([DEPOT, *(job for job in sequence if job in members), DEPOT]))


def sequence_of(n: int, before: Mapping[tuple[int, int], float]) -> list[int]:
    """The sequence from the values of the variables for "a before b", with a < b."""
    ahead = [0] * n
    for (a, b), value in before.items():
        ahead[b if value > 0.5 else a] += 1
    return sorted(range(n), key=ahead.__getitem__)


def with_sequence(table: Timetable, before: Mapping[tuple[int, int], float]) -> Timetable:
    """With the sequence of the variables for "a before b", if the model has any."""
    if before:
        return replace(table, sequence=sequence_of(table.problem.n, before))
    return table


def needs_ranks(problem: Problem) -> bool:
    """Under free order: whether the starts can leave open which setups a schedule has."""
    return problem.lowered.changeovers is not None and bool((problem.routes.times == 0).any())


def lines_are_alike(problem: Problem) -> bool:
    differ = problem.constraints & {"unequal lines", "last families"}
    return not differ and not problem.lowered.has_closures


def numbered_by_first_jobs(table: Timetable) -> Timetable:
    """If its lines are alike: with job 0 on the first, the first job elsewhere on the next."""
    if not lines_are_alike(table.problem):
        return table
    used = list(dict.fromkeys(table.line.tolist()))
    number = np.zeros(table.problem.lines, dtype=np.int64)
    number[used] = np.arange(len(used))
    return replace(table, parallel_unit=number[table.unit])


def positions_suffice(problem: Problem) -> bool:
    """Whether the problem is linear in the choice of a job, or of a pair, for each position."""
    if "setups" in problem.constraints and (
        problem.levels > 1 or problem.n**3 * problem.m > _MOST_PAIR_TERMS
    ):
        return False
    equal_weights = problem.weights.min() == problem.weights.max()
    return bool(equal_weights) and POSITIONAL_SCOPE.covers(problem)


def default_formulation(problem: Problem) -> str:
    """The MIP that HiGHS does best on."""
    if problem.free_order:
        return FREE_ORDER
    if problem.lines > 1:
        return LINES
    return "positional" if positions_suffice(problem) else "ordering"


def exported_formulation(problem: Problem) -> str:
    """Like `default_formulation`. But programs rely on the ordering model's names here."""
    if problem.constraints & {"setups", "available"} and positions_suffice(problem):
        return "both"
    return default_formulation(problem)


def ruled_out(precedes: Array) -> Array:
    """`[job, position]`: where the job would leave no room for those before or after it."""
    positions = np.arange(len(precedes))
    earliest = precedes.sum(axis=0)
    latest = len(precedes) - 1 - precedes.sum(axis=1)
    return (positions < earliest[:, None]) | (positions > latest[:, None])


def fits(search: Search, solver: str, seconds: float, megabytes: float) -> bool:
    """Whether a model of this estimated cost is worth building. Warns if it is not."""
    if megabytes > MAX_MODEL_MEGABYTES:
        reason = f"it would need about {megabytes / 1000:.0f} GB"
    elif seconds > max(search.remaining, 0.5):
        reason = f"building it takes about {seconds:.0f} s, more than the time left"
    else:
        return True
    search.warnings.append(f"the {solver} model is too large and was skipped: {reason}")
    return False


def is_tour(problem: Problem) -> bool:
    """Whether the objective is the sum of the delays from each job's start to the next's."""
    return "no-wait" in problem.constraints and TOUR_SCOPE.covers(problem)


def tour_distances(problem: Problem) -> Ints:
    """`[a, b]`: how much later than a job b starts if it is next, or after the `DEPOT`."""
    n = problem.n
    family = problem.family
    ends = problem.times[0].cumsum(axis=1)
    starts = ends - problem.times[0]
    distances = np.zeros((n + 1, n + 1), dtype=np.int64)
    for k in range(problem.m):
        if problem.setups is None:
            setups = 0
        else:
            setups = problem.setups[k][np.ix_(family, family)]
        distances[:n, :n] = np.maximum(distances[:n, :n], ends[:, k, None] + setups - starts[:, k])
    distances[DEPOT, :n] = (problem.first_starts - starts).max(axis=1)
    distances[:n, DEPOT] = ends[:, -1]
    return distances
