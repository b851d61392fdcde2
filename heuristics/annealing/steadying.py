"""Among schedules that keep some limits on their costs, the one that is most like an earlier plan.

The annealing's energy is then the number of operations that have changed their unit or the one
before them. A move is priced so low that the search never leaves the limits for it: once it has, it
hardly finds back.
"""

from collections.abc import Callable, Generator
from contextlib import suppress

import numpy as np

from flowshop.core.errors import BrokenRule
from flowshop.core.search import Search, Steps
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.annealing.passes import (
    AnnealingPass,
    PassParams,
    PieceList,
    timetable_of_list,
)
from flowshop.heuristics.annealing.pieces import coarse_and_fine
from flowshop.heuristics.annealing.real_lines.earlier_places import NO_UNIT, EarlierPlaces
from flowshop.heuristics.annealing.rounds import cool_moves, list_like
from flowshop.heuristics.annealing.tables import shop_tables
from flowshop.heuristics.slices import progress_of_slices

# Chosen on a week of 60 orders, under other disturbances than those of the benchmark.
_PASS = PassParams(first_uphill=0.008, last_uphill=0.001, first_temperature=0.3, look_ahead=None)
#: Under free order, more moves than usual only give an operation another unit,
_PINNING = 0.25
#: and fewer take all of a job's later operations along.
_TO_LAST_STEP = 0.3
#: Each thread makes so many rounds, in which it restores windows and then anneals.
_ROUNDS = 4
#: The windows' share of a round.
_WINDOW_SHARE = 0.15
#: A round takes at most these seconds, times the operations squared,
_ROUND_SECONDS = 5e-5
#: and at least these.
_LEAST_SECONDS = 0.02
#: On more operations than these, a move is timed only some jobs ahead.
_OPERATIONS_TIMED_WHOLLY = 1000
#: That many.
_LOOK_AHEAD = 6
#: About what it takes to try one window.
_WINDOW_SECONDS = 2e-4
#: A window's length is that of the list, to a power between this and 1.
_SHORTEST_WINDOW = 0.4


class Steadying:
    """`search` has the problem, in which no job costs anything. `offer` gets what is found."""

    def __init__(
        self,
        search: Search,
        places: EarlierPlaces,
        offer: Callable[[Timetable], None],
        best: Timetable,
        earlier: Timetable,
    ) -> None:
        """`best` keeps the limits, and `earlier` has the earlier orders."""
        self._search = search
        self._offer = offer
        self._fewest = int((places.unit == NO_UNIT).sum())  # new operations count as moves
        self._shop = shop_tables(search.problem, max(best.completions), places)
        coarse, self._pieces = coarse_and_fine(search.problem, self._shop)
        self._best = list_like(best, coarse, self._pieces)
        self._earlier = list_like(earlier, coarse, self._pieces)
        self._earlier_position = np.argsort(self._earlier.order)

    def run(self) -> None:
        self._search.run_on_each_thread(self._steps)

    def _steps(self, stream: int) -> Steps:
        search = self._search
        random = search.random(stream)
        longest = max(_ROUND_SECONDS * len(search.problem.routes.job) ** 2, _LEAST_SECONDS)
        for count in range(_ROUNDS):
            if self._best.value <= self._fewest:
                return
            seconds = min(longest, (search.remaining - _LEAST_SECONDS) / (_ROUNDS - count))
            self._note((yield from self._restore_windows(random, _WINDOW_SHARE * seconds)))
            self._note((yield from self._pass(random).steps((1 - _WINDOW_SHARE) * seconds)))

    def _pass(self, random: np.random.Generator) -> AnnealingPass:
        """From the best list."""
        problem = self._search.problem
        moves = cool_moves(problem, self._pieces)
        if problem.free_order:
            moves = moves._replace(pinning=_PINNING, to_last_step=_TO_LAST_STEP)
        params = _PASS._replace(moves=moves)
        if len(problem.routes.job) > _OPERATIONS_TIMED_WHOLLY:
            params = params._replace(look_ahead=_LOOK_AHEAD)
        return AnnealingPass(self._search, self._shop, self._pieces, params, self._best, random)

    def _restore_windows(
        self, random: np.random.Generator, seconds: float
    ) -> Generator[None, None, PieceList]:
        """Put stretches of the best list back into the earlier order, where that costs nothing."""
        judge = self._pass(random)
        listed = judge.valued(self._best)
        count = self._pieces.movable
        for _ in progress_of_slices(self._search, seconds, _WINDOW_SECONDS):
            length = int(count ** random.uniform(_SHORTEST_WINDOW, 1)) + 1
            stop = int(random.integers(1, count + length))
            window = slice(max(stop - length, 0), min(stop, count))
            trial = judge.valued(self._restored(listed, window))
            if trial.rank <= listed.rank:
                listed = trial
            yield
        return listed

    def _restored(self, listed: PieceList, window: slice) -> PieceList:
        pieces = self._pieces
        inside = listed.order[window]
        order = listed.order.copy()
        order[window] = inside[np.argsort(self._earlier_position[inside])]
        if pieces.keep_one_order:
            turn = np.argsort(pieces.job[order[: pieces.movable]])
            order = np.lexsort((turn[pieces.job], pieces.step))
        pin = listed.pin.copy()
        pin[inside] = self._earlier.pin[inside]
        return PieceList(order, pin, listed.unit)

    def _note(self, listed: PieceList) -> None:
        if listed.rank < self._best.rank and not listed.fault:
            self._best = listed
            with suppress(BrokenRule):  # the kernel does not know no-idle machines
                self._offer(timetable_of_list(self._search.problem, self._pieces, listed))
