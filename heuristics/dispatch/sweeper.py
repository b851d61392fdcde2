"""The state of the search in `sweeps`, and the sums over the paths that meet at an operation."""

from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.core.timing.timetable import Timetable
from flowshop.kernels.jit import inline
from flowshop.kernels.lanes import aligned, at, real_at
from flowshop.kernels.rng import random_state

FORWARDS, BACKWARDS = range(2)
#: Entries of `Sweeper.figures`.
PLACED, SWEEP, BEST = range(3)
#: Entries of `Sweeper.sums`: Z, and by how much the next move may raise it.
ALL_PATHS, ALLOWANCE = range(2)


class Sweeper(NamedTuple):
    """The state of one search. Its *nodes* are the operations, `none`, and each job's release."""

    none: int
    neighbour: Array  # [direction, operation]: the node before it on its job's route
    stage: Array  # [operation]
    family: Array  # [node]
    counts: Array  # [stage]
    are_identical: Array  # [stage]
    times: Array  # [operation, unit]
    setups: Array  # [stage, from family, to family], with a last family for `none`; or empty
    factors: Array  # exp(times / softness), and 0 where a unit cannot take the job
    setup_factors: Array
    paths: Array  # [node]: the sum over the paths up to it, or from it
    link: Array  # [operation]: the next on its unit; once it is placed, the one before
    upcoming: Array  # [stage, unit]: the first operation that is not placed
    latest: Array  # [stage, unit]: the last one that is
    placed_in: Array  # [node]: the sweep
    end: Array  # [node]: in the last sweep forwards
    order: Array  # of that sweep
    unit: Array  # [operation]
    best_order: Array
    best_unit: Array
    figures: Array
    sums: Array
    random: Array


def new_sweeper(timetable: Timetable, random: np.random.Generator) -> Sweeper:
    """It begins with the machines' orders of a timetable, and still needs its softness."""
    problem = timetable.problem
    routes = timetable.problem.routes
    none = len(routes.job)
    counts = np.array(problem.stages.counts)
    nodes = none + 1 + problem.n
    operations = np.arange(none)
    neighbour = np.array([operations - 1, operations + 1], dtype=np.int32)
    neighbour[FORWARDS, routes.first[:-1]] = none + 1 + np.arange(problem.n)
    neighbour[BACKWARDS, routes.first[1:] - 1] = none
    setups = np.zeros((0, 0, 0), dtype=np.int64)
    if problem.setups is not None:
        setups = np.pad(problem.setups, ((0, 0), (0, 1), (0, 1)))
        setups[:, -1, :-1] = problem.setups.diagonal(axis1=1, axis2=2)
    sweeper = Sweeper(
        none=none,
        neighbour=neighbour,
        stage=routes.stage.astype(np.int32),
        family=np.append(problem.family[routes.job], problem.family.max() + 1),
        counts=counts,
        are_identical=routes.are_identical,
        times=np.ascontiguousarray(routes.times),
        setups=setups,
        factors=np.zeros(routes.times.shape),
        setup_factors=np.zeros(setups.shape),
        paths=aligned(nodes, np.float64),
        link=aligned(none, np.int32),
        upcoming=aligned((problem.m, int(counts.max())), np.int64),
        latest=aligned((problem.m, int(counts.max())), np.int64),
        placed_in=np.where(np.arange(nodes) < none, -1, UNLIMITED),
        end=np.concatenate([np.zeros(none + 1, dtype=np.int64), problem.release]),
        order=aligned(none, np.int32),
        unit=aligned(none, np.int32),
        best_order=aligned(none, np.int32),
        best_unit=aligned(none, np.int32),
        figures=aligned(3, np.int64),
        sums=aligned(2, np.float64),
        random=random_state(random),
    )
    sweeper.upcoming[:] = none
    sweeper.figures[BEST] = UNLIMITED
    timetable = earliest_in_order(problem, *timetable.machine_orders)
    columns = timetable.operation, timetable.machine, timetable.unit
    for operation, stage, unit in zip(*(column[::-1].tolist() for column in columns)):
        sweeper.link[operation] = sweeper.upcoming[stage, unit]
        sweeper.upcoming[stage, unit] = operation
    return sweeper


@inline
def is_ready(sweeper: Sweeper, direction: int, node: int) -> bool:
    """Whether it is an operation, and its job's previous one is placed."""
    if node == sweeper.none:
        return False
    before = at(sweeper.neighbour, (direction, node))
    return at(sweeper.placed_in, before) >= sweeper.figures[SWEEP]


@inline
def setup_factor(sweeper: Sweeper, direction: int, stage: int, first: int, second: int) -> float:
    if not len(sweeper.setups):
        return 1.0
    earlier, later = (first, second) if direction == FORWARDS else (second, first)
    families = stage, at(sweeper.family, earlier), at(sweeper.family, later)
    return real_at(sweeper.setup_factors, families)


@inline
def paths_across(sweeper: Sweeper, direction: int, stage: int, placed: int, node: int) -> float:
    """The sum over the paths that go from a placed node to an unplaced one along a unit."""
    setup = setup_factor(sweeper, direction, stage, placed, node)
    return real_at(sweeper.paths, placed) * setup * real_at(sweeper.paths, node)


@inline
def paths_into(sweeper: Sweeper, direction: int, stage: int, placed: int, operation: int) -> float:
    """The sum over the paths that reach an operation, if it follows a placed node on its unit."""
    by_unit = real_at(sweeper.paths, placed) * setup_factor(
        sweeper, direction, stage, placed, operation
    )
    return by_unit + paths_by_route(sweeper, direction, operation)


@inline
def paths_by_route(sweeper: Sweeper, direction: int, operation: int) -> float:
    return real_at(sweeper.paths, at(sweeper.neighbour, (direction, operation)))


@inline
def paths_out_of(
    sweeper: Sweeper, direction: int, operation: int, unit: int, following: int, its_paths: float
) -> float:
    """The sum over the paths that begin with an operation, if it is on a unit before a node."""
    setup = setup_factor(sweeper, direction, at(sweeper.stage, operation), operation, following)
    onwards = paths_by_route(sweeper, 1 - direction, operation) + setup * its_paths
    return real_at(sweeper.factors, (operation, unit)) * onwards
