"""Among schedules that keep some limits on their costs, the one that is most like an earlier plan.

The annealing's energy is then the number of operations that have changed their unit or the one
before them. It walks from both ends: back from the best schedule, and on from the earlier plan.
"""

import os
from collections.abc import Callable, Generator
from contextlib import suppress

import numpy as np
from flowshop.heuristics.slices import progress_of_slices
from flowshop.core.errors import BrokenRule
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.annealing.earlier_places import NO_UNIT, EarlierPlaces
from flowshop.heuristics.annealing.passes import (
    AnnealingPass,
    PassParams,
    PieceList,
    timetable_of_list,
)
from flowshop.heuristics.annealing.pieces import coarse_and_fine
from flowshop.heuristics.annealing.rounds import cool_moves, list_like
from flowshop.heuristics.annealing.tables import shop_tables

# Chosen on generated weeks of 40 to 100 orders.
_PASS = PassParams(
    first_uphill=float(os.environ.get("U1", 0.02)),
    last_uphill=float(os.environ.get("U2", 0.001)),
    first_temperature=0.5,
    look_ahead=None,
)
#: Each thread makes so many passes.
_PASSES = int(os.environ.get("NP", 4))
#: A pass takes at most these seconds, times the operations squared,
_PASS_SECONDS = 5e-5
#: and at least these.
_LEAST_SECONDS = 0.01
#: On more operations, a move is timed only so many jobs ahead.
_OPERATIONS_TIMED_WHOLLY = 1000
_LOOK_AHEAD = 6
_WINDOW_SHARE = float(os.environ.get('WS',0.2))
_WINDOW_SECONDS = 2e-4
_SHORTEST_WINDOW = 0.4


class Steadying:
    """`search` has the problem, in which no job costs anything. `offer` gets what is found."""

    def __init__(
        self, search: Search, places: EarlierPlaces, offer: Callable[[Timetable], None]
    ) -> None:
        self._search = search
        self._places = places
        self._offer = offer
        self._fewest = int((places.unit == NO_UNIT).sum())  # new operations count as moves

    def run(self, best: Timetable, earlier: Timetable | None) -> None:
        search = self._search
        problem: Problem = search.problem
        self._shop = shop_tables(problem, max(best.completions), self._places)
        coarse, self._pieces = coarse_and_fine(problem, self._shop)
        self._best = list_like(best, coarse, self._pieces)
        self._earlier = self._best if earlier is None else list_like(earlier, coarse, self._pieces)
        self._earlier_position = np.argsort(self._earlier.order)
        search.run([self._steps(stream) for stream in range(search.settings.threads)])

    def _steps(self, stream: int) -> Steps:
        search = self._search
        problem = search.problem
        random = search.random(stream)
        operations = len(problem.routes.job)
        params = _PASS._replace(moves=cool_moves(problem, self._pieces))
        if operations > _OPERATIONS_TIMED_WHOLLY:
            params = params._replace(look_ahead=_LOOK_AHEAD)
        for count in range(_PASSES):
            if self._best.value <= self._fewest:
                return
            seconds = max(_PASS_SECONDS * operations**2, _LEAST_SECONDS)
            seconds = min(seconds, (search.remaining - 2 * _LEAST_SECONDS) / (_PASSES - count))
            judge = AnnealingPass(search, self._shop, self._pieces, params, self._best, random)
            start = yield from self._restore_windows(judge, random, _WINDOW_SHARE * seconds)
            if os.environ.get("DBG"): print("w", start.rank)
            cooling = AnnealingPass(search, self._shop, self._pieces, params, start, random)
            self._note((yield from cooling.steps((1 - _WINDOW_SHARE) * seconds)))

    def _restore_windows(
        self, judge: AnnealingPass, random: np.random.Generator, seconds: float
    ) -> Generator[None, None, PieceList]:
        """Put stretches of the best list back into the earlier order, wherever that costs nothing."""
        listed = judge.valued(self._best)
        count = self._pieces.movable
        for _ in progress_of_slices(self._search, seconds, _WINDOW_SECONDS):
            length = int(count ** random.uniform(_SHORTEST_WINDOW, 1)) + 1
            first = max(int(random.integers(count + length)) - length, 0)
            trial = judge.valued(self._restored(listed, first, min(first + length, count), random))
            if trial.rank <= listed.rank:
                listed = trial
            yield
        return listed

    def _restored(self, listed: PieceList, first: int, stop: int, random) -> PieceList:
        pieces = self._pieces
        window = listed.order[first:stop]
        order = listed.order.copy()
        order[first:stop] = window[np.argsort(self._earlier_position[window])]
        if pieces.keep_one_order:
            turn = np.argsort(pieces.job[order[: pieces.movable]])
            order = np.lexsort((turn[pieces.job], pieces.step))
        pin = listed.pin.copy()
        pin[window] = self._earlier.pin[window]
        return PieceList(order, pin, listed.unit)

    def _note(self, listed: PieceList) -> None:
        if os.environ.get("DBG"):
            print(listed.rank)
        if listed.rank < self._best.rank and not listed.fault:
            self._best = listed
            with suppress(BrokenRule):  # the kernel does not know no-idle machines
                self._offer(timetable_of_list(self._search.problem, self._pieces, listed))
