"""Iterated greedy on several lines, after Ruiz, Pan and Naderi (2019).

It differs from theirs in three ways. An iteration works on two lines only, of which one is often
the critical one. It is judged by how far both pass a makespan just below the best, and not by the
makespan, so that it can gain on a line that is not yet critical. And it cools down, in rounds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.limits import UNLIMITED
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.heuristics.lines.line_orders import (
    LineOrders,
    arrangement,
    copy_line,
    fill,
    new_line_orders,
    put_in,
    take_out,
    value_with,
)
from flowshop.heuristics.neighbourhoods import new_workspace, scan, scan_count, scans_per_slice
from flowshop.heuristics.slices import progress_of_slices
from flowshop.kernels.jit import inline, kernel, routine
from flowshop.kernels.lanes import aligned
from flowshop.kernels.rng import below, random_state, uniform

#: Entries of `LinesWalk.figures`.
_BEST, _ITERATIONS = range(2)
#: The moves of equal value that a local search may make.
_SIDESTEPS = 2
#: The first round takes these seconds, times the jobs cubed.
_ROUND_SECONDS = 4e-6
#: It takes at least these.
_LEAST_SECONDS = 0.03
#: Each is this many times as long as the last.
_GROWTH = 1.5
#: A round takes all the time that is left, unless that is this many times its own.
_LAST_ROUND = 2.5
#: With iterations counted, no round is planned for longer than these seconds.
_LONGEST_COUNTED = 10.0
#: A better solution is timed and offered if this many times what that takes has passed.
_OFFER_PAUSE = 30


class LinesParams(NamedTuple):
    """Temperatures and the margin are shares of the mean processing time."""

    removed: int  # at most; and at least 2
    first_temperature: float
    last_temperature: float
    critical: float = 0.0  # the chance that an iteration takes the critical line
    margin: float = 0.0  # of the makespan aimed at, below the best
    below_aim: float = 0.0  # what a line's makespan counts below that, if it counts 1 above


# Chosen on Taillard's instances, other than those with published values for several lines.
_MAKESPAN = LinesParams(6, 0.1, 0.03, critical=0.5, margin=0.5, below_aim=0.4)
_SUMS = LinesParams(9, 0.2, 0.04)


class LinesWalk(NamedTuple):
    current: LineOrders
    best: LineOrders
    trial: LineOrders  # of two lines
    removed: Array
    figures: Array
    random: Array
    summed: bool


def ig(search: Search, *, removed: int | None = None, temperature: float | None = None) -> None:
    """Take some jobs out of two lines, put each back at its best place, improve, and accept."""
    search.begin()
    search.run_on_each_thread(lambda stream: ig_steps(search, stream, removed, temperature))


def ig_steps(
    search: Search, stream: int = 0, removed: int | None = None, temperature: float | None = None
) -> Steps:
    """One thread's rounds, each of which begins with the incumbent."""
    params = _SUMS if search.problem.summed else _MAKESPAN
    if removed is not None:
        params = params._replace(removed=min(removed, search.problem.n))
    if temperature is not None:
        params = params._replace(first_temperature=temperature, last_temperature=temperature)
    walker = _Walker(search, stream, params)
    seconds = max(_ROUND_SECONDS * search.problem.n**3, _LEAST_SECONDS)
    while not walker.is_at_limit:
        if search.settings.iterations is not None:
            seconds = min(seconds, _LONGEST_COUNTED)
        elif search.remaining < _LAST_ROUND * seconds:
            seconds = max(search.remaining - _LEAST_SECONDS, _LEAST_SECONDS)
        yield from walker.one_round(seconds)
        seconds *= _GROWTH
    search.stop("iterations")


class _Walker:
    def __init__(self, search: Search, stream: int, params: LinesParams) -> None:
        problem = search.problem
        one_line = problem.of_line()
        self._search = search
        self._params = params
        self._workspaces = (new_workspace(one_line), new_workspace(one_line))
        self._walk = _new_walk(problem, params, search.random(stream))
        self._scans = scans_per_slice(one_line)
        self._limit = search.settings.iterations or UNLIMITED
        self._next_offer = 0.0

    @property
    def is_at_limit(self) -> bool:
        return self._walk.figures[_ITERATIONS] >= self._limit

    def one_round(self, seconds: float) -> Steps:
        search = self._search
        problem = search.problem
        params = self._params
        walk = self._walk
        self._restart()
        scale = problem.mean_time
        if problem.summed:
            scale *= float(problem.weights.sum()) / problem.lines / 2
        work = self._scans * problem.n
        margin = round(params.margin * scale)
        for progress in progress_of_slices(search, seconds):
            heat = params.first_temperature ** (1 - progress) * params.last_temperature**progress
            before = int(walk.figures[_ITERATIONS])
            _iterate(self._workspaces, walk, params, (heat * scale, margin), work, self._limit)
            search.count("iterations", int(walk.figures[_ITERATIONS]) - before)
            if self.is_at_limit:
                break
            is_urgent = walk.figures[_BEST] <= search.bound or search.remaining < _LEAST_SECONDS
            if is_urgent or search.settings.iterations or search.elapsed >= self._next_offer:
                self._offer()
            yield
        self._offer()

    def _restart(self) -> None:
        table = self._search.timetable()
        problem = table.problem
        walk = self._walk
        fill(walk.current, table.by_line)
        for line in range(problem.lines):
            ends = np.where(table.line == line, table.completions, 0)
            walk.current.values[line] = problem.cost(ends.tolist())
        walk.figures[_BEST] = problem.cost(table.completions)

    def _offer(self) -> None:
        search = self._search
        if self._walk.figures[_BEST] < search.value:
            began = search.elapsed
            search.offer_on_lines(arrangement(self._walk.best, search.problem), "ig")
            self._next_offer = search.elapsed + _OFFER_PAUSE * (search.elapsed - began)


def _new_walk(problem: Problem, params: LinesParams, random: np.random.Generator) -> LinesWalk:
    return LinesWalk(
        current=new_line_orders(problem.lines, problem.n),
        best=new_line_orders(problem.lines, problem.n),
        trial=new_line_orders(2, problem.n),
        removed=aligned(max(params.removed, 2), np.int64),
        figures=aligned(2, np.int64),
        random=random_state(random),
        summed=problem.summed,
    )


@kernel
def _iterate(
    workspaces: Any,
    walk: LinesWalk,
    params: LinesParams,
    temperature_and_margin: tuple[float, int],
    work: int,
    iterations: int,
) -> None:
    """Go on until scans and insertions have passed so many jobs, or up to a count of iterations."""
    temperature, margin = temperature_and_margin
    current = walk.current
    trial = walk.trial
    while work > 0 and walk.figures[_ITERATIONS] < iterations:
        lines = _draw_lines(walk, params)
        for side in range(2):
            copy_line(current, lines[side], trial, side)
        count = _take_out_jobs(walk, params)
        for side in range(2 if walk.summed else 0):
            _revalue(workspaces[side], trial, side)
        work -= _put_back(workspaces, walk, count)
        aim = walk.figures[_BEST] - 1 - margin
        change = 0.0
        for side in range(2):
            work -= _improve(workspaces[side], walk, side, work)
            change += _rise(walk, params, current.values[lines[side]], trial.values[side], aim)
        if change <= -temperature * math.log(uniform(walk.random)):
            for side in range(2):
                copy_line(trial, side, current, lines[side])
            _keep_if_best(walk)
        walk.figures[_ITERATIONS] += 1


@inline
def _draw_lines(walk: LinesWalk, params: LinesParams) -> tuple[int, int]:
    values = walk.current.values
    first = below(walk.random, len(values))
    if uniform(walk.random) < params.critical:
        for line in range(len(values)):
            if values[line] > values[first]:
                first = line
    return first, (first + 1 + below(walk.random, len(values) - 1)) % len(values)


@inline
def _take_out_jobs(walk: LinesWalk, params: LinesParams) -> int:
    """From the lines in turn, and then shuffled. Returns their number."""
    count = 0
    fewest = min(2, params.removed)
    for turn in range(fewest + below(walk.random, params.removed - fewest + 1)):
        side = turn % 2
        if walk.trial.lengths[side]:
            job = take_out(walk.trial, side, below(walk.random, walk.trial.lengths[side]))
            place = below(walk.random, count + 1)
            walk.removed[count] = walk.removed[place]
            walk.removed[place] = job
            walk.trial.values[side] = UNLIMITED
            count += 1
    return count


@inline
def _put_back(workspaces: Any, walk: LinesWalk, count: int) -> int:
    """Each by the rule of `neh`. Returns the work."""
    trial = walk.trial
    work = 0
    for job in walk.removed[:count]:
        best_side = best_place = best_value = 0
        least = UNLIMITED
        for side in range(2):
            value, place = value_with(workspaces[side], trial, side, job)
            work += trial.lengths[side] + 1
            score = value - trial.values[side] if walk.summed else value
            if score < least:
                least = score
                best_side = side
                best_place = place
                best_value = value
        put_in(trial, best_side, job, best_place, best_value)
    for side in range(2):
        _revalue(workspaces[side], trial, side)
    return work + 1


@routine
def _revalue(workspace: Any, trial: LineOrders, side: int) -> None:
    """If a line's value is out of date, its last job is inserted anew."""
    if trial.lengths[side] == 0:
        trial.values[side] = 0
    elif trial.values[side] == UNLIMITED:
        job = take_out(trial, side, trial.lengths[side] - 1)
        value, place = value_with(workspace, trial, side, job)
        put_in(trial, side, job, place, value)


@routine
def _improve(workspace: Any, walk: LinesWalk, side: int, most_work: int) -> int:
    """Local search within one line, which may end early once it has done so much work."""
    trial = walk.trial
    length = trial.lengths[side]
    if length < 2:
        return 0
    parts = scan_count(workspace, length)
    part = below(walk.random, parts)
    scans_left = parts
    sidesteps = _SIDESTEPS
    work = 0
    while scans_left and work < max(most_work, length * parts):
        limit = trial.values[side] - (0 if sidesteps else 1)
        value = scan(workspace, trial.jobs[side], length, part, limit, walk.random)
        part = (part + 1) % parts
        work += length
        if value < 0:
            scans_left -= 1
        elif value < trial.values[side]:
            trial.values[side] = value
            scans_left = parts
        else:
            sidesteps -= 1
    return work


@inline
def _rise(walk: LinesWalk, params: LinesParams, old: int, new: int, aim: int) -> float:
    """Of the energy, if a line's value changes."""
    if walk.summed:
        return float(new - old)
    above_aim = max(new, aim) - max(old, aim)
    return above_aim + params.below_aim * (new - old - above_aim)


@inline
def _keep_if_best(walk: LinesWalk) -> None:
    value = 0
    for own in walk.current.values:
        value = value + own if walk.summed else max(value, own)
    if value < walk.figures[_BEST]:
        walk.figures[_BEST] = value
        for line in range(len(walk.current.values)):
            copy_line(walk.current, line, walk.best, line)
