"""The `beam` method: passes of growing width."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.core.system.memory import available_bytes
from flowshop.core.timing.recurrence import value_of
from flowshop.exact.tree.explorer import MAX_TREE_JOBS
from flowshop.heuristics.beam import by_bound, forward, two_ended
from flowshop.heuristics.beam.aims import Aim, Aims
from flowshop.heuristics.beam.passes import Pass, Widths
from flowshop.heuristics.beam.styles import Style, TwoEndedStyle, style_for, varied
from flowshop.heuristics.population import Population

# The growth of the width, chosen by hand.
_MOST_WIDTH = 200_000
#: The width doubles while there is time for this many passes like the last.
_DOUBLING_ROOM = 16
#: Then one pass takes this share of the time left.
_LAST_SHARE = 0.85
#: Under the classic makespan on up to these machines, the two ends of a sequence decide its value.
_FEW_MACHINES = 30
#: There, this many passes do better than one that is as many times wider.
_MANY_PASSES = 24
#: On more machines width matters most, and there are this many passes.
_FEW_PASSES = 3
#: Of a longer time limit, only these seconds count for the plan.
_LONGEST_RUN = 1000.0
#: The random streams of the beams start here, after those of the other parts.
_FIRST_STREAM = 1000
#: The bytes that all passes at work may use together, on any machine.
MEMORY_CAP = 400_000_000
#: Where memory is free, each pass gets this much, so that more threads make no narrower beams.
_BYTES_PER_BEAM = 200_000_000
#: For that, the passes take at most this share of the free memory.
_MEMORY_SHARE = 0.25


class BeamPlan(NamedTuple):
    """How a beam spends its time."""

    beams: int  # how many are at work, and share the memory
    wide_passes: int = 1  # the time is cut into about this many passes of the full width
    until: float = 0.0  # those end when this share of the time is left


def beam(search: Search, *, width: int | None = None) -> None:
    """Iterative beam search (Libralesso et al. 2022), with guides of its own.

    The width doubles with each pass. Under the classic makespan it then stays for a series of
    passes, each with a target just below the best value. Otherwise the last pass is as wide as the
    time allows. Further threads, and passes that repeat a width, vary the guide.

    Parameters
    ----------
    width
        Make one pass of this width, as far as the memory cap allows, and no more.
    """
    problem = search.problem
    threads = search.settings.threads
    if not has_guide(problem) and problem.n > MAX_TREE_JOBS:
        raise InputError(f"with levels, beam takes at most {MAX_TREE_JOBS} jobs")
    search.warm_start()
    if width is not None:
        search.run([pass_steps(search, min(width, widest(problem, 1)), style_for(problem))])
        return
    plan = BeamPlan(threads, wide_passes(problem))
    search.run([beam_steps(search, stream, plan, search.rounds()) for stream in range(threads)])


def has_guide(problem: Problem) -> bool:
    """Whether a tuned guide exists. Without one the tree's bound serves, at far lower widths."""
    return forward.SCOPE.covers(problem)


def wide_passes(problem: Problem) -> int:
    """Into how many passes of the full width the time is best cut."""
    if not problem.classic:
        return 1
    return _MANY_PASSES if problem.m <= _FEW_MACHINES else _FEW_PASSES


def widest(problem: Problem, beams: int) -> int:
    """The width at which this many passes fill the memory cap."""
    kind = forward if has_guide(problem) else by_bound
    if problem.classic:
        kind = two_ended
    memory = MEMORY_CAP
    if beams * _BYTES_PER_BEAM > MEMORY_CAP:
        spare = int(_MEMORY_SHARE * available_bytes())
        memory = max(MEMORY_CAP, min(beams * _BYTES_PER_BEAM, spare))
    return max(1, min(memory // beams // kind.node_bytes(problem), _MOST_WIDTH))


def beam_steps(
    search: Search,
    stream: int,
    plan: BeamPlan,
    passes: Iterable[int],
    population: Population | None = None,
) -> Steps:
    """One thread's passes. Each gives its sequence to the population as a start."""
    problem = search.problem
    random = search.random(_FIRST_STREAM + stream)
    cap = widest(problem, plan.beams)
    seconds = min(search.remaining, _LONGEST_RUN)
    reserve = plan.until * seconds
    aims = Aims(search, random, population)
    width = 1
    repeated = stream > 0
    for count in passes:
        style = style_for(problem)
        began = search.elapsed
        style = varied(style, random) if repeated else style
        yield from pass_steps(search, width, style, aims.next(), population)
        yield
        if search.remaining > 2 * reserve:
            spare = search.remaining - reserve
        else:
            spare = search.remaining
        taken = max(search.elapsed - began, 1e-6)
        if count < 2:
            growth = 2.0
        elif plan.wide_passes > 1 and search.settings.iterations is None:
            growth = min(2.0, seconds / plan.wide_passes / taken, spare / taken)
        elif spare > _DOUBLING_ROOM * taken:
            growth = 2.0
        else:
            growth = _LAST_SHARE * spare / taken
        following = max(1, min(int(width * growth), cap))
        repeated = stream > 0 or following < 2 * width
        width = following


def pass_steps(
    search: Search,
    width: int,
    style: Style,
    aim: Aim | None = None,
    population: Population | None = None,
) -> Steps:
    """One pass, which offers its sequence."""
    widths = Widths(search, width)
    problem = search.problem
    work: Pass
    if isinstance(style, TwoEndedStyle):
        work = two_ended.two_ended_pass(search, widths, style, aim or Aim())
    elif has_guide(problem):
        work = forward.forward_pass(search, widths, style)
    else:
        work = by_bound.by_bound_pass(search, widths)
    sequence = yield from work
    if sequence is not None:
        value = value_of(problem, sequence)
        search.offer(sequence, "beam", value)
        if population is not None:
            population.add_start(np.array(sequence), value)
    search.details["beam_width"] = max(width, search.details.get("beam_width", 0))
