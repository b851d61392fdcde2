"""The `annealing` method: rounds from hot to cold, and the best schedule warmed up in between.

A round first anneals whole jobs, which settles the runs of families and who has to be late. It then
anneals single operations, so that jobs may overtake.
"""

import math
from collections.abc import Generator

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.annealing.moves import MoveParams
from flowshop.heuristics.annealing.passes import (
    AnnealingPass,
    PassParams,
    PieceList,
    operations_of,
    pieces_in_order,
    timetable_of_list,
    unpinned,
)
from flowshop.heuristics.annealing.pieces import Pieces, coarse_and_fine, pins_of
from flowshop.heuristics.annealing.tables import shop_tables
from flowshop.heuristics.annealing.with_timer import TimedAnnealing

# Chosen on generated shops of 30 to 200 jobs, other than those of `benchmarks/busy_shops.py`.
_OPERATION_MOVES = MoveParams(
    spread=2,
    near=2,
    middle=8,
    to_far=0.02,
    to_far_at_start=0.3,
    batches_at_start=3,
    run=0.1,
    family_run=0.05,
    joining=0.1,
    swap=0.35,
    batches_at_entry=3,
    pinning=0.1,
)
#: On several lines; and under free order, where each job is tied into one piece.
_JOB_MOVES = MoveParams(pinning=0.25, batches_at_start=2)
#: For whole jobs, from any start.
_HOT = PassParams(
    first_uphill=0.2,
    last_uphill=0.001,
    first_temperature=5.0,
    look_ahead=6,
    stagger=0.4,
    opening_jobs=3,
    moves=MoveParams(batches_at_start=4),
)
#: For what a hot pass has found.
_COOL = PassParams(first_uphill=0.01, last_uphill=0.001, first_temperature=0.2, look_ahead=None)
#: For the best list so far.
_WARM = PassParams(first_uphill=0.025, last_uphill=0.001, first_temperature=0.4, look_ahead=None)
#: The share of a round for its hot pass.
_HOT_SHARE = 0.55
#: The first round takes these seconds for each job and operation.
_ROUND_SECONDS = 1.2e-5
#: With setups it needs this many times as long, to find the runs.
_SLOWER_WITH_SETUPS = 6
#: It takes at least these.
_LEAST_SECONDS = 0.03
#: Before the first round, the start is improved for this share of its time.
_OPENING_SHARE = 0.06
#: Each round is this many times as long as the last.
_GROWTH = 1.1
#: Warming the best schedule up takes this share of a round's time.
_WARM_SHARE = 0.5
#: A round takes all the time that is left, unless that is this many times its own.
_LAST_ROUND = 2.5
#: A sweep that times the whole list takes about these seconds, times the operations squared.
_SWEEP_SECONDS = 1.2e-8
#: With time for fewer such sweeps, a pass looks only as far ahead as the hot one.
_LEAST_SWEEPS = 10


def annealing(search: Search) -> None:
    """Simulated annealing on the order in which jobs and operations are placed."""
    search.warm_start()
    search.run_on_each_thread(new_annealing(search).steps)


def new_annealing(search: Search) -> "Annealing | TimedAnnealing":
    return TimedAnnealing(search) if "no-idle" in search.problem.constraints else Annealing(search)


class Annealing:
    """What the threads of one search share: the problem's tables, and their best list."""

    def __init__(self, search: Search) -> None:
        problem = search.problem
        self.search = search
        self.shop = shop_tables(problem, max(search.draft_timetable().completions))
        self.coarse, self.fine = coarse_and_fine(problem, self.shop)
        self.best: PieceList | None = None  # in the fine pieces

    def steps(self, stream: int) -> Steps:
        """One thread's rounds. An iteration is a slice."""
        for _ in zip(self.search.rounds(), _Rounds(self, stream).steps()):
            self.search.count("iterations")
            yield

    def best_sequence(self) -> list[int]:
        """The jobs as the best list begins them."""
        assert self.best is not None
        return list(dict.fromkeys(self.fine.job[self.best.order].tolist()))

    def offer(self, listed: PieceList) -> None:
        """Among equals the newer stays, so that the search drifts on."""
        if self.best is None or listed.rank <= self.best.rank:
            self.best = listed


class _Rounds:
    def __init__(self, shared: Annealing, stream: int) -> None:
        self._shared = shared
        self._search = shared.search
        self._problem = shared.search.problem
        self._coarse = shared.coarse
        self._fine = shared.fine
        self._random = shared.search.random(stream)

    def steps(self) -> Steps:
        problem = self._problem
        seconds = max(_ROUND_SECONDS * problem.n * len(problem.routes.job), _LEAST_SECONDS)
        if problem.lowered.changeovers is not None:
            seconds *= _SLOWER_WITH_SETUPS
        opening = _OPENING_SHARE * min(seconds, self._seconds_left())
        yield from self._cool(self._best_list(), _COOL, opening)
        while self._seconds_left() > _LAST_ROUND * seconds:
            listed = yield from self._hot(_HOT_SHARE * seconds)
            yield from self._cool(listed, _COOL, (1 - _HOT_SHARE) * seconds)
            yield from self._cool(self._best_list(), _WARM, _WARM_SHARE * seconds)
            seconds *= _GROWTH
        listed = yield from self._hot(_HOT_SHARE * self._seconds_left())
        yield from self._cool(listed, _COOL, self._seconds_left() / 2)
        while True:
            yield from self._cool(self._best_list(), _COOL, self._seconds_left())

    def _seconds_left(self) -> float:
        """With iterations counted, no clock may steer the search."""
        search = self._search
        if search.settings.iterations is not None:
            return math.inf
        return max(search.remaining - _LEAST_SECONDS, _LEAST_SECONDS)

    def _hot(self, seconds: float) -> Generator[None, None, PieceList]:
        """Returns its best list, in the fine pieces."""
        start = unpinned(self._problem, _coarse_order(self._best_timetable(), self._coarse))
        listed = yield from self._pass(self._coarse, _HOT, start, seconds)
        if self._fine is self._coarse:
            return listed
        operations = operations_of(self._coarse, listed.order)
        return unpinned(self._problem, pieces_in_order(self._fine, operations))

    def _cool(self, start: PieceList, params: PassParams, seconds: float) -> Steps:
        params = params._replace(moves=cool_moves(self._problem, self._fine))
        sweep_seconds = _SWEEP_SECONDS * len(start.order) * len(self._problem.routes.job)
        if seconds < _LEAST_SWEEPS * sweep_seconds:
            params = params._replace(look_ahead=_HOT.look_ahead)
        self._shared.offer((yield from self._pass(self._fine, params, start, seconds)))

    def _pass(
        self, pieces: Pieces, params: PassParams, start: PieceList, seconds: float
    ) -> Generator[None, None, PieceList]:
        shop = self._shared.shop
        return AnnealingPass(self._search, shop, pieces, params, start, self._random).steps(seconds)

    def _best_list(self) -> PieceList:
        """The incumbent's, which keeps its units and their orders."""
        listed = self._shared.best
        has_none = self._search.solution is None
        if listed is not None and (has_none or listed.rank <= (0, self._search.value)):
            return listed
        return list_like(self._search.draft_timetable(), self._coarse, self._fine)

    def _best_timetable(self) -> Timetable:
        """Without an incumbent, the one that comes nearest to keeping the limits."""
        listed = self._shared.best
        if self._search.solution is None and listed is not None and listed.value < UNLIMITED:
            return timetable_of_list(self._problem, self._fine, listed)
        return self._search.draft_timetable()


def cool_moves(problem: Problem, fine: Pieces) -> MoveParams:
    """For a pass on the fine pieces."""
    if problem.free_order:
        are_jobs = len(fine.job) == problem.n < len(problem.routes.job)
        return _JOB_MOVES if are_jobs else _OPERATION_MOVES
    return _JOB_MOVES if problem.lines > 1 else MoveParams()


def list_like(timetable: Timetable, coarse: Pieces, fine: Pieces) -> PieceList:
    """In the fine pieces. It keeps the units and their orders."""
    problem = timetable.problem
    if not problem.chooses_units:
        return unpinned(problem, _coarse_order(timetable, coarse))
    unit = np.array(timetable.machine_orders.unit)
    if problem.lines > 1:
        return PieceList(_coarse_order(timetable, coarse), timetable.line[coarse.job] + 1, unit)
    return PieceList(pieces_in_order(fine, timetable.job_by_job()), pins_of(fine, unit), unit)


def _coarse_order(timetable: Timetable, coarse: Pieces) -> Ints:
    """The jobs' levels: one after another in the same order, and otherwise as they begin."""
    problem = timetable.problem
    position = np.argsort(timetable.sequence)[coarse.job]
    if not problem.free_order:
        return np.lexsort((position, coarse.step))
    begins = np.full((problem.n, problem.levels), max(timetable.completions))
    np.minimum.at(begins, (timetable.job, timetable.level), timetable.start)
    begins = np.minimum.accumulate(begins[:, ::-1], axis=1)[:, ::-1]  # for a skipped level
    return np.lexsort((position, coarse.step, begins.ravel()))
