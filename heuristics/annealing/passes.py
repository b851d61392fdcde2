"""One pass of annealing: from hot to cold, on pieces of one size."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.dispatching import earliest_in_order
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.heuristics.annealing.energy import EnergyParams, new_energy
from flowshop.heuristics.annealing.fronts import new_fronts
from flowshop.heuristics.annealing.moves import MoveParams, new_mover
from flowshop.heuristics.annealing.pieces import NO_PIN, Pieces, listed_like
from flowshop.heuristics.annealing.real_lines.penalties import new_penalties
from flowshop.heuristics.annealing.sweeping import (
    BATCHES,
    BEST,
    Annealer,
    Cooling,
    new_placed,
    sweep,
)
from flowshop.heuristics.annealing.tables import ShopTables
from flowshop.heuristics.annealing.trials import new_trials
from flowshop.heuristics.slices import progress_of_slices
from flowshop.kernels.lane_shop import SLICE_SECONDS

#: The operations that a slice places.
_SLICE = 400_000
#: A pass has at least this many slices, which are then shorter.
_LEAST_SLICES = 24
#: A zone has about this many jobs.
_ZONE_JOBS = 32
#: A zone's temperature may change by a factor of about e**this in one pass.
_ADAPTATION = 40.0
#: It changes by at most this share in one batch.
_QUICKEST_ADAPTATION = 0.02
#: No temperature passes this many times what a mean delay of one job costs.
_HOTTEST = 30.0
#: A zone begins this share of its own time before it cools.
_WARMING = 0.1
#: A better schedule is timed and offered if this many times what that takes has passed.
_OFFER_PAUSE = 30


class PassParams(NamedTuple):
    """The shares of uphill moves decide the temperature, which therefore suits any shop."""

    first_uphill: float
    last_uphill: float
    first_temperature: float  # a guess, in what a mean delay of one job costs
    look_ahead: int | None  # in jobs. None times the whole list
    stagger: float = 0.0  # the end of the list cools this share of the pass later than its head
    opening_jobs: int = 0  # these have a zone of their own
    price: float = 0.9
    moves: MoveParams = MoveParams()
    energy: EnergyParams = EnergyParams()


class PieceList(NamedTuple):
    """A solution as the kernel holds it."""

    order: Ints
    pin: Ints
    unit: Ints  # [operation]
    value: int = UNLIMITED
    fault: float = math.inf  # 0 if it keeps all limits

    @property
    def rank(self) -> tuple[float, int]:
        return self.fault, self.value


class AnnealingPass:
    """It offers its best schedules to the search, under the name `annealing`.

    It offers none if it counts the moves from an earlier plan, since the search cannot value those.
    """

    def __init__(
        self,
        search: Search,
        shop: ShopTables,
        pieces: Pieces,
        params: PassParams,
        start: PieceList,
        random: np.random.Generator,
    ) -> None:
        problem = search.problem
        self._search = search
        self._params = params
        self._start = start
        self._annealer = Annealer(
            shop=shop,
            pieces=pieces,
            energy=new_energy(
                problem.criterion,
                problem.weights,
                problem.due,
                problem.mean_time,
                shop.cap,
                params.energy,
            ),
            trials=new_trials(pieces, listed_like(pieces, shop, start.order), start.pin),
            mover=new_mover(random, params.moves),
            fronts=new_fronts(shop, pieces),
            placed=new_placed(shop, pieces),
            penalties=shop.line and new_penalties(problem, shop.cap, params.energy),
        )
        self._counts_moves = shop.line is not None and len(shop.line.earlier.unit) > 0
        mean_cost = problem.mean_time * max(float(problem.weights.mean()), 1e-9)
        if self._counts_moves and self._annealer.penalties is not None:
            mean_cost = self._annealer.penalties.move_price
        self._cooling = _first_cooling(problem, pieces, params, mean_cost)
        zones = np.arange(len(self._cooling.uphill))
        zone_starts = np.searchsorted(self._cooling.zone, zones)
        self._zone_lags = params.stagger * zone_starts / pieces.movable
        self._figures = self._annealer.placed.figures
        self._next_offer = 0.0

    def steps(self, seconds: float) -> Generator[None, None, PieceList]:
        """Returns the best list that it has seen."""
        moves = self._params.moves
        zones = len(self._cooling.uphill)
        slice_seconds = min(SLICE_SECONDS, seconds / _LEAST_SLICES)
        work = int(_SLICE * slice_seconds / SLICE_SECONDS) + 1
        self._finish_sweep()
        adaptation = _QUICKEST_ADAPTATION
        for progress in progress_of_slices(self._search, seconds, slice_seconds):
            self._set_uphill(progress)
            sweep(self._annealer, moves, self._cooling._replace(adaptation=adaptation), work, work)
            if progress:
                batches_in_zone = max(self._figures[BATCHES], 1) / progress / zones
                adaptation = min(_ADAPTATION / batches_in_zone, _QUICKEST_ADAPTATION)
            if self._search.settings.iterations or self._search.elapsed >= self._next_offer:
                self._offer()
            yield
        self._finish_sweep()
        self._offer()
        return self._best()

    def valued(self, listed: PieceList) -> PieceList:
        """Any list with its units, its value and its fault. The pass forgets its own."""
        annealer = self._annealer
        trials = annealer.trials
        trials.order[:] = listed_like(annealer.pieces, annealer.shop, listed.order)
        trials.position[:] = np.argsort(trials.order)
        trials.pin[:] = listed.pin
        self._figures[BEST] = UNLIMITED
        annealer.placed.best_fault[0] = math.inf
        self._finish_sweep()
        best = self._best()
        return best._replace(order=best.order.copy(), pin=best.pin.copy(), unit=best.unit.copy())

    def _set_uphill(self, progress: float) -> None:
        params = self._params
        uphill = self._cooling.uphill
        own = (progress - self._zone_lags) / (1 - self._zone_lags[-1])
        share = params.first_uphill * (params.last_uphill / params.first_uphill) ** own.clip(0)
        uphill[:] = np.where((own > -_WARMING) & (own < 1), share, 0)

    def _finish_sweep(self) -> None:
        self._cooling.uphill[:] = 0
        sweep(self._annealer, self._params.moves, self._cooling, UNLIMITED, 1)

    def _best(self) -> PieceList:
        placed = self._annealer.placed
        if self._figures[BEST] == UNLIMITED:  # every schedule was too long for the lanes
            return self._start
        return PieceList(
            placed.best_order,
            placed.best_pin,
            placed.best_unit,
            self._figures[BEST],
            placed.best_fault[0],
        )

    def _offer(self) -> None:
        search = self._search
        if self._counts_moves:
            return
        if self._figures[BEST] >= search.value or self._annealer.placed.best_fault[0]:
            return
        began = search.elapsed
        timetable = timetable_of_list(search.problem, self._annealer.pieces, self._best())
        if search.problem.chooses_units:
            search.offer_timetable(timetable, "annealing")
        else:
            search.offer(
                timetable.sequence, "annealing", search.problem.cost(timetable.completions)
            )
        self._next_offer = search.elapsed + _OFFER_PAUSE * (search.elapsed - began)


def operations_of(pieces: Pieces, order: Ints) -> Ints:
    """Those of a list of pieces, in its order."""
    position = np.repeat(np.argsort(order), np.diff(pieces.first_operation))
    return np.argsort(position, kind="stable")


def pieces_in_order(pieces: Pieces, operations: Ints) -> Ints:
    """As a list of all operations has their last ones."""
    return np.argsort(np.argsort(operations)[pieces.first_operation[1:] - 1])


def timetable_of_list(problem: Problem, pieces: Pieces, listed: PieceList) -> Timetable:
    if problem.free_order:
        return earliest_in_order(problem, operations_of(pieces, listed.order), listed.unit.tolist())
    sequence = pieces.job[listed.order[: problem.n]]
    if problem.lines == 1:
        return earliest_timetable(problem, sequence)
    line = listed.unit[problem.routes.last].tolist()
    return earliest_timetable(problem, sequence, line).in_order_of_entry()


def unpinned(problem: Problem, order: Ints) -> PieceList:
    return PieceList(order, np.full(len(order), NO_PIN), np.zeros_like(problem.routes.job))


def _first_cooling(
    problem: Problem, pieces: Pieces, params: PassParams, mean_cost: float
) -> Cooling:
    """`mean_cost` is that of a mean delay of one job or, where those count, of one move."""
    pieces_each = len(pieces.job) / problem.n
    movable = pieces.movable
    zones = max(round(problem.n / _ZONE_JOBS), 1)
    zone = np.minimum(np.arange(len(pieces.job)) * zones // movable, zones - 1)
    if 0 < params.opening_jobs < problem.n // zones:
        zone[params.opening_jobs * movable // problem.n :] += 1
        zones += 1
    look_ahead = len(pieces.job)
    if params.look_ahead is not None:
        look_ahead = round(params.look_ahead * pieces_each)
    return Cooling(
        zone=zone,
        temperatures=np.full(zones, params.first_temperature * mean_cost),
        uphill=np.zeros(zones),
        adaptation=0.0,
        hottest=_HOTTEST * mean_cost,
        look_ahead=look_ahead,
        price=params.price,
    )
