"""The tuning of `auto`: which parts run on which shops, and each one's share of the time.

Shares are relative, and the heuristics together start with 1. All values were chosen by hand, for
runs of about ten seconds. `benchmarks/parts.py` and `benchmarks/sequences.py` show their effect.
They change how good a result is, and never whether it is valid.
"""

import bisect
from collections.abc import Callable

from flowshop.core.problem import Problem
from flowshop.exact.tree.staged_prover import SMALL_SHOP
from flowshop.heuristics import heat_bath
from flowshop.heuristics.beam.driver import BeamPlan, has_guide, wide_passes
from flowshop.kernels import reentrant
from flowshop.kernels.makespan import is_accelerated

#: With this few jobs the tree alone is done at once, and nothing else needs compiling.
TINY_SHOP = 9
#: With more jobs a beam is so narrow that its time goes to Python, where threads take turns.
_NARROW_BEAM_JOBS = 1500
#: The widest beam ends with this part of the time left, in which `ig` improves its sequence.
_AFTER_BEAM = 0.1
#: The same under the makespan with constraints, where `ig` can improve most.
_AFTER_CONSTRAINED_BEAM = 0.25
#: There, on up to these jobs, `ig` gains more from several passes than from one that is wider.
_SEVERAL_PASSES_JOBS = 150
#: The number of those passes.
_CONSTRAINED_PASSES = 6
#: The classic makespan of up to these jobs gets more passes, and a warmer `ig` after each.
_FEW_JOBS = 70
#: The number of those passes.
_FEW_JOBS_PASSES = 80
#: The temperature of that `ig`.
_FEW_JOBS_TEMPERATURE = 0.09
#: With these many jobs, exact windows find makespans that the beam and iterated greedy miss.
WINDOW_JOBS = range(71, 301)
#: Their share.
WINDOWS = 0.06
#: That of the Lagrangian bounds.
_LAGRANGIAN = 0.2
#: On few jobs they are soon done, and the tree is of little use before it has the chain.
_LAGRANGIAN_FOR_FEW_JOBS = 3.0
#: Under free order, their part of all the time.
FREE_ORDER_BOUND = 0.15
#: That of the proof for several lines, where the shop is small enough.
SUBSETS = 0.15
#: There the heuristic's share has halved after these seconds.
BEFORE_SUBSETS = 0.15

#: The tree gets most of the time while a proof is in reach.
_TREE_IN_REACH = 2.0
#: Otherwise it gets enough to lift the bound: this under the makespan.
_TREE_FOR_MAKESPAN = 0.06
#: And this under a sum.
_TREE_FOR_SUMS = 0.02
#: On up to this many jobs with levels or under completion times, or on any small shop, the
#: heuristics are soon done and the tree lifts the bound fast.
_FEW_TREE_JOBS = 32
#: It then gets this much, even with no proof in reach.
_TREE_FOR_FEW_JOBS = 1.5
#: Iterated greedy is the better on few jobs, and the beam on many. The beam's share is the first
#: entry up to the first number of jobs, the second up to the second, and so on.
_BEAM_JOBS = (24, 70, 150, 300)
_BEAM_CLASSIC = (0.0, 0.55, 0.85, 0.9, 0.9)
_BEAM_BLOCKING = (0.0, 0.2, 0.4, 0.7, 0.7)
_BEAM_CONSTRAINED = (0.0, 0.25, 0.5, 0.5, 0.5)
_BEAM_SUMS = (0.0, 0.5, 0.8, 0.8, 0.8)
#: The share of the heat bath, where it applies.
_HEAT_BATH = 0.85
#: The heuristics need about a second for the classic problem with these jobs.
_ONE_SECOND_JOBS = 32
#: The machines of that problem.
_ONE_SECOND_MACHINES = 20
#: That time grows with this power of the number of jobs,
_GROWTH_WITH_JOBS = 5
#: and is this many times as long for every other problem but the re-entrant makespan.
_SLOWER_UNLESS_CLASSIC = 10
#: How sharply a heuristic's share falls once it has had that time.
_FADING_POWER = 3


def beam_share(problem: Problem) -> float:
    """Of the heuristics' time."""
    if not has_guide(problem):
        return 0.0
    if problem.classic:
        by_size = _BEAM_CLASSIC
    elif is_accelerated(problem):
        by_size = _BEAM_BLOCKING
    else:
        by_size = _BEAM_CONSTRAINED if problem.constraints else _BEAM_SUMS
    return by_size[bisect.bisect_left(_BEAM_JOBS, problem.n)]


def heat_bath_share(problem: Problem) -> float:
    """Of the heuristics' time."""
    return _HEAT_BATH if heat_bath.SCOPE.covers(problem) else 0.0


def beam_plan(problem: Problem, threads: int) -> BeamPlan:
    """How many beams there are, and how they spend their time."""
    share = beam_share(problem)
    beams = 0 if share == 0 else max(1, round(share * threads))
    if problem.n > _NARROW_BEAM_JOBS:
        beams = min(beams, 1)
    if problem.classic:
        if problem.n <= _FEW_JOBS:
            passes = _FEW_JOBS_PASSES
        else:
            passes = wide_passes(problem)
        return BeamPlan(beams, passes, _AFTER_BEAM)
    if problem.summed:
        return BeamPlan(beams, 1, _AFTER_BEAM)
    passes = _CONSTRAINED_PASSES if problem.n <= _SEVERAL_PASSES_JOBS else 1
    return BeamPlan(beams, passes, _AFTER_CONSTRAINED_BEAM)


def ig_temperature(problem: Problem) -> float | None:
    """None is the default of `ig`."""
    is_restarted_often = problem.classic and beam_share(problem) > 0 and problem.n <= _FEW_JOBS
    return _FEW_JOBS_TEMPERATURE if is_restarted_often else None


def tree_share(problem: Problem, proof_in_reach: bool) -> float:
    if proof_in_reach:
        return _TREE_IN_REACH
    if _has_few_jobs(problem):
        return _TREE_FOR_FEW_JOBS
    return _TREE_FOR_SUMS if problem.summed else _TREE_FOR_MAKESPAN


def lagrangian_share(problem: Problem) -> float:
    return _LAGRANGIAN_FOR_FEW_JOBS if _has_few_jobs(problem) else _LAGRANGIAN


def _has_few_jobs(problem: Problem) -> bool:
    return problem.n <= (_FEW_TREE_JOBS if problem.levels > 1 or problem.linear else SMALL_SHOP)


def enough_seconds(problem: Problem) -> float:
    """After about this long the heuristics seldom improve any more."""
    for_jobs = (problem.n / _ONE_SECOND_JOBS) ** _GROWTH_WITH_JOBS
    seconds = for_jobs * problem.levels * problem.m / _ONE_SECOND_MACHINES
    is_quick = problem.classic or reentrant.SCOPE.covers(problem)
    return seconds if is_quick else _SLOWER_UNLESS_CLASSIC * seconds


def fading(share: float, enough: float) -> Callable[[float], float]:
    """A share by the seconds used, which has halved when they are `enough`."""
    return lambda used: share / (1 + (used / enough) ** _FADING_POWER)
