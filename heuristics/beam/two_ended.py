"""Two-ended beam search for the makespan of a permutation flow shop (Libralesso et al. 2022).

Layers place a job at the front and at the back in turn. As in the paper, a child's guide is its
one-machine bound plus a multiple of its *idleness*: the sum, over machines and both ends, of the
idle time divided by the front. Beyond the paper, a pass aims at a *target*, and the guide adds

- a steep charge for a bound above the target, and a barrier as each machine's bound nears it;
- the starvation of the machines at both ends, most of all of those that are nearly critical;
- a reward for jobs whose times rise towards the middle of the sequence, as in Palmer's rule.

It works in single precision, which is why it proves nothing.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.heuristics.beam.aims import Aim
from flowshop.heuristics.beam.candidates import (
    Candidates,
    consider,
    fill,
    force,
    has_room,
    new_candidates,
)
from flowshop.heuristics.beam.passes import Pass, Widths, trace_back
from flowshop.heuristics.beam.starvation import starved_after
from flowshop.heuristics.beam.styles import TwoEndedStyle
from flowshop.kernels.jit import kernel
from flowshop.kernels.lane_shop import job_masks
from flowshop.kernels.lanes import (
    at,
    less,
    load,
    multiply_add,
    put,
    real_at,
    splat,
    vector_rows,
    vmax,
)

_LANES = 16
#: Rows of a node's state. Each counts the machines from its side's end of the shop.
_END, _IDLE, _REST, _STARVED = range(4)


class TwoEndedLayer(NamedTuple):
    """The nodes at one depth."""

    states: Array  # [node, side, row, machine]; `_REST` is the work left plus the other end
    idleness: Array  # [node, side]
    slopes: Array  # [node]: the sum over its jobs
    free: Array  # [node, block]: masks of the free columns


class Guide(NamedTuple):
    """How the children of one layer are ranked."""

    side: int
    limit: float  # a child with this bound is dropped
    floor: float  # taken off every bound, to keep precision
    target: float
    overshoot: float
    ceiling: float  # where the barrier would be infinite, but for the cushion
    cushion: float
    barrier: float
    idleness: float
    offset: float
    slope: float
    carried: float
    wanted_gaps: Array  # [side, machine]
    starvation: Array  # [side, machine]: its weight


class OpenJobs(NamedTuple):
    """The jobs that some node has yet to place."""

    times: Array  # [side, block, machine, lane]
    slopes: Array  # [side, column]
    moves: Array  # [side, column]
    of_job: Array  # [job]
    by_job: Array  # [side, job, machine]
    job_slopes: Array  # [side, job]


def node_bytes(problem: Problem) -> int:
    """The memory that each unit of width takes."""
    return 64 * problem.m + 9 * problem.n + 100


def two_ended_pass(search: Search, widths: Widths, style: TwoEndedStyle, aim: Aim) -> Pass:
    """One pass. Returns its best sequence, or None if no node stayed within the tolerance."""
    problem = search.problem
    width = widths.largest
    n = problem.n
    m = problem.m
    times = problem.times[0]
    by_job = np.stack([times, times[:, ::-1]]).astype(np.float32, order="C")
    slopes = ((by_job - by_job.mean(axis=1, keepdims=True)) * np.linspace(-1, 1, m)).mean(axis=2)
    candidates = new_candidates(width, n)
    columns = _columns(by_job, slopes, np.arange(n))
    layer, following = (
        TwoEndedLayer(
            np.zeros((width, 2, 4, m), np.float32),
            np.zeros((width, 2), np.float32),
            np.zeros(width, np.float32),
            np.tile(job_masks(np.ones(n, bool), _LANES).astype(np.uint16), (width, 1)),
        )
        for _ in range(2)
    )
    layer.states[0, :, _REST] = by_job.sum(axis=1)
    guides = _Guides(search, style, aim)
    history = []
    nodes = 1
    for depth in range(n):
        if depth % _LANES == 0 and depth:
            columns, layer, following = _drop_placed(columns, layer, following, nodes)
        guide = guides.at(layer, depth)
        if depth < len(aim.kept):
            force(candidates, 2 * aim.kept[depth] + guide.side)
        else:
            effort = 8 * m * layer.free.shape[1] + 300
            expand = partial(_expand, columns, layer, candidates, guide)
            nodes = yield from fill(candidates, widths.at(depth), nodes, effort, expand)
        if nodes == 0:
            return None
        _make_layer(columns, layer, following, candidates, guide)
        history.append((candidates.parents[:nodes].copy(), candidates.moves[:nodes].copy()))
        layer, following = following, layer
    states = layer.states[:nodes, 0]
    return trace_back(history, int((states[:, _END] + states[:, _REST]).max(axis=1).argmin()))


class _Guides:
    """A style in the units of one problem, at each depth."""

    def __init__(self, search: Search, style: TwoEndedStyle, aim: Aim) -> None:
        problem = search.problem
        unit = search.problem.mean_time
        self._search = search
        self._style = style
        self._aim = aim
        self._cushion = style.cushion * unit
        self._idleness = (style.idleness.exp(problem) * unit).tolist()
        self._offset = (style.offset.exp(problem) * unit).tolist()
        self._barrier = (style.barrier.exp(problem) * unit**2).tolist()
        self._slope = style.slope.values(problem).tolist()
        self._nearness = style.nearness.exp(problem) * unit
        self._critical = style.critical.exp(problem)
        self._starvation = style.starvation.weight.exp(problem) / problem.m
        sides = problem.times[0], problem.times[0, :, ::-1]
        self._gaps = np.array([style.starvation.gaps(times) for times in sides], np.float32)

    def at(self, layer: TwoEndedLayer, depth: int) -> Guide:
        """The layer's best node shows which machines are nearly critical."""
        aim = self._aim
        style = self._style
        bounds = layer.states[0, 0, _END] + layer.states[0, 0, _REST]
        floor = float(bounds.max())
        nearness = np.exp((bounds - floor) / self._nearness[depth])
        starvation = nearness * (self._critical[depth] / nearness.sum()) + self._starvation[depth]
        return Guide(
            side=aim.side(depth),
            limit=float(self._search.value + aim.tolerance),
            floor=floor,
            target=math.inf if aim.target is None else float(aim.target),
            overshoot=float(style.overshoot),
            ceiling=max(floor, aim.target or 0.0) + self._cushion,
            cushion=self._cushion,
            barrier=self._barrier[depth],
            idleness=self._idleness[depth],
            offset=self._offset[depth],
            slope=self._slope[depth],
            carried=float(style.starvation.carried),
            wanted_gaps=self._gaps,
            starvation=np.array([starvation, starvation[::-1]], np.float32),
        )


def _columns(by_job: Array, slopes: Array, jobs: Array) -> OpenJobs:
    times = vector_rows(by_job[:, jobs].transpose(0, 2, 1), np.float32)
    times = times.reshape(2, by_job.shape[2], -1, _LANES).transpose(0, 2, 1, 3)
    of_job = np.zeros(by_job.shape[1], np.int64)
    of_job[jobs] = np.arange(len(jobs))
    return OpenJobs(
        times=vector_rows(times, np.float32),
        slopes=vector_rows(slopes[:, jobs], np.float32),
        moves=np.stack([2 * jobs, 2 * jobs + 1]),
        of_job=of_job,
        by_job=by_job,
        job_slopes=slopes,
    )


def _drop_placed(
    columns: OpenJobs, layer: TwoEndedLayer, following: TwoEndedLayer, nodes: int
) -> tuple[OpenJobs, TwoEndedLayer, TwoEndedLayer]:
    """Nodes share their early ancestors, so most placed jobs are placed in all of them."""
    free = np.unpackbits(layer.free[:nodes].astype("<u2").view(np.uint8), axis=1, bitorder="little")
    kept = np.flatnonzero(free.any(axis=0))
    packed = np.packbits(free.take(kept, axis=1), axis=1, bitorder="little")
    masks = np.zeros((len(layer.free), ceil_div(len(kept), _LANES)), "<u2")
    masks.view(np.uint8)[:nodes, : packed.shape[1]] = packed
    return (
        _columns(columns.by_job, columns.job_slopes, columns.moves[0, kept] // 2),
        layer._replace(free=masks),
        following._replace(free=masks.copy()),
    )


@kernel
def _expand(
    columns: OpenJobs,
    layer: TwoEndedLayer,
    candidates: Candidates,
    guide: Guide,
    first: int,
    stop: int,
) -> int:
    times = columns.times
    states = layer.states
    side = guide.side
    ceiling = np.float32(guide.ceiling)
    for node in range(first, stop):
        if not has_room(candidates, len(columns.of_job)):
            return node
        base = guide.idleness * layer.idleness[node, 1 - side] - guide.slope * layer.slopes[node]
        for k in range(states.shape[3]):
            base += guide.starvation[1 - side, k] * states[node, 1 - side, _STARVED, k]
        for block in range(layer.free.shape[1]):
            alive = at(layer.free, (node, block))
            if not alive:
                continue
            end = bound = starved = splat(times, 0)
            guides = splat(end, base) - load(columns.slopes, (side, block * _LANES)) * guide.slope
            for k in range(states.shape[3]):
                free = real_at(states, (node, side, _END, k))
                upstream = end
                start = vmax(end, free)
                end = start + load(times, (side, block, k))
                own_bound = start + real_at(states, (node, side, _REST, k))
                bound = vmax(bound, own_bound)
                wanted_gap = real_at(guide.wanted_gaps, (side, k))
                starved = starved_after(starved, upstream, end, wanted_gap, guide.carried)
                idle = start + (real_at(states, (node, side, _IDLE, k)) - free)
                slack = vmax(splat(end, ceiling) - own_bound, guide.cushion)
                guides = multiply_add(starved, real_at(guide.starvation, (side, k)), guides)
                guides += multiply_add(
                    idle / (end + guide.offset), guide.idleness, splat(end, guide.barrier) / slack
                )
            guides += bound - guide.floor + vmax(bound - guide.target, 0) * guide.overshoot
            alive &= less(bound, guide.limit)
            consider(candidates, guides, alive, node, columns.moves[side], block * _LANES)
    return stop


@kernel
def _make_layer(
    columns: OpenJobs,
    layer: TwoEndedLayer,
    following: TwoEndedLayer,
    candidates: Candidates,
    guide: Guide,
) -> None:
    machines = layer.states.shape[3]
    side = guide.side
    zero = np.float32(0)
    offset = np.float32(guide.offset)
    carried = np.float32(guide.carried)
    for node in range(candidates.size[0]):
        parent = candidates.parents[node]
        job = candidates.moves[node] >> 1
        old = layer.states[parent]
        new = following.states[node]
        end = idleness = starved = zero
        for k in range(machines):
            time = columns.by_job[side, job, k]
            facing = machines - 1 - k
            idle = max(end - old[side, _END, k], zero)
            upstream = end
            end = max(end, old[side, _END, k]) + time
            starved = starved_after(starved, upstream, end, guide.wanted_gaps[side, k], carried)
            new[side, _END, k] = end
            new[side, _IDLE, k] = old[side, _IDLE, k] + idle
            new[side, _REST, k] = old[side, _REST, k] - time
            new[side, _STARVED, k] = starved
            new[1 - side, _END, k] = old[1 - side, _END, k]
            new[1 - side, _IDLE, k] = old[1 - side, _IDLE, k]
            new[1 - side, _STARVED, k] = old[1 - side, _STARVED, k]
            new[1 - side, _REST, facing] = old[1 - side, _REST, facing] + idle
            idleness += new[side, _IDLE, k] / (end + offset)
        following.idleness[node, side] = idleness
        following.idleness[node, 1 - side] = layer.idleness[parent, 1 - side]
        column = columns.of_job[job]
        following.slopes[node] = layer.slopes[parent] + columns.slopes[side, column]
        for block in range(layer.free.shape[1]):
            taken = 1 << column % _LANES if block == column // _LANES else 0
            put(following.free, (node, block), at(layer.free, (parent, block)) & ~taken)
