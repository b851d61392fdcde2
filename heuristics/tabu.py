"""The tabu search of Taillard (1990), as it is commonly described."""

from collections import deque

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.search import Search
from flowshop.heuristics.move_evaluator import shifted
from flowshop.heuristics.neighbourhoods import scans_per_slice
from flowshop.kernels.jit import kernel
from flowshop.kernels.lanes import equal, least, less, lowest, pick, width
from flowshop.kernels.makespan import Insertions, makespans, new_insertions, prepare
from flowshop.kernels.moves import copy, lanes_before, shift


def tabu(search: Search, *, tenure: int = 7) -> None:
    """Move one job: by the first move that improves, or else by the best, unless it is tabu.

    A move is tabu if it returns to one of the last makespans. Jobs are tried in random order.

    Parameters
    ----------
    tenure
        How many makespans are remembered.
    """
    problem = search.problem
    random = search.random()
    workspace = new_insertions(problem)
    stride = scans_per_slice(problem)
    sequence, value = search.begin()
    recent = deque([value], maxlen=tenure)
    trial = sequence.copy()
    for _ in search.rounds():
        sources = random.permutation(problem.n)
        move = np.array([workspace.infinity, 0, 0])
        for first in range(0, problem.n, stride):
            if move[0] >= value and not search.done:
                part = sources[first : first + stride]
                _choose(workspace, sequence, trial, part, np.array(recent), move)
        if move[0] == workspace.infinity:  # every move is tabu: forget the oldest makespan
            recent = deque([*list(recent)[1:-1], value], maxlen=tenure)
            continue
        sequence = shifted(sequence, move[1], move[2])
        value = int(move[0])
        recent.append(value)
        search.offer(sequence, "tabu", value)


@kernel
def _choose(
    workspace: Insertions, sequence: Array, trial: Array, sources: Array, recent: Array, move: Array
) -> None:
    """Improve `move`, a (makespan, source, target). The last of `recent` is the present one."""
    others = len(sequence) - 1
    for source in sources:
        copy(sequence, trial)
        shift(trial, source, others)
        prepare(workspace, trial, others)
        for low in range(0, others + 1, width(workspace.heads)):
            values = makespans(workspace, others, trial[others], low)
            allowed = lanes_before(others + 1 - low) & less(values, move[0])
            for forbidden in recent:
                allowed &= ~equal(values, forbidden)
            if allowed:
                move[0] = least(pick(allowed, values, workspace.infinity))
                move[1] = source
                move[2] = low + lowest(equal(values, move[0]) & allowed)
        if move[0] < recent[-1]:
            return
