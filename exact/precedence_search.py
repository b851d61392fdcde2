"""The branch and bound of Chen, Tang and Wu (2002, section 3), for three machines.

A node is a set of precedences, and one sequence that keeps them. That sequence's critical path runs
along machine 1 to a job x, along machine 2 to a job y, and along machine 3 to the end. Every other
job adds its time on one machine only. The node branches on the precedence which moves a job to
where it adds least, and then on the opposite one. It bounds a part of the problem, and so proves
nothing.

Where the paper leaves gaps, this fills them so that the search is exact:

- A job that may not go to its shortest machine goes to its second shortest. The paper says so for
  only two of its three cases.
- If no job can move, the path may still vanish when y overtakes x. The node then branches on that.
- The two-machine problems are NP-hard under precedences, and the paper solves them by a search of
  their own. Here each is relaxed in two ways: Johnson's rule without the precedences, and the path
  through each job with all others on the side that the precedences allow and that costs least.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, Ints
from flowshop.core.scope import CLASSIC
from flowshop.core.search import Search
from flowshop.exact.bounds.closed_form.two_machine import johnson_order
from flowshop.exact.tree.restricted import RestrictedBest
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lane_shop import SLICE

SCOPE = CLASSIC
MACHINES = 3

#: The two machines of each of the three bounds, and the one left out.
_PAIRS = ((0, 1, 2), (0, 2, 1), (1, 2, 0))
#: The stack holds at most this many jobs, in the sequences of all its nodes.
_STACK_JOBS = 4_000_000
#: The entries of `Nodes.state`.
_DEPTH, _TRAIL_LENGTH, _BEST_VALUE, _SKIPPED = range(4)
_NO_JOB = -1


class Nodes(NamedTuple):
    """The path from the root to the present node."""

    times: Array  # [job, machine]
    precedes: Array  # [a, b]: closed under transitivity
    through: Array  # [pair, job]: the bound from the path through that job
    trail: Array  # [entry, 2]: the precedences added since the root, in order
    branches: Array  # [depth, 3]: the precedence a before b, and the trail's length before it
    sequences: Array  # [depth, position]
    best: Array
    spare: Array  # [job]: room for a list of jobs
    state: Array


class PrecedenceSearch:
    """Holds the arrays for one problem, and searches one set of precedences after another."""

    def __init__(self, search: Search) -> None:
        self._search = search
        times = search.problem.times[0]
        n = search.problem.n
        pairs = n * (n - 1) // 2
        depth = min(pairs, _STACK_JOBS // n) + 1
        self._nodes = Nodes(
            times=times.copy(),
            precedes=np.zeros((n, n), dtype=np.bool_),
            through=np.zeros((len(_PAIRS), n), dtype=np.int64),
            trail=np.zeros((pairs, 2), dtype=np.int16),
            branches=np.zeros((depth, 3), dtype=np.int64),
            sequences=np.zeros((depth, n), dtype=np.int64),
            best=np.zeros(n, dtype=np.int64),
            spare=np.zeros(n, dtype=np.int64),
            state=np.zeros(4, dtype=np.int64),
        )
        self._johnson_bound = max(
            _johnson_makespan(times[:, first], times[:, second]) + int(times[:, left_out].min())
            for first, second, left_out in _PAIRS
        )

    def best_keeping(
        self,
        precedes: Array,
        start: tuple[Ints, int],
        node_limit: int,
        evaluate: Callable[[Ints], tuple[Ints, int]],
    ) -> RestrictedBest:
        """Improve on `start`, which has job a before job b wherever `precedes[a, b]`."""
        search = self._search
        nodes = self._nodes
        sequence, value = start
        nodes.precedes[:] = precedes
        nodes.through[:] = path_bounds(nodes.times, precedes)
        nodes.sequences[0] = sequence
        nodes.state[:] = (0, 0, value, 0)
        floor = max(self._johnson_bound, search.own_bound)
        stride = SLICE // (20 * len(sequence))
        while nodes.state[_DEPTH] >= 0 and node_limit > 0 and not search.done:
            visited = _explore(nodes, floor, min(stride + 1, node_limit))
            node_limit -= visited
            search.count("nodes", visited)
            if nodes.state[_BEST_VALUE] < value:
                sequence, value = evaluate(nodes.best.copy())
        is_exhausted = nodes.state[_DEPTH] < 0 and not nodes.state[_SKIPPED]
        return RestrictedBest(sequence, value, bool(is_exhausted or value <= floor))


def path_bounds(times: Ints, precedes: Array) -> Ints:
    """`[pair, job]`: no sequence that keeps the precedences has a makespan below any of these."""
    bounds = []
    for first, second, left_out in _PAIRS:
        cheaper = np.minimum(times[:, first], times[:, second])
        own = times[:, first] + times[:, second] - cheaper
        forced = (times[:, first] - cheaper) @ precedes + precedes @ (times[:, second] - cheaper)
        bounds.append(cheaper.sum() + own + forced + times[:, left_out].min())
    return np.array(bounds)


def _johnson_makespan(first: Ints, second: Ints) -> int:
    order = johnson_order(first, second)
    return int((first[order].cumsum() + second[order][::-1].cumsum()[::-1]).max())


@kernel
def _explore(nodes: Nodes, floor: int, budget: int) -> int:
    """Visit up to `budget` nodes, and return how many. The depth is negative once all are done."""
    state = nodes.state
    for visited in range(1, budget + 1):
        depth = state[_DEPTH]
        a = b = moved = _NO_JOB
        if _bound(nodes) < state[_BEST_VALUE]:
            value, x_place, y_place = _critical_path(nodes.times, nodes.sequences[depth])
            if value < state[_BEST_VALUE]:
                state[_BEST_VALUE] = value
                for place in range(len(nodes.best)):
                    nodes.best[place] = nodes.sequences[depth, place]
            a, b, moved = _branching(nodes, nodes.sequences[depth], x_place, y_place)
        if state[_BEST_VALUE] <= floor:
            state[_DEPTH] = -1
        elif a != _NO_JOB and depth + 1 < len(nodes.sequences):
            _take_left_branch(nodes, a, b, moved)
        else:
            state[_SKIPPED] += a != _NO_JOB
            _take_next_right_branch(nodes)
        if state[_DEPTH] < 0:
            return visited
    return budget


@inline
def _bound(nodes: Nodes) -> int:
    bound = 0
    for pair in range(len(_PAIRS)):
        for job in range(len(nodes.best)):
            bound = max(bound, nodes.through[pair, job])
    return bound


@routine
def _critical_path(times: Array, sequence: Array) -> tuple[int, int, int]:
    """The makespan, and the places of x and y."""
    first = second = third = 0
    enters_second = x_place = y_place = 0
    for place, job in enumerate(sequence):
        first += times[job, 0]
        if first >= second:
            second = first
            enters_second = place
        second += times[job, 1]
        if second >= third:
            third = second
            x_place = enters_second
            y_place = place
        third += times[job, 2]
    return third, x_place, y_place


@routine
def _branching(nodes: Nodes, sequence: Array, x_place: int, y_place: int) -> tuple[int, int, int]:
    """The precedence a before b that shortens the path most, and which of the two has to move."""
    times = nodes.times
    precedes = nodes.precedes
    x = sequence[x_place]
    y = sequence[y_place]
    most = 0
    branch = (_NO_JOB, _NO_JOB, _NO_JOB)
    for place, job in enumerate(sequence):
        if place in (x_place, y_place):
            continue
        machine = 2
        if place < x_place:
            machine = 0
        elif place < y_place:
            machine = 1
        time = times[job, machine]
        if not precedes[x, job] and time - times[job, 0] > most:
            most = time - times[job, 0]
            branch = (job, x, job)
        may_come_between = x != y and not precedes[job, x] and not precedes[y, job]
        if may_come_between and time - times[job, 1] > most:
            most = time - times[job, 1]
            branch = (x, job, job) if place < x_place else (job, y, job)
        if not precedes[job, y] and time - times[job, 2] > most:
            most = time - times[job, 2]
            branch = (y, job, job)
    if most == 0 and x != y and not precedes[x, y]:
        return y, x, y
    return branch


@routine
def _take_left_branch(nodes: Nodes, a: int, b: int, moved: int) -> None:
    depth = nodes.state[_DEPTH]
    nodes.branches[depth, 0] = a
    nodes.branches[depth, 1] = b
    nodes.branches[depth, 2] = nodes.state[_TRAIL_LENGTH]
    nodes.state[_DEPTH] = depth + 1
    _reorder(nodes, nodes.sequences[depth], nodes.sequences[depth + 1], a, b, moved)
    _impose(nodes, a, b)


@routine
def _take_next_right_branch(nodes: Nodes) -> None:
    """It takes its parent's place on the stack, and the parent's sequence already keeps it."""
    depth = nodes.state[_DEPTH] = nodes.state[_DEPTH] - 1
    if depth < 0:
        return
    while nodes.state[_TRAIL_LENGTH] > nodes.branches[depth, 2]:
        entry = nodes.state[_TRAIL_LENGTH] = nodes.state[_TRAIL_LENGTH] - 1
        _mark(nodes, nodes.trail[entry, 0], nodes.trail[entry, 1], -1)
    _impose(nodes, nodes.branches[depth, 1], nodes.branches[depth, 0])


@routine
def _reorder(nodes: Nodes, sequence: Array, result: Array, a: int, b: int, moved: int) -> None:
    """Put a before b: the `moved` one passes the other, with the jobs that are tied to it."""
    length = held = 0
    is_between = False
    for job in sequence:
        is_between = is_between or job == b
        is_tied_to_b = job == b or nodes.precedes[b, job]
        is_tied_to_a = job == a or nodes.precedes[job, a]
        if is_between and (is_tied_to_b if moved == b else not is_tied_to_a):
            nodes.spare[held] = job
            held += 1
        else:
            result[length] = job
            length += 1
        if job == a:
            for place in range(held):
                result[length + place] = nodes.spare[place]
            length += held
            is_between = False


@routine
def _impose(nodes: Nodes, a: int, b: int) -> None:
    """Put a and all that precede it before b and all that follow it."""
    precedes = nodes.precedes
    count = 0
    for job in range(len(precedes)):
        if (job == b or precedes[b, job]) and not precedes[a, job]:
            nodes.spare[count] = job
            count += 1
    for earlier in range(len(precedes)):
        if (earlier == a or precedes[earlier, a]) and not precedes[earlier, b]:
            for later in nodes.spare[:count]:
                if not precedes[earlier, later]:
                    entry = nodes.state[_TRAIL_LENGTH]
                    nodes.trail[entry, 0] = earlier
                    nodes.trail[entry, 1] = later
                    nodes.state[_TRAIL_LENGTH] = entry + 1
                    _mark(nodes, earlier, later, 1)


@inline
def _mark(nodes: Nodes, earlier: int, later: int, sign: int) -> None:
    """Add one precedence, or take it back with a sign of -1, and keep the bounds up to date."""
    times = nodes.times
    nodes.precedes[earlier, later] = sign > 0
    for pair, (first, second, _) in enumerate(_PAIRS):
        nodes.through[pair, later] += sign * max(times[earlier, first] - times[earlier, second], 0)
        nodes.through[pair, earlier] += sign * max(times[later, second] - times[later, first], 0)
