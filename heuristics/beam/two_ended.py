"""Two-ended beam search for the makespan of a permutation flow shop (Libralesso et al. 2022).

Layers place a job at the front and at the back in turn. A child's guide is its one-machine bound
plus a multiple of its *idleness*: the sum, over machines and both ends, of the idle time divided
by the front. Beyond the paper, idle time on nearly critical machines counts once more. It works
in single precision, which is why it proves nothing.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowshop.core.numbers import Array, ceil_div
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.heuristics.beam.candidates import Candidates, consider, fill, has_room, new_candidates
from flowshop.heuristics.beam.passes import Pass, Widths, trace_back
from flowshop.heuristics.beam.styles import TwoEndedStyle
from flowshop.kernels.jit import kernel
from flowshop.kernels.lane_shop import job_masks
from flowshop.kernels.lanes import (
    at,
    less,
    load,
    put,
    splat,
    vector_rows,
    vmax,
)

_LANES = 16
#: Rows of a node's state. Each counts the machines from its side's end of the shop.
_END, _IDLE, _REST = 0, 1, 2


class Layer(NamedTuple):
    """The nodes at one depth."""

    states: Array  # [node, side, row, machine]; `_REST` is the work left plus the other end
    idleness: Array  # [node, side]
    free: Array  # [node, block]: masks of the free columns


class Guide(NamedTuple):
    """How the children of one layer are ranked."""

    side: int
    limit: float  # the incumbent
    floor: float  # taken off every bound, to keep precision
    weight: float  # of the idleness
    offset: float  # added to the fronts that it divides by
    pressure: Array  # [side, machine]: the weight of plain idle time


class OpenJobs(NamedTuple):
    """The jobs that some node has yet to place."""

    times: Array  # [side, block, machine, lane]
    moves: Array  # [side, column]
    of_job: Array  # [job]
    by_job: Array  # [side, job, machine]


def node_bytes(problem: Problem) -> int:
    """The memory that each unit of width takes."""
    return 48 * problem.m + 9 * problem.n + 100


def two_ended_pass(search: Search, widths: Widths, style: TwoEndedStyle) -> Pass:
    """One pass. Returns its best sequence, or None if no node stayed below the incumbent."""
    problem, width = search.problem, widths.largest
    n, m, times, candidates = (
        problem.n,
        problem.m,
        problem.times[0],
        new_candidates(width, problem.n),
    )
    by_job = np.stack([times, times[:, ::-1]]).astype(np.float32, order="C")
    columns = _columns(by_job, np.arange(n))
    layer, following = (
        Layer(
            np.zeros((width, 2, 3, m), np.float32),
            np.zeros((width, 2), np.float32),
            np.tile(job_masks(np.ones(n, bool), _LANES).astype(np.uint16), (width, 1)),
        )
        for _ in range(2)
    )
    layer.states[0, :, _REST] = by_job.sum(axis=1)
    history, nodes = [], 1
    for depth in range(n):
        if depth % _LANES == 0 and depth:
            columns, layer, following = _drop_placed(columns, layer, following, nodes)
        guide = _guide(search, layer, depth, style)
        effort = 5 * m * layer.free.shape[1] + 300
        expand = partial(_expand, columns, layer, candidates, guide)
        nodes = yield from fill(candidates, widths.at(depth), nodes, effort, expand)
        if nodes == 0:
            return None
        _make_layer(columns, layer, following, candidates, guide.offset)
        history.append((candidates.parents[:nodes].copy(), candidates.moves[:nodes].copy()))
        layer, following = following, layer
    states = layer.states[:nodes, 0]
    return trace_back(history, int((states[:, _END] + states[:, _REST]).max(axis=1).argmin()))


def _guide(search: Search, layer: Layer, depth: int, style: TwoEndedStyle) -> Guide:
    """The layer's best node shows which machines are nearly critical."""
    problem, unit = search.problem, search.problem.mean_time
    bounds = layer.states[0, 0, _END] + layer.states[0, 0, _REST]
    pressure = np.exp((bounds - bounds.max()) / (style.nearness.exp(problem, depth) * unit))
    pressure *= style.pressure.exp(problem, depth) / pressure.sum()
    return Guide(
        side=depth % 2,
        limit=float(search.value),
        floor=float(bounds.max()),
        weight=style.idleness.exp(problem, depth) * unit,
        offset=style.offset.exp(problem, depth) * unit,
        pressure=np.stack([pressure, pressure[::-1]]),
    )


def _columns(by_job: Array, jobs: Array) -> OpenJobs:
    times = vector_rows(by_job[:, jobs].transpose(0, 2, 1), np.float32)
    times = times.reshape(2, by_job.shape[2], -1, _LANES).transpose(0, 2, 1, 3)
    of_job = np.zeros(by_job.shape[1], np.int64)
    of_job[jobs] = np.arange(len(jobs))
    moves = np.stack([2 * jobs, 2 * jobs + 1])
    return OpenJobs(vector_rows(times, np.float32), moves, of_job, by_job)


def _drop_placed(
    columns: OpenJobs, layer: Layer, following: Layer, nodes: int
) -> tuple[OpenJobs, Layer, Layer]:
    """Nodes share their early ancestors, so most placed jobs are placed in all of them."""
    free = np.unpackbits(layer.free[:nodes].astype("<u2").view(np.uint8), axis=1, bitorder="little")
    kept = np.flatnonzero(free.any(axis=0))
    packed = np.packbits(free.take(kept, axis=1), axis=1, bitorder="little")
    masks = np.zeros((len(layer.free), ceil_div(len(kept), _LANES)), "<u2")
    masks.view(np.uint8)[:nodes, : packed.shape[1]] = packed
    return (
        _columns(columns.by_job, columns.moves[0, kept] // 2),
        layer._replace(free=masks),
        following._replace(free=masks.copy()),
    )


@kernel
def _expand(
    columns: OpenJobs, layer: Layer, candidates: Candidates, guide: Guide, first: int, stop: int
) -> int:
    times, states, side = columns.times, layer.states, guide.side
    for node in range(first, stop):
        if not has_room(candidates, len(columns.of_job)):
            return node
        base = guide.weight * layer.idleness[node, 1 - side] - guide.floor
        for k in range(states.shape[3]):
            base += guide.pressure[0, k] * (
                states[node, 0, _END, k] + states[node, 0, _REST, k] - guide.floor
            )
        for block in range(layer.free.shape[1]):
            alive = at(layer.free, (node, block))
            if not alive:
                continue
            end = bound = idleness = pressed = splat(times, 0)
            for k in range(states.shape[3]):
                free = states[node, side, _END, k]
                start = vmax(end, free)
                bound = vmax(bound, start + states[node, side, _REST, k])
                end = start + load(times, (side, block, k))
                pressed += (start - free) * guide.pressure[side, k]
                idleness += (start + (states[node, side, _IDLE, k] - free)) / (end + guide.offset)
            guides = bound + base + idleness * guide.weight + pressed
            alive &= less(bound, guide.limit)
            consider(candidates, guides, alive, node, columns.moves[side], block * _LANES)
    return stop


@kernel
def _make_layer(
    columns: OpenJobs, layer: Layer, following: Layer, candidates: Candidates, offset: float
) -> None:
    machines = layer.states.shape[3]
    for node in range(candidates.size[0]):
        parent, job, side = (
            candidates.parents[node],
            candidates.moves[node] >> 1,
            candidates.moves[node] & 1,
        )
        old, new = layer.states[parent], following.states[node]
        end = idleness = np.float32(0)
        for k in range(machines):
            time, facing = columns.by_job[side, job, k], machines - 1 - k
            idle = max(end - old[side, _END, k], np.float32(0))
            end = old[side, _END, k] + idle + time
            new[side, _END, k], new[side, _IDLE, k] = end, old[side, _IDLE, k] + idle
            new[side, _REST, k] = old[side, _REST, k] - time
            new[1 - side, _END, k] = old[1 - side, _END, k]
            new[1 - side, _IDLE, k] = old[1 - side, _IDLE, k]
            new[1 - side, _REST, facing] = old[1 - side, _REST, facing] + idle
            idleness += new[side, _IDLE, k] / (end + np.float32(offset))
        following.idleness[node, side] = idleness
        following.idleness[node, 1 - side] = layer.idleness[parent, 1 - side]
        column = columns.of_job[job]
        for block in range(layer.free.shape[1]):
            taken = 1 << column % _LANES if block == column // _LANES else 0
            put(following.free, (node, block), at(layer.free, (parent, block)) & ~taken)
