"""The `beam` method: passes of growing width."""

from collections.abc import Iterable

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.exact.tree.explorer import MAX_TREE_JOBS
from flowshop.heuristics.beam import by_bound, forward, two_ended
from flowshop.heuristics.beam.passes import Pass, Widths
from flowshop.heuristics.beam.styles import ForwardStyle, TwoEndedStyle, style_for, varied

# The growth of the width, chosen by hand.
_MOST_WIDTH = 200_000
#: The width doubles while there is time for this many passes like the last. Then one pass takes
#: this share of the time left.
_DOUBLING_ROOM, _LAST_SHARE = 16, 0.85
#: Of a longer time limit, only these seconds count for the time that is kept back.
_LONGEST_RUN = 1000.0
#: The random streams of the beams start here, after those of the other parts.
_FIRST_STREAM = 1000
#: The bytes that all passes at work may use together.
MEMORY_CAP = 400_000_000


def beam(search: Search, *, width: int | None = None) -> None:
    """Iterative beam search (Libralesso et al. 2022), with guides of its own.

    The width doubles with each pass, and the last is as wide as the time allows. Further threads,
    and passes at the memory cap, vary the guide.

    Parameters
    ----------
    width
        Make one pass of this width, as far as the memory cap allows, and no more.
    """
    if not has_guide(search.problem) and search.problem.n > MAX_TREE_JOBS:
        raise InputError(f"with levels or tardiness, beam takes at most {MAX_TREE_JOBS} jobs")
    search.warm_start()
    if width is not None:
        width = min(width, widest(search.problem, 1))
        search.run([_pass_steps(search, width, style_for(search.problem))])
        return
    threads = search.settings.threads
    search.run([beam_steps(search, stream, threads, search.rounds()) for stream in range(threads)])


def has_guide(problem: Problem) -> bool:
    """Whether a tuned guide exists. Without one the tree's bound serves, at far lower widths."""
    return forward.SCOPE.covers(problem) and (problem.linear or not problem.summed)


def widest(problem: Problem, beams: int) -> int:
    """The width at which this many passes fill the memory cap."""
    kind = two_ended if problem.classic else forward if has_guide(problem) else by_bound
    return max(1, min(MEMORY_CAP // beams // kind.node_bytes(problem), _MOST_WIDTH))


def beam_steps(
    search: Search, stream: int, beams: int, passes: Iterable[int], until: float = 0.0
) -> Steps:
    """One thread's passes, the widest planned to end when the share `until` of the time is left."""
    problem, random = search.problem, search.random(_FIRST_STREAM + stream)
    cap, reserve = widest(problem, beams), until * min(search.remaining, _LONGEST_RUN)
    width, repeated = 1, stream > 0
    for count in passes:
        style, began = style_for(problem), search.elapsed
        yield from _pass_steps(search, width, varied(style, random) if repeated else style)
        yield
        spare = search.remaining - reserve if search.remaining > 2 * reserve else search.remaining
        room = spare / max(search.elapsed - began, 1e-6)
        growth = 2 if room > _DOUBLING_ROOM or count < 2 else _LAST_SHARE * room
        following = max(1, min(int(width * growth), cap))
        width, repeated = following, stream > 0 or following <= width


def _pass_steps(search: Search, width: int, style: TwoEndedStyle | ForwardStyle) -> Steps:
    widths, problem = Widths(search, width), search.problem
    work: Pass
    if isinstance(style, TwoEndedStyle):
        work = two_ended.two_ended_pass(search, widths, style)
    elif has_guide(problem):
        work = forward.forward_pass(search, widths, style)
    else:
        work = by_bound.by_bound_pass(search, widths)
    sequence = yield from work
    if sequence is not None:
        search.offer(sequence, "beam")
    search.details["beam_width"] = max(width, search.details.get("beam_width", 0))
