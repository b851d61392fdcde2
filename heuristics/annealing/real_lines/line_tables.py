"""The tables for the rules of real lines. A shop without those gets a kernel without them."""

from typing import NamedTuple

import numpy as np

from flowshop.core.lowering.kinds import NO_LIMIT
from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import OpenHours, Periods
from flowshop.heuristics.annealing.real_lines.earlier_places import EarlierPlaces

#: Columns of `HourTables.lists`.
CLOSED, BARRIERS, PAUSES = range(3)
#: In place of a list of periods that would be empty.
NO_LIST = -1
#: Each list has an index with at most this many entries.
_BUCKETS = 1024
#: In mean processing times.
_UNIT_LOYALTY = 4.0


class HourTables(NamedTuple):
    """Lists of periods. Each opens with one before all times, and ends with one after all."""

    lists: Array  # [unit of any stage, column]: its two lists, and 1 if work pauses
    periods: Array  # [row]: its start and its end
    rows: (
        Array  # [list, time >> shift]: the first period that ends after such a time, or one before
    )
    shift: int
    cap: int


class LineTables(NamedTuple):
    hours: HourTables
    greatest_wait: Array  # [operation]: after the job's previous one, or `NO_LIMIT`
    places: Array  # [operation]: after it, or `NO_LIMIT`
    first_place: Array  # [stage]: its places' first row, behind the units'; line after line
    reaches_back: bool
    #: Whether the units are chosen a second time, once it is known how late the piece has to start.
    chooses_twice: bool
    #: Whether no wait can stretch. Then an operation's delay holds its whole job back.
    is_rigid: bool
    never: Array  # like `ShopTables.setups`: 1 for a forbidden succession
    has_never: bool
    earlier: EarlierPlaces  # without any entries, unless the moves from an earlier plan count
    unit_loyalty: int  # what speaks against any unit but the earlier one


def needs_line_tables(problem: Problem) -> bool:
    lowered = problem.lowered
    return bool(lowered.has_closures or lowered.has_limits or lowered.is_tied.any())


def line_tables(
    problem: Problem, setups: Array, cap: int, earlier: EarlierPlaces | None
) -> LineTables:
    lowered = problem.lowered
    stage = problem.routes.stage
    never = np.zeros_like(setups)
    if lowered.successions is not None:
        never[:, :, : setups.shape[1]] = lowered.successions.is_forbidden.transpose(0, 2, 1)
    greatest = lowered.waits.greatest
    counts = lowered.places.clip(0) * problem.lines
    return LineTables(
        hours=_hour_tables(lowered.hours, cap),
        greatest_wait=greatest.clip(max=cap),
        places=np.where(lowered.holds, lowered.places[stage], NO_LIMIT),
        first_place=len(lowered.opens) + counts.cumsum() - counts,
        reaches_back=bool(lowered.is_tied.any()),
        chooses_twice="parallel machines" in problem.constraints
        and bool((greatest != NO_LIMIT).any()),
        is_rigid=bool((greatest == lowered.waits.least)[problem.routes.later_steps].all()),
        never=never,
        has_never=bool(never.any()),
        earlier=earlier or EarlierPlaces(*np.zeros((2, 0), dtype=np.int64)),
        unit_loyalty=min(int(_UNIT_LOYALTY * problem.mean_time) + 1, cap // 2),
    )


def _hour_tables(by_unit: tuple[OpenHours | None, ...], cap: int) -> HourTables:
    shift = (cap // _BUCKETS).bit_length()
    moments = np.arange((cap >> shift) + 1) << shift
    periods: list[tuple[int, int]] = []
    rows = []

    def add(listed: Periods) -> int:
        inside = [(start, min(end, cap)) for start, end in zip(*listed) if start < cap]
        if not inside:
            return NO_LIST
        rows.append(
            len(periods) + 1 + np.searchsorted([end for _, end in inside], moments, "right")
        )
        periods.extend([(-3 * cap, -3 * cap), *inside, (3 * cap, 3 * cap)])
        return len(rows) - 1

    lists: dict[OpenHours | None, tuple[int, int, bool]] = {None: (NO_LIST, NO_LIST, False)}
    for hours in by_unit:
        if hours is not None and hours not in lists:
            _, closed, barriers, _ = hours.closures(cap)
            lists[hours] = add(closed), add(barriers), hours.pauses
    return HourTables(
        lists=np.array([lists[hours] for hours in by_unit], dtype=np.int64),
        periods=np.array(periods, dtype=np.int64).reshape(-1, 2),
        rows=np.array(rows, dtype=np.int64).reshape(-1, len(moments)),
        shift=shift,
        cap=cap,
    )
