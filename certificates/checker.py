"""Check a flowshop certificate:  python checker.py FILE

This file stands alone. A certificate holds a shop, perhaps a schedule, and a lower bound with one
*argument* for it. An argument is only advice on how to derive the bound. Bad advice makes the check
slow or makes it fail, but cannot make it accept a false claim. The manual's page on certificates
argues why, under the same headings.

All numbers are integers. Functions marked `@kernel` are plain Python too. If Numba is installed
they are compiled, but only where no number can overflow 64 bits.
"""

import hashlib
import heapq
import json
import os
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache, cached_property, partial
from importlib.util import find_spec
from itertools import accumulate, pairwise
from math import ceil, floor, prod
from pathlib import Path
from typing import Any, NamedTuple

FORMAT = 1
MOST_BYTES = 2**27
#: No number in a certificate is larger.
LARGEST = 2**128
#: No table has more entries.
MOST_ENTRIES = 2**29
#: In place of a limit that does not exist, or of the time on a machine that cannot do the work.
NONE = -1
#: A whole task, in the reports of progress.
WHOLE = 10**18

#: Nested lists of integers or, for a compiled kernel, an array.
Table = Any
Record = dict[str, Any]
#: Is told the present task, and how many parts of `WHOLE` are done.
Report = Callable[[str, int], None]


class Rejected(Exception):
    """The certificate is damaged, or one of its claims fails."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


# Reading


def read(path: str | os.PathLike[str]) -> Record:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Record:
        require(len(dict(pairs)) == len(pairs), "a key is repeated")
        return dict(pairs)

    with Path(path).open("rb") as file:
        too_large = f"it is larger than {MOST_BYTES >> 20} MB"
        require(os.fstat(file.fileno()).st_size <= MOST_BYTES, too_large)
        text = file.read(MOST_BYTES)
    try:
        document = json.loads(text, parse_float=str, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError):
        raise Rejected("it is damaged, or no certificate: it is not JSON") from None
    is_certificate = isinstance(document, dict) and "flowshop_certificate" in document
    require(is_certificate, "it is no flowshop certificate")
    version = numbers(document, "flowshop_certificate")
    require(version == FORMAT, f"it has format {version}, and this checker knows {FORMAT}")
    return fields(document, "flowshop_certificate name bound reported_bound shop schedule argument")


def fields(record: Any, names: str) -> Record:
    """A record with just these keys, so that nothing in it goes unread."""
    is_whole = isinstance(record, dict) and set(record) == set(names.split())
    require(is_whole, f"a record should have the keys {', '.join(names.split())}")
    return record


def numbers(record: Record, key: str, *shape: int | None, low: int = 0, end: int = LARGEST) -> Any:
    """Nested lists of these lengths, or of any for None, with integers in `range(low, end)`."""
    items = [record[key]]
    for length in shape:
        fit = all(type(item) is list and length in (None, len(item)) for item in items)
        require(fit, f"'{key}' has the wrong shape")
        items = [inner for item in items for inner in item]
    fit = all(type(item) is int and low <= item < end for item in items)
    require(fit, f"'{key}' holds something that is no integer in its range")
    return record[key]


def rows(record: Record, key: str, *ends: int, low: int = 0) -> list[list[int]]:
    """A list of rows, in which each column stays below its end."""
    table = numbers(record, key, None, len(ends), low=low)
    fit = all(entry < end for row in table for entry, end in zip(row, ends))
    require(fit, f"'{key}' holds a number that is out of range")
    return table


def records(record: Record, key: str) -> list[Any]:
    require(type(record[key]) is list and record[key], f"'{key}' should list something")
    return record[key]


# The shop


class Objective(NamedTuple):
    total: Callable[[Iterable[int]], int]  # of the jobs' costs
    origin: str  # from when a job's time counts
    is_weighted: bool = False
    counts_jobs: bool = False  # a job costs its weight once, and not for each unit of time


OBJECTIVES = {
    "makespan": Objective(max, "zero"),
    "flowtime": Objective(sum, "release"),
    "weighted-completion": Objective(sum, "zero", is_weighted=True),
    "tardiness": Objective(sum, "due"),
    "weighted-tardiness": Objective(sum, "due", is_weighted=True),
    "late-jobs": Objective(sum, "due", counts_jobs=True),
    "weighted-late-jobs": Objective(sum, "due", is_weighted=True, counts_jobs=True),
    "max-tardiness": Objective(max, "due"),
}


class Machine:
    """It is free from `opens` on. No work starts in a closed period, and none spans a barrier."""

    def __init__(self, record: Any) -> None:
        fields(record, "opens pauses closed barriers")
        self.opens = numbers(record, "opens")
        self.pauses = numbers(record, "pauses", end=2)  # else work runs on while it is closed
        self.closed = numbers(record, "closed", None, 2, low=-1)
        self.barriers = numbers(record, "barriers", None, 2, low=-1)
        for periods in (self.closed, self.barriers):
            moments = [moment for period in periods for moment in period]
            require(moments == sorted(moments), "a machine's periods are out of order")

    def first_start(self, ready: int, time: int) -> int:
        """The earliest start of an operation that takes this time."""
        while True:
            met = [end for begin, end in self.closed if begin - min(time, 1) < ready < end]
            met += [end for begin, end in self.barriers if begin - time < ready < end]
            if not met:
                return ready
            ready = max(met)

    def after_work(self, moment: int, work: int) -> int:
        """When so much open time has passed."""
        for begin, end in self.closed:
            if work and moment < end and begin < moment + work:
                work -= max(begin - moment, 0)
                moment = end
        return moment + work

    def end_of(self, start: int, time: int) -> int:
        return self.after_work(start, time) if self.pauses else start + time

    def room(self, since: int, until: int) -> int:
        """It can do no more work between these moments."""
        since = max(since, self.opens)
        stops = self.closed if self.pauses else self.barriers
        lost = sum(max(min(end, until) - max(begin, since), 0) for begin, end in stops)
        return max(until - since, 0) - lost


class Stage:
    """Some machines side by side, of which an operation takes one."""

    def __init__(self, record: Any, jobs: int, families: int) -> None:
        fields(record, "machines places no_idle setups first_setups never")
        self.machines = [Machine(machine) for machine in records(record, "machines")]
        self.places = numbers(record, "places", low=NONE)  # for jobs that wait after it
        self.no_idle = numbers(record, "no_idle", end=2)
        self.setups = numbers(record, "setups", families, families)  # from one to another
        self.first_setups = numbers(record, "first_setups", jobs)
        self.never = {(a, b) for a, b in rows(record, "never", families, families)}


class Operation(NamedTuple):
    job: int
    level: int
    stage: int
    times: list[int]  # on each machine of the stage


class Shop:
    """Operations are known by their index. They are listed job by job, along each job's route."""

    def __init__(self, record: Any) -> None:
        fields(
            record,
            "objective time_scale weight_scale weights due release family same_order stages "
            "operations times lags earliest latest no_starts precedences hours_until",
        )
        self.goal = record["objective"]
        require(self.goal in list(OBJECTIVES), "the objective is unknown")
        self.objective = OBJECTIVES[self.goal]
        self.time_scale = numbers(record, "time_scale", low=1)
        self.weight_scale = numbers(record, "weight_scale", low=1)
        self.weights = numbers(record, "weights", None)
        self.n = n = len(self.weights)
        require(n, "the shop has no jobs")
        self.due = numbers(record, "due", n, low=-LARGEST)
        self.release = numbers(record, "release", n)
        self.family = numbers(record, "family", n, end=n)
        self.same_order = numbers(record, "same_order", end=2)
        self.stages = [Stage(own, n, max(self.family) + 1) for own in records(record, "stages")]
        self.operations = self._operations(record)
        self.routes: list[list[int]] = [[] for _ in range(n)]
        for index, operation in enumerate(self.operations):
            self.routes[operation.job].append(index)
        require(all(self.routes), "a job has no operation")
        self.levels = max(operation.level for operation in self.operations) + 1
        count = len(self.operations)
        # Earlier, later, whether from the earlier's start and not its end, least, greatest
        self.lags = rows(record, "lags", count, count, 2, LARGEST, LARGEST, low=NONE)
        require(all(min(lag[:4]) >= 0 for lag in self.lags), "a lag is negative")
        self.earliest = rows(record, "earliest", count, LARGEST)  # starts
        self.latest = rows(record, "latest", count, LARGEST, low=-LARGEST)  # ends
        self.no_starts = rows(record, "no_starts", count, LARGEST, LARGEST, low=-LARGEST)
        require(all(row[0] >= 0 for row in self.latest + self.no_starts), "an index is negative")
        self.precedences = rows(record, "precedences", n, n)  # in the sequence
        self.hours_until = numbers(record, "hours_until", low=NONE)  # later closures are unknown
        has_hours = any(own.closed or own.barriers for at in self.stages for own in at.machines)
        require(self.hours_until != NONE or not has_hours, "the closed periods lack their reach")
        self._require_true_name()

    def _operations(self, record: Record) -> list[Operation]:
        keys = rows(record, "operations", self.n, LARGEST, len(self.stages))
        require(all(a < b for a, b in pairwise(keys)), "the operations are out of order")
        table = numbers(record, "times", len(keys), None, low=NONE)
        operations = [Operation(*key, times) for key, times in zip(keys, table)]  # type: ignore[call-arg, arg-type]
        for _, _, stage, times in operations:
            fit = len(times) == len(self.stages[stage].machines) and max(times) != NONE
            require(fit, "an operation's times do not fit its machines")
        return operations

    def _require_true_name(self) -> None:
        """The weights and due dates are those of the objective that the verdict will name."""
        origin = self.objective.origin
        due = {"zero": [0] * self.n, "release": self.release, "due": self.due}[origin]
        require(self.due == due, f"the due dates are not those of the {self.goal}")
        weights = {0, 1} if origin == "due" else {1}  # a job without a due date costs nothing
        is_plain = set(self.weights) <= weights and self.weight_scale == 1
        require(self.objective.is_weighted or is_plain, f"the {self.goal} has no weights")

    def job_cost(self, job: int, end: int) -> int:
        overrun = max(end - self.due[job], 0)
        return self.weights[job] * (min(overrun, 1) if self.objective.counts_jobs else overrun)

    def cost(self, ends: list[int]) -> int:
        """Given the end of each operation."""
        costs = (self.job_cost(job, ends[route[-1]]) for job, route in enumerate(self.routes))
        return self.objective.total(costs)

    @property
    def sums_overruns(self) -> bool:
        return self.objective.total is sum and not self.objective.counts_jobs

    @cached_property
    def loads(self) -> "Loads":
        return loads_of(self)


# A schedule


def value_of(shop: Shop, schedule: Any) -> int:
    """Test every rule. Each machine takes its operations in the order in which they are listed."""
    fields(schedule, "value sequence operations")
    count = len(shop.operations)
    listed = rows(schedule, "operations", count, LARGEST, LARGEST, LARGEST, LARGEST)
    require(sorted(row[0] for row in listed) == list(range(count)), "an operation is not run once")
    _, machine, start, end, leaves = map(list, zip(*sorted(listed)))
    sequence = numbers(schedule, "sequence", shop.n)
    require(sorted(sequence) == list(range(shop.n)), "the sequence does not have each job once")
    position = {job: place for place, job in enumerate(sequence)}

    def keep(holds: object, index: int, rule: str) -> None:
        if not holds:
            job, _, stage, _ = shop.operations[index]
            raise Rejected(f"job {job + 1} at stage {stage + 1} breaks {rule}")

    last_on: dict[tuple[int, int], int] = {}
    for index, *_ in listed:
        job, level, k, times = shop.operations[index]
        stage = shop.stages[k]
        can_take_it = machine[index] < len(times) and times[machine[index]] != NONE
        keep(can_take_it, index, "its choice of machines")
        own = stage.machines[machine[index]]
        time = times[machine[index]]
        keep(start[index] >= shop.release[job], index, "its release date")
        keep(own.first_start(start[index], time) == start[index], index, "the working hours")
        keep(own.end_of(start[index], time) == end[index] <= leaves[index], index, "its duration")
        keep(shop.hours_until == NONE or end[index] <= shop.hours_until, index, "the known hours")
        ahead = last_on.get((k, machine[index]))
        last_on[k, machine[index]] = index
        if ahead is None:
            ready = own.after_work(own.opens, stage.first_setups[job])
            keep(start[index] >= ready, index, "its machine's opening or first setup")
            continue
        other, other_level, _, _ = shop.operations[ahead]
        setup = stage.setups[shop.family[other]][shop.family[job]]
        keep(start[index] >= leaves[ahead], index, "the rule of one job at a time")
        keep(start[index] >= own.after_work(leaves[ahead], setup), index, "its setup")
        keep(not stage.no_idle or start[index] == end[ahead] + setup, index, "no-idle")
        keep((shop.family[other], shop.family[job]) not in stage.never, index, "a ban on families")
        is_in_turn = (other_level, position[other]) < (level, position[job])
        keep(is_in_turn or not shop.same_order, index, "the sequence")

    # By buffer: when a job takes a place, or gives it back. Each line has buffers of its own.
    changes: dict[tuple[int, int], list[tuple[int, int, int]]] = {}
    for index, following in (pair for route in shop.routes for pair in pairwise(route)):
        keep(start[following] >= leaves[index], following, "its route")
        keep(machine[following] == machine[index] or not shop.same_order, following, "its line")
        buffer = (shop.operations[index].stage, machine[index] if shop.same_order else 0)
        moves = [(leaves[index], 1, index), (start[following], -1, index)]
        changes.setdefault(buffer, []).extend(moves)
    for (k, _), moves in changes.items():
        waiting = 0
        for _, change, index in sorted(moves):
            waiting += change
            keep(
                shop.stages[k].places == NONE or waiting <= shop.stages[k].places, index, "a buffer"
            )

    for earlier, later, from_start, least, greatest in shop.lags:
        lag = start[later] - (start[earlier] if from_start else end[earlier])
        keep(least <= lag and (greatest == NONE or lag <= greatest), later, "a limit on its wait")
    for index, moment in shop.earliest:
        keep(start[index] >= moment, index, "its earliest start")
    for index, moment in shop.latest:
        keep(end[index] <= moment, index, "its deadline")
    for index, after, before in shop.no_starts:
        keep(not after < start[index] < before, index, "a ban on its start")
    for a, b in shop.precedences:
        keep(position[a] < position[b] or not shop.same_order, shop.routes[b][0], "a precedence")
    return shop.cost(end)


# What holds in every schedule


class Loads(NamedTuple):
    """For each operation."""

    times: list[int]  # on its quickest machine
    waits: list[int]  # the least since the end of its job's operation before
    setups: list[int]  # the least after any other operation
    heads: list[int]  # it starts no earlier
    ends: list[int]  # it ends no earlier
    tails: list[int]  # its job ends at least so long after it


def loads_of(shop: Shop) -> Loads:
    count = len(shop.operations)
    loads = Loads(*([0] * count for _ in Loads._fields))
    least_setups = [_least_setups(shop, stage) for stage in shop.stages]
    for index, (job, _, k, times) in enumerate(shop.operations):
        loads.times[index] = min(time for time in times if time != NONE)
        loads.setups[index] = least_setups[k][shop.family[job]]
        loads.heads[index] = shop.release[job]
    for index, moment in shop.earliest:
        loads.heads[index] = max(loads.heads[index], moment)
    awaited: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for earlier, later, from_start, least, _ in shop.lags:
        is_same_job = shop.operations[earlier].job == shop.operations[later].job
        if not from_start and is_same_job and later == earlier + 1:
            loads.waits[later] = max(loads.waits[later], least)
        elif not from_start:
            awaited[later].append((earlier, least))
    for route in shop.routes:
        for earlier, later in reversed(list(pairwise(route))):
            loads.tails[earlier] = loads.waits[later] + loads.times[later] + loads.tails[later]
            awaited[later].append((earlier, loads.waits[later]))
    # Every round keeps them true. More rounds help only if a job waits for one further down.
    backward = sum(earlier > later for earlier, later, *_ in shop.lags)
    for _ in range(1 + min(backward, 10)):
        for index in range(count):
            waited = (loads.ends[earlier] + least for earlier, least in awaited[index])
            _start_early(shop, loads, index, max([loads.heads[index], *waited]))
    return loads


def _least_setups(shop: Shop, stage: Stage) -> list[int]:
    """By family. With one level, a job does not follow itself."""
    least = []
    for family, column in enumerate(map(list, zip(*stage.setups))):
        if shop.levels == 1 and len(column) > 1 and shop.family.count(family) == 1:
            del column[family]
        least.append(min(column))
    return least


def _start_early(shop: Shop, loads: Loads, index: int, ready: int) -> None:
    job, _, k, times = shop.operations[index]
    setup = min(loads.setups[index], shop.stages[k].first_setups[job])
    starts = []
    ends = []
    for machine, time in zip(shop.stages[k].machines, times):
        if time != NONE:
            starts.append(machine.first_start(max(ready, machine.opens + setup), time))
            ends.append(machine.end_of(starts[-1], time))
    loads.heads[index] = min(starts)
    loads.ends[index] = min(ends)


def plain_times(shop: Shop) -> list[list[list[int]]]:
    """`[level][job][machine]`, if one sequence holds for all machines and no job skips any."""
    m = len(shop.stages)
    is_one_line = shop.same_order and all(len(stage.machines) == 1 for stage in shop.stages)
    is_full = len(shop.operations) == shop.levels * shop.n * m
    require(is_one_line and is_full, "the argument needs one line in the same order, and no skips")
    return [
        [[shop.loads.times[index] for index in route[first : first + m]] for route in shop.routes]
        for first in range(0, shop.levels * m, m)
    ]


# Closed forms. Each returns a lower bound.


def lone_jobs(shop: Shop, argument: Record) -> int:
    """No job ends before it could alone."""
    fields(argument, "kind")
    return shop.cost(shop.loads.ends)


def stage_work(shop: Shop, argument: Record) -> int:
    """Some operations of one stage have to get there, be done, and finish their jobs."""
    require(shop.objective.total is max, "a stage's work bounds only a greatest cost")
    chosen, machines = _of_one_stage(shop, argument)
    loads = shop.loads
    require(all(shop.weights[shop.operations[i].job] for i in chosen), "a job has no due date")
    heads = sorted(loads.heads[i] - loads.setups[i] for i in chosen)
    tails = sorted(loads.tails[i] - shop.due[shop.operations[i].job] for i in chosen)
    work = sum(loads.times[i] for i in chosen)
    used = min(len(machines), len(chosen))
    total = sum(heads[:used]) + work + sum(loads.setups[i] for i in chosen) + sum(tails[:used])
    since = min(loads.heads[i] for i in chosen)
    early = since - 1  # bisect for the first moment by which the machines have had room for it
    late = since + LARGEST * len(chosen)
    while late - early > 1:
        middle = (early + late) // 2
        if sum(machine.room(since, middle) for machine in machines) < work:
            early = middle
        else:
            late = middle
    return max(ceil(Fraction(total, used)), early + 1 + tails[0])


def stage_queue(shop: Shop, argument: Record) -> int:
    """Some jobs queue at one stage (Eastman, Even and Isaacs 1964). The others run alone."""
    require(shop.sums_overruns, "a queue bounds only a sum of times")
    chosen, machines = _of_one_stage(shop, argument)
    loads = shop.loads
    queued = {shop.operations[i].job: i for i in chosen if shop.weights[shop.operations[i].job]}
    spans = {job: loads.setups[i] + loads.times[i] for job, i in queued.items()}
    opens = min(loads.heads[i] - loads.setups[i] for i in chosen)
    c = len(machines)
    total = Fraction(0)
    elapsed = 0
    for job in sorted(queued, key=lambda job: Fraction(spans[job], shop.weights[job])):
        elapsed += spans[job]
        end = opens + Fraction(2 * elapsed + (c - 1) * spans[job], 2 * c)
        total += shop.weights[job] * (end + loads.tails[queued[job]] - shop.due[job])
    for job in set(range(shop.n)) - set(queued):
        total += shop.job_cost(job, loads.ends[shop.routes[job][-1]])
    return ceil(total)


def late_jobs(shop: Shop, argument: Record) -> int:
    """Some jobs are late even alone, and for others one stage has no room (Moore 1968)."""
    require(shop.objective.counts_jobs, "the argument bounds only the late jobs")
    chosen, machines = _of_one_stage(shop, argument)
    loads = shop.loads
    work: dict[int, int] = {}
    due: dict[int, int] = {}  # at this stage
    for i in chosen:
        job = shop.operations[i].job
        can_be_punctual = loads.ends[shop.routes[job][-1]] <= shop.due[job]
        if can_be_punctual and shop.weights[job] and loads.setups[i] + loads.times[i]:
            work[job] = work.get(job, 0) + loads.setups[i] + loads.times[i]
            due[job] = shop.due[job] - loads.tails[i]
    opens = sorted(loads.heads[i] - loads.setups[i] for i in chosen)[: len(machines)]
    drops_whole_jobs = len({shop.weights[job] for job in work}) == 1
    kept: list[tuple[Fraction, int]] = []  # the weight of each unit of work, and the work
    excess = 0
    lost = Fraction(0)
    for job in sorted(work, key=due.__getitem__):
        heapq.heappush(kept, (Fraction(shop.weights[job], work[job]), work[job]))
        excess += work[job]
        room = sum(max(due[job] - moment, 0) for moment in opens)
        while excess > room:
            worth, amount = heapq.heappop(kept)
            dropped = amount if drops_whole_jobs else min(amount, excess - room)
            excess -= dropped
            lost += worth * dropped
            if dropped < amount:
                heapq.heappush(kept, (worth, amount - dropped))
    return shop.cost(loads.ends) + ceil(lost)


def two_machines(shop: Shop, argument: Record) -> int:
    """Two steps of the route keep their machines, and those between become lags (Johnson 1954)."""
    require(shop.goal == "makespan", "two machines bound only the makespan")
    steps = len(plain_times(shop)) * len(shop.stages)
    first, second = numbers(fields(argument, "kind steps"), "steps", 2, end=steps)
    require(first < second, "the two steps are out of order")
    times, _, _, heads, _, tails = shop.loads
    jobs = []
    for route in shop.routes:
        lag = tails[route[first]] - tails[route[second]] - times[route[second]]
        jobs.append((times[route[first]], lag, times[route[second]]))
    early = sorted((job for job in jobs if job[0] <= job[2]), key=lambda job: job[0] + job[1])
    late = sorted((job for job in jobs if job[0] > job[2]), key=lambda job: -job[1] - job[2])
    first_free = second_free = min(heads[route[first]] for route in shop.routes)
    for first_time, lag, second_time in early + late:
        first_free += first_time
        second_free = max(second_free, first_free + lag) + second_time
    return second_free + min(tails[route[second]] for route in shop.routes)


def _of_one_stage(shop: Shop, argument: Record) -> tuple[list[int], list[Machine]]:
    fields(argument, "kind operations")
    chosen = sorted(set(numbers(argument, "operations", None, end=len(shop.operations))))
    stages = {shop.operations[index].stage for index in chosen}
    require(len(stages) == 1, "the operations are not those of one stage")
    return chosen, shop.stages[stages.pop()].machines


# Running the kernels

Kernel = Callable[..., Any]
_KERNELS: list[Kernel] = []
#: Kernels allocate nothing, so they can do without Numba's runtime.
_NUMBA_OPTIONS: Record = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
#: Fewer steps than these take less time than compiling does.
WORTH_COMPILING = 2_000_000


def kernel(function: Kernel) -> Kernel:
    _KERNELS.append(function)
    return function


@cache
def introduce_kernels() -> None:
    """To Numba, so that each can call the others."""
    from numba.extending import register_jitable

    for function in _KERNELS:
        register_jitable(forceinline=True, **_NUMBA_OPTIONS)(function)


@cache
def compiled(function: Kernel) -> Kernel:
    import numba

    return numba.njit(nogil=True, **_NUMBA_OPTIONS)(function)


class Means(NamedTuple):
    """What a check may use."""

    report: Report = lambda task, done: None
    threads: int = 0  # 0 for all cores
    compile: Callable[[Kernel], Kernel] = compiled


class Engine:
    """Makes tables and runs kernels: as plain Python, or compiled and on several threads."""

    def __init__(self, means: Means, steps: int, largest: int) -> None:
        """The kernels will take about `steps`, and meet no number beyond `largest` either way."""
        self.report = means.report
        self.is_compiled = steps > WORTH_COMPILING and largest < 2**61 and bool(find_spec("numba"))
        self.threads = (means.threads or _cores()) if self.is_compiled else 1
        self._compile = means.compile

    def runnable(self, function: Kernel) -> Kernel:
        if not self.is_compiled:
            return function
        introduce_kernels()
        return self._compile(function)

    def table(self, entries: list[Any]) -> Table:
        if not self.is_compiled:
            return entries
        import numpy

        return numpy.array(entries, dtype=numpy.int64)

    def zeros(self, *shape: int, largest: int = LARGEST) -> Table:
        require(prod(shape) <= MOST_ENTRIES, "the argument needs too large a table")
        if self.is_compiled:
            import numpy

            return numpy.zeros(shape, dtype=numpy.int32 if largest < 2**31 else numpy.int64)
        if len(shape) == 1:
            return [0] * shape[0]
        return [self.zeros(*shape[1:]) for _ in range(shape[0])]

    def for_each(self, count: int, function: Kernel, *arguments: Any) -> None:
        """Call a kernel with `first` and `stop` of some ranges that make up `range(count)`."""
        run = partial(self.runnable(function), *arguments)
        parts = min(count, 4 * self.threads)
        cuts = [count * part // parts for part in range(parts + 1)]
        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(run, cuts[:-1], cuts[1:]))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


# Prices


def priced_time(shop: Shop, argument: Record, claim: int, means: Means) -> int:
    """Each job pays for the time of its machines, and takes its cheapest timing alone.

    Time counts in whole *ticks*, and a price holds for one *bucket* of them. `unit` stands for 1.
    """
    fields(argument, "kind tick bucket unit prices")
    require(shop.sums_overruns or shop.goal == "makespan", "prices do not bound this objective")
    tick, bucket, unit = (numbers(argument, key, low=1) for key in ("tick", "bucket", "unit"))
    prices = numbers(argument, "prices", len(shop.stages), None)
    ticks = bucket * max(map(len, prices))
    require(ticks * len(prices) <= MOST_ENTRIES >> 5, "the prices reach too far")
    charges = []  # [stage][tick]: for all the time before it
    for row in prices:
        by_tick = [price for price in row for _ in range(bucket)]
        charges.append([0, *accumulate(by_tick + [0] * (ticks - len(by_tick)))])
    loads = shop.loads
    steps = []  # [operation]: its stage, its ticks, and its end if its job never waits
    for route in shop.routes:
        end = loads.ends[route[0]] // tick
        for index in route:
            if index != route[0]:
                end += loads.waits[index] // tick + loads.times[index] // tick
            steps.append([shop.operations[index].stage, loads.times[index] // tick, end])
    latest = tick * ticks + max(loads.ends) + max(map(abs, shop.due))
    largest = len(steps) * max(row[-1] for row in charges) + latest * (unit * max(shop.weights) + 1)
    engine = Engine(means, len(steps) * ticks, 2 * largest + unit + tick)
    tables = (engine.table(charges), engine.table(steps), engine.zeros(ticks + 1))
    paid = 0
    for job, route in enumerate(shop.routes):
        engine.report("pricing the jobs", job * WHOLE // shop.n)
        end = steps[route[-1]][2]
        if shop.sums_overruns:
            terms = (unit * shop.weights[job], tick, loads.ends[route[-1]], shop.due[job])
            longest = ticks  # beyond the prices, a longer delay saves nothing
        else:  # suppose that the claim were false
            terms = (0, tick, 0, 0)
            longest = min((claim - 1) // tick - end, ticks)
        if longest < 0:
            return claim
        paid += engine.runnable(cheapest_timing)(*tables, route[0], route[-1], longest, terms)
    earned = sum(_worth(shop, k, row, tick, bucket) for k, row in enumerate(prices))
    if shop.sums_overruns:
        return ceil(Fraction(int(paid) - earned, unit))
    return claim if paid > earned else 0


def _worth(shop: Shop, k: int, prices: list[int], tick: int, bucket: int) -> int:
    """The most that a stage can earn."""
    machines = shop.stages[k].machines
    heads = [head for head, own in zip(shop.loads.heads, shop.operations) if own.stage == k]
    drops = [price - following for price, following in pairwise([*prices, 0])]
    if min(drops, default=0) < 0:
        return len(machines) * bucket * sum(prices)
    worth = 0
    for passed, drop in enumerate(drops, 1):
        until = passed * bucket * tick + tick - 1
        room = sum(machine.room(min(heads, default=0), until) // tick for machine in machines)
        worth += drop * min(room, len(machines) * passed * bucket)
    return worth


@kernel
def cheapest_timing(
    charges: Table, steps: Table, costs: Table, first: int, last: int, longest: int, terms: Any
) -> int:
    """`costs[d]` is the least charge for the operations so far, with a delay of at most d."""
    weight, tick, lone_end, due = terms
    for delay in range(longest + 1):
        costs[delay] = 0
    for index in range(first, last + 1):
        own = charges[steps[index][0]]
        for delay in range(longest + 1):
            end = steps[index][2] + delay
            start = end - steps[index][1]
            costs[delay] += own[min(end, len(own) - 1)] - own[min(start, len(own) - 1)]
            if index == last:
                costs[delay] += weight * max(max(end * tick, lone_end) - due, 0)
            if delay > 0:
                costs[delay] = min(costs[delay], costs[delay - 1])
    return costs[longest]


# From one job to the next


class Line(NamedTuple):
    """Row k + 1 is machine k, and row 0 stands for the release. Job n is the empty shop.

    A job's *delay* on a row is when it leaves that, less its work up to there. If b follows a,

        delay of b on l  >=  delay of a on t  +  offsets[a][b][t]     for t <= l + reach, l >= 1.

    Delays are 0 on row 0, and never fall from one row to the next.
    """

    n: int
    m: int
    reach: int
    is_summed: bool
    times: Table  # [job][row]
    work: Table  # [job][row]: up to there, with the least waits
    offsets: Table  # [job before][job][row]
    release: Table
    weights: Table
    due: Table


def span_of(shop: Shop) -> int:
    """No offset, work or due date is larger, nor any two of different kinds together."""
    route = max(sum(shop.loads.waits[i] + shop.loads.times[i] for i in own) for own in shop.routes)
    setups = [max(*stage.first_setups, *map(max, stage.setups)) for stage in shop.stages]
    opens = max(machine.opens for stage in shop.stages for machine in stage.machines)
    return 1 + route + max(setups) + opens + max(shop.release) + max(map(abs, shop.due))


def line_of(shop: Shop, jobs: list[int], engine: Engine) -> Line:
    """Of some jobs. It knows blocking, no-wait, least waits, setups and release dates."""
    require(len(plain_times(shop)) == 1, "the argument needs a shop with one level")
    require(shop.sums_overruns or shop.goal == "makespan", "paths do not bound this objective")
    loads = shop.loads
    m = len(shop.stages)
    is_blocking = all(stage.places == 0 for stage in shop.stages[:-1])
    fixed = {b for a, b, start, _, most in shop.lags if (b - a, start, most) == (1, 0, 0)}
    is_no_wait = all(fixed.issuperset(route[1:]) for route in shop.routes)
    is_no_wait &= shop.hours_until == NONE  # else a pause may lengthen an operation
    waits = [0] * len(loads.waits) if is_blocking or is_no_wait else loads.waits
    routes = [shop.routes[job] for job in jobs]
    work = [[0, *accumulate(waits[i] + loads.times[i] for i in route)] for route in routes]
    line = Line(
        n=len(jobs),
        m=m,
        reach=int(is_blocking),
        is_summed=shop.sums_overruns,
        times=engine.table([[0] + [loads.times[i] for i in route] for route in routes]),
        work=engine.table([*work, [0] * (m + 1)]),
        offsets=engine.zeros(len(jobs) + 1, len(jobs), m + 1),
        release=engine.table([shop.release[job] for job in jobs]),
        weights=engine.table([shop.weights[job] for job in jobs]),
        due=engine.table([shop.due[job] for job in jobs]),
    )
    setups = []  # [machine][family before, or the empty shop][job]
    left_out = {shop.family[job] for job in set(range(shop.n)) - set(jobs)}
    for stage in shop.stages:
        table = [[row[shop.family[job]] for job in jobs] for row in stage.setups]
        table.append([stage.first_setups[job] for job in jobs])
        if left_out:  # such a job may stand before any other
            least = [min(column) for column in zip(*(table[family] for family in left_out))]
            table = [list(map(min, row, least)) for row in table]
        table[-1] = [stage.machines[0].opens + setup for setup in table[-1]]
        setups.append(table)
    family = engine.table([shop.family[job] for job in jobs] + [len(setups[0]) - 1])
    engine.for_each(line.n + 1, fill_offsets, line, engine.table(setups), family, is_no_wait)
    return line


@kernel
def fill_offsets(
    line: Line, setups: Table, family: Table, is_no_wait: bool, first: int, stop: int
) -> None:
    for a in range(first, stop):
        for b in range(line.n):
            offsets = line.offsets[a][b]
            offsets[0] = line.release[b]
            for t in range(1, line.m + 1):
                start = line.work[b][t] - line.times[b][t]
                offsets[t] = line.work[a][t] + setups[t - 1][family[a]][b] - start
            if is_no_wait:  # a job then has one delay on all machines
                largest = greatest(offsets, 1, line.m)
                for t in range(1, line.m + 1):
                    offsets[t] = largest


@kernel
def greatest(values: Table, first: int, last: int) -> int:
    result = values[first]
    for index in range(first + 1, last + 1):
        result = max(result, values[index])
    return result


# Walks


class Walk(NamedTuple):
    """A job's *size* is its weight in a coarser unit. A *state* is the total size of those placed.

    Costs are multiplied by `unit`, which is the mass of one whole path.
    """

    unit: int
    huge: int
    sizes: Table  # [job]
    masses: Table  # [state][row]: of the paths that are on that row or an earlier one
    multipliers: Table  # [job]
    ready: Table  # [state][row]: no job starts there earlier
    to_go: Table  # [state][job before]: the cheapest walk to the last state, less the multipliers


def shortest_walk(shop: Shop, argument: Record, claim: int, means: Means) -> int:
    """The chain bound, and with it the assignment and the arc bound."""
    record = fields(argument, "kind walk")["walk"]
    jobs, steps, largest = walk_outline(shop, record)
    engine = Engine(means, steps, largest)
    line = line_of(shop, jobs, engine)
    walk = walk_of(line, record, largest, engine)
    return ceil(Fraction(int(walk.to_go[0][line.n]) + sum(record["multipliers"]), walk.unit))


def walk_outline(shop: Shop, record: Any) -> tuple[list[int], int, int]:
    """The jobs that have a size, the steps of the work, and a number that no sum reaches."""
    fields(record, "unit size_weight masses multipliers")
    unit = numbers(record, "unit", low=1)
    size_weight = numbers(record, "size_weight", low=1)
    jobs = [job for job in range(shop.n) if shop.weights[job] >= size_weight]
    require(jobs, "no job has a size")
    states = sum(weight // size_weight for weight in shop.weights) + 1
    masses = numbers(
        record, "masses", states, len(shop.stages) + 1, end=unit * sum(shop.weights) + 1
    )
    dearest = max(map(abs, numbers(record, "multipliers", len(jobs), low=-LARGEST)))
    largest = 16 * (shop.n + 2) * (span_of(shop) * unit * sum(shop.weights) + dearest)
    return jobs, len(masses) * len(jobs) ** 2 * len(shop.stages), largest


def walk_of(line: Line, record: Record, largest: int, engine: Engine) -> Walk:
    masses = record["masses"]
    sizes = [int(weight) // record["size_weight"] for weight in line.weights]
    require(all(row == sorted(row) for row in masses), "a mass is negative")
    require(masses[-1][-1] == 0, "some paths never end")
    for size in set(sizes):
        for before, after in zip(masses, masses[size:]):
            limits = [before[0], *before[1 + line.reach :], before[-1]]
            require(all(map(int.__le__, after, limits)), "some paths run backwards")
            ending = before[-1] - after[-1]
            require(ending <= record["unit"] * record["size_weight"] * size, "too many paths end")
    require(line.is_summed or masses[0][-1] <= record["unit"], "too many paths end")
    ready = [_ready(line, sizes, row) for row in range(line.m + 1)]
    walk = Walk(
        unit=record["unit"],
        huge=largest // 2,
        sizes=engine.table(sizes),
        masses=engine.table(masses),
        multipliers=engine.table(record["multipliers"]),
        ready=engine.table(list(zip(*ready))),
        to_go=engine.zeros(len(masses), line.n + 1),
    )
    for state in range(len(masses) - 2, -1, -1):
        engine.report("finding the shortest walk", WHOLE - state * WHOLE // len(masses))
        engine.for_each(line.n + 1, walk_back, line, walk, state)
    return walk


def _ready(line: Line, sizes: list[int], row: int) -> list[int]:
    """`[state]`: the first start on a row, plus the least time for so much size."""
    first = min(line.release[j] + line.work[j][row] - line.times[j][row] for j in range(line.n))
    shares = [Fraction(int(line.times[j][row]), sizes[j]) for j in range(line.n)]
    by_size = [share for share, size in sorted(zip(shares, sizes)) for _ in range(size)]
    return [int(first) + floor(work) for work in accumulate(by_size, initial=Fraction(0))]


@kernel
def walk_back(line: Line, walk: Walk, state: int, first: int, stop: int) -> None:
    for a in range(first, stop):
        walk.to_go[state][a] = walk.huge
    for b in range(line.n):
        reached = state + walk.sizes[b]
        if reached >= len(walk.masses):
            continue
        own = own_cost(line, walk, state, b) - walk.multipliers[b] + walk.to_go[reached][b]
        for a in range(first, stop):
            if a != b:
                cost = own + path_cost(line, walk, state, a, b)
                walk.to_go[state][a] = min(walk.to_go[state][a], cost)


@kernel
def own_cost(line: Line, walk: Walk, state: int, b: int) -> int:
    """The cost of job b in this state, if its last delay were 0."""
    work = line.work[b]
    ending = walk.masses[state][line.m] - walk.masses[state + walk.sizes[b]][line.m]
    if not line.is_summed:
        return ending * work[line.m]
    credit = max(line.due[b], line.release[b] + work[line.m])  # it pays for this much in any case
    for row in range(1, line.m + 1):
        credit = max(credit, walk.ready[state][row] + line.times[b][row] + work[line.m] - work[row])
    return walk.unit * line.weights[b] * (credit - line.due[b]) + ending * (work[line.m] - credit)


@kernel
def path_cost(line: Line, walk: Walk, state: int, a: int, b: int) -> int:
    """What the paths gain in delay from job a to job b. They step from row to row in order."""
    before = walk.masses[state]
    after = walk.masses[state + walk.sizes[b]]
    cost = 0
    moved = after[0]  # these stay on row 0
    source = 0
    for target in range(1, line.m + 1):
        wanted = after[target] if target < line.m else before[line.m]
        while moved < wanted:
            while before[source] <= moved:
                source += 1
            flow = min(before[source], wanted) - moved
            cost += flow * greatest(line.offsets[a][b], source, min(target + line.reach, line.m))
            moved += flow
    return cost


# Trees

#: A subtree is split up after about so many steps.
STEPS_AT_A_TIME = 100_000_000


class Stack(NamedTuple):
    """A node is known by the jobs that were placed on the way to it."""

    path: Table  # [depth]
    is_free: Table  # [job], and 0 for the number n, which stands for no job
    children: Table  # [depth][index]: the jobs that have yet to be tried
    counts: Table  # [depth]: of those


def exhaust(n: int, dive: Kernel, new_tree: Callable[[], Any], budget: int, engine: Engine) -> None:
    """Search a whole tree, in which no leaf may be left. Each thread has a `tree` of its own."""
    run = engine.runnable(dive)
    idle = [new_tree() for _ in range(engine.threads)]

    def search(tree: Any, path: list[int], share: int) -> tuple[Any, int, list[Any]]:
        """Returns the part of its share that it has done, and the subtrees that are left."""
        stack = Stack(*(engine.zeros(*shape) for shape in ([n], [n + 1], [n, n], [n])))
        stack.path[: len(path)] = path
        depth = run(tree, stack, len(path), budget)
        require(depth < n, "a sequence stays below the bound, as far as the argument can tell")
        left = []
        for level in range(len(path), depth + 1):
            part = share // (int(stack.counts[level]) + 1)
            for child in stack.children[level][: stack.counts[level]]:
                left.append(([*stack.path[:level], child], part))
                share -= part
        return tree, share, left

    waiting: list[tuple[list[int], int]] = [([], WHOLE)]
    running: set[Any] = set()
    done = 0
    with ThreadPoolExecutor(engine.threads) as pool:
        while waiting or running:
            engine.report("searching the tree", done)
            while waiting and idle:
                running.add(pool.submit(search, idle.pop(), *waiting.pop()))
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            for task in finished:
                tree, share, left = task.result()
                idle.append(tree)
                done += share
                waiting += left


@kernel
def explore(expand: Any, tree: Any, stack: Stack, given: int, budget: int) -> int:
    """Depth first, below the path's first `given` jobs. Returns the depth at which it stopped.

    `expand` works out a node from its parent, lists its children, and returns their number.
    """
    n = len(stack.path)
    for job in range(n):
        stack.is_free[job] = 1
    depth = 0
    while depth < n:
        stack.counts[depth] = expand(tree, stack, depth, depth >= given)
        if depth >= given:
            while stack.counts[depth] == 0 and depth > given:
                depth -= 1
                stack.is_free[stack.path[depth]] = 1
            budget -= 1
            if stack.counts[depth] == 0 or budget <= 0:
                break
            stack.counts[depth] -= 1
            stack.path[depth] = stack.children[depth][stack.counts[depth]]
        stack.is_free[stack.path[depth]] = 0
        depth += 1
    return depth


def twins_of(likenesses: list[Any]) -> list[list[int]]:
    """`[side][job]`: the job before it that is just like it, and the one after it; or no job."""
    twins = [[len(likenesses)] * len(likenesses) for _ in range(2)]
    latest: dict[str, int] = {}
    for job, likeness in enumerate(map(str, likenesses)):
        if likeness in latest:
            twins[0][job] = latest[likeness]
            twins[1][latest[likeness]] = job
        latest[likeness] = job
    return twins


@kernel
def may_be_next(stack: Stack, twins: Table, job: int) -> bool:
    """Jobs that are alike keep the order of their numbers."""
    return stack.is_free[job] > stack.is_free[twins[job]]


# The two-ended tree


class TwoEnded(NamedTuple):
    """Jobs are placed at either end. Side 1 sees the shop, and time, in reverse."""

    claim: int
    times: Table  # [side][level][job][machine]
    columns: Table  # [side][machine][job]: the same of the first level
    twins: Table  # [side][job]
    sides: Table  # [depth]: where the node's children go
    sizes: Table  # [depth][side]: how many jobs are placed there
    placed: Table  # [side][place from that end]
    fronts: Table  # [side][size][machine]: no job after those starts earlier on the first level
    left: Table  # [depth][level][machine]: the work of the free jobs, as side 0 sees it
    is_candidate: Table  # [depth][side][job]: whether it may come next there
    rows: Table  # [2][machine]: working memory
    by_job: Table  # [2][job]: working memory


def two_ended_tree(shop: Shop, argument: Record, claim: int, means: Means) -> int:
    """No sequence has a lower makespan, even if only the processing times count."""
    fields(argument, "kind")
    require(shop.goal == "makespan", "the two-ended tree bounds only the makespan")
    times = plain_times(shop)
    views = [times, [[row[::-1] for row in level] for level in reversed(times)]]
    levels = shop.levels
    n = shop.n
    m = len(shop.stages)
    node_steps = n * m if levels == 1 else n * n * m * levels
    engine = Engine(means, 2**n * node_steps, 4 * n * (sum(shop.loads.times) + claim))
    columns = [list(zip(*view[0])) for view in views]
    shared = [engine.table(views), engine.table(columns), engine.table(twins_of(list(zip(*times))))]
    shapes = [[n], [n, 2], [2, n], [2, n + 1, m], [n, levels, m], [n, 2, n], [2, m], [2, n]]

    def new_tree() -> TwoEnded:
        tree = TwoEnded(claim, *shared, *(engine.zeros(*shape) for shape in shapes))
        tree.left[0] = [list(map(sum, zip(*level))) for level in times]
        for side, view in enumerate(views):
            tree.fronts[side][0] = [min(sum(row[:k]) for row in view[0]) for k in range(m)]
        return tree

    dive = dive_one_level if levels == 1 else dive_levels
    exhaust(n, dive, new_tree, 1 + STEPS_AT_A_TIME // node_steps, engine)
    return claim


@kernel
def place(tree: TwoEnded, depth: int, job: int) -> None:
    """Put a job at the end that the node before has chosen."""
    side = tree.sides[depth - 1]
    size = tree.sizes[depth - 1][side]
    tree.placed[side][size] = job
    tree.sizes[depth][side] = size + 1
    tree.sizes[depth][1 - side] = depth - 1 - size
    times = tree.times[side][0][job]
    before = tree.fronts[side][size]
    after = tree.fronts[side][size + 1]
    end = 0
    for k in range(len(times)):
        end = max(end, before[k]) + times[k]
        after[k] = end
    for level in range(len(tree.times[0])):
        times = tree.times[0][level][job]
        before = tree.left[depth - 1][level]
        after = tree.left[depth][level]
        for k in range(len(times)):
            after[k] = before[k] - times[k]


@kernel
def branch(tree: TwoEnded, stack: Stack, depth: int, side: int) -> int:
    tree.sides[depth] = side
    children = stack.children[depth]
    count = 0
    for job in range(len(children)):
        if tree.is_candidate[depth][side][job]:
            children[count] = job
            count += 1
    return count


@kernel
def dive_one_level(tree: TwoEnded, stack: Stack, given: int, budget: int) -> int:
    return explore(expand_one_level, tree, stack, given, budget)


@kernel
def expand_one_level(tree: TwoEnded, stack: Stack, depth: int, is_new: bool) -> int:
    """Bound every job at both ends, and branch at the end that has less slack in total."""
    if depth:
        place(tree, depth, stack.path[depth - 1])
    ends = tree.by_job[0]
    bounds = tree.by_job[1]
    left = tree.left[depth][0]
    surplus = 0  # of the slack at side 0
    for side in range(2):
        near = tree.fronts[side][tree.sizes[depth][side]]
        far = tree.fronts[1 - side][tree.sizes[depth][1 - side]]
        for job in range(len(ends)):
            ends[job] = bounds[job] = 0
        for k in range(len(left)):
            times = tree.columns[side][k]
            mirrored = len(left) - 1 - k
            free = near[k]
            rest = left[mirrored if side else k] + far[mirrored]
            for job in range(len(ends)):
                start = max(ends[job], free)
                bounds[job] = max(bounds[job], start + rest)
                ends[job] = start + times[job]
        for job in range(len(ends)):
            slack = max(tree.claim - bounds[job], 0) * may_be_next(stack, tree.twins[side], job)
            tree.is_candidate[depth][side][job] = slack > 0
            surplus += -slack if side else slack
    return branch(tree, stack, depth, 1 if surplus > 0 else 0)


@kernel
def dive_levels(tree: TwoEnded, stack: Stack, given: int, budget: int) -> int:
    return explore(expand_levels, tree, stack, given, budget)


@kernel
def expand_levels(tree: TwoEnded, stack: Stack, depth: int, is_new: bool) -> int:
    """The same by sweeps. What was ruled out at the end that has not changed stays so."""
    opened = 0
    if depth:
        opened = tree.sides[depth - 1]
        place(tree, depth, stack.path[depth - 1])
    for side in range(2):
        for job in range(len(stack.path)):
            is_open = depth == 0 or side == opened or tree.is_candidate[depth - 1][side][job] > 0
            tree.is_candidate[depth][side][job] = is_open and may_be_next(
                stack, tree.twins[side], job
            )
    surplus = 0
    for side in (opened, 1 - opened):
        for job in range(len(stack.path)):
            if tree.is_candidate[depth][side][job]:
                slack = max(tree.claim - sweep(tree, stack, depth, side, job), 0)
                tree.is_candidate[depth][side][job] = slack > 0
                surplus += -slack if side else slack
    return branch(tree, stack, depth, 1 if surplus > 0 else 0)


@kernel
def sweep(tree: TwoEnded, stack: Stack, depth: int, side: int, child: int) -> int:
    """A bound through all levels. The free jobs but the child run as one block."""
    front = tree.rows[0]
    block = tree.rows[1]  # when it starts, and then when its work is done
    ends = tree.by_job[0]  # of a job's level before; for a free job, if it is the block's first
    last_ends = tree.by_job[1]  # the same if it is the block's last
    may_be_last = tree.is_candidate[depth][1 - side]
    n = len(ends)
    m = len(front)
    for job in range(n):
        ends[job] = last_ends[job] = 0
    for k in range(m):
        front[k] = 0
    for level in range(len(tree.times[side])):
        times = tree.times[side][level]
        for index in range(tree.sizes[depth][side]):
            run_job(times, front, ends, tree.placed[side][index])
        run_job(times, front, ends, child)
        if depth < n - 1:
            for k in range(m):
                block[k] = tree.claim
            for job in range(n):
                if stack.is_free[job] and job != child:
                    end = ends[job]
                    for k in range(m):
                        start = max(end, front[k])
                        block[k] = min(block[k], start)
                        end = start + times[job][k]
                    ends[job] = end
            left = tree.left[depth][len(tree.times[side]) - 1 - level if side else level]
            for k in range(m):
                block[k] += left[m - 1 - k if side else k] - times[child][k]
                front[k] = tree.claim
            for job in range(n):
                if may_be_last[job] and job != child:
                    end = last_ends[job]
                    for k in range(m):
                        end = max(end + times[job][k], block[k])
                        front[k] = min(front[k], end)
                    last_ends[job] = end
        for index in range(tree.sizes[depth][1 - side] - 1, -1, -1):
            run_job(times, front, ends, tree.placed[1 - side][index])
    return front[m - 1]


@kernel
def run_job(times: Table, front: Table, ends: Table, job: int) -> None:
    end = ends[job]
    for k in range(len(front)):
        end = max(end, front[k]) + times[job][k]
        front[k] = end
    ends[job] = end


# The forward tree

#: The mass of one path in the game.
GAME_UNIT = 16
#: The numbers that all threads together remember of their nodes.
MEMORY = 2**27
#: A node is compared with so many remembered ones.
WAYS = 32
#: With more jobs, a set of them is no key of 64 bits, and nothing is remembered.
MOST_IN_A_SET = 50


class Subsets(NamedTuple):
    """Bounds on the cost of a set of jobs that follow a job. See `slot` for their index."""

    walks: Table  # [slot]: the cheapest walk that takes each job once
    game: Table  # [slot][machine]: against one path that leaves that job there
    game_masses: Table  # [state]


class Forward(NamedTuple):
    """Jobs are placed from the front."""

    claim: int
    line: Line
    walk: Walk
    subsets: Subsets  # of one entry, if there are none
    twins: Table  # [job]
    family: Table  # [job]
    spans: Table  # [job][row]: its time and its least setup
    queues: Table  # [row][index]: the jobs by span over weight
    delays: Table  # [depth][row]: of the last job
    costs: Table  # [depth]: of the placed jobs
    keys: Table  # [entry]: a remembered node's free jobs and last family; 0 if there is none
    nodes: Table  # [entry][row]: its cost, and when it leaves the machines


def forward_tree(shop: Shop, argument: Record, claim: int, means: Means) -> int:
    """No sequence costs less, under the rules that a `Line` knows."""
    record = fields(argument, "kind walk subsets")["walk"]
    has_subsets = numbers(argument, "subsets", end=2)
    require(record is not None or not has_subsets, "the subsets need a walk")
    n = shop.n
    m = len(shop.stages)
    jobs = list(range(n))
    largest = 16 * (n + 2) * span_of(shop) * (1 + sum(shop.weights))
    if record is not None:
        sized, _, largest = walk_outline(shop, record)
        require(sized == jobs, "a job has no size")
    unit = 1 if record is None else record["unit"]
    engine = Engine(means, 2**n * n * n * m, GAME_UNIT * (largest + unit * claim))
    line = line_of(shop, jobs, engine)
    if record is None:  # a walk that costs nothing
        shapes = ([n], [1, m + 1], [n], [1, m + 1], [1, n + 1])
        walk = Walk(unit, 0, *(engine.zeros(*shape) for shape in shapes))
    else:
        walk = walk_of(line, record, largest, engine)
    subsets = Subsets(engine.zeros(1), engine.zeros(1, m, largest=0), engine.zeros(1))
    if has_subsets:
        subsets = subsets_of(line, walk, span_of(shop), engine)
    loads = shop.loads
    spans = [[0] + [loads.setups[i] + loads.times[i] for i in route] for route in shop.routes]
    weighted = [job for job in jobs if shop.weights[job]]
    queues = [
        sorted(weighted, key=lambda job: Fraction(spans[job][row], shop.weights[job]))
        for row in range(m + 1)
    ]
    require(weighted, "no job has a weight")
    shared = [engine.table(own) for own in (_twins_on(shop, line), shop.family, spans, queues)]
    most = MEMORY // (m + 2) // engine.threads if engine.is_compiled else 2**12
    entries = WAYS * (min(most // WAYS, 2**n) | 1)

    def new_tree() -> Forward:
        shapes = ([n + 1, m + 1], [n + 1], [entries], [entries, m + 1])
        return Forward(claim, line, walk, subsets, *shared, *(engine.zeros(*s) for s in shapes))

    exhaust(n, dive_forward, new_tree, 1 + STEPS_AT_A_TIME // (4 * n * m), engine)
    return claim


def _twins_on(shop: Shop, line: Line) -> list[int]:
    likenesses = []
    for job, family in enumerate(shop.family):
        own = [*line.times[job], *line.work[job], shop.release[job], shop.due[job]]
        firsts = [stage.first_setups[job] for stage in shop.stages]
        likenesses.append([*own, *firsts, shop.weights[job], family])
    return twins_of(likenesses)[0]


def subsets_of(line: Line, walk: Walk, span: int, engine: Engine) -> Subsets:
    """Sets are bits. Those with the same high bits are a block, which one thread fills in order."""
    n = line.n
    masses = [int(row[-1]) * GAME_UNIT // walk.unit for row in walk.masses]
    most = (n + 2) * masses[0] * span  # no entry of the game is larger, either way
    game = engine.zeros(n << n - 1, line.m, largest=most)
    subsets = Subsets(engine.zeros(n << n - 1), game, engine.table(masses))
    steps = engine.zeros(len(masses), n, n)
    engine.for_each(len(masses), fill_steps, line, walk, steps)
    low_bits = max(n - 8, 0)
    for size in range(n - low_bits + 1):
        engine.report("filling the tables", size * WHOLE // (n - low_bits + 1))
        blocks = [high << low_bits for high in range(1 << n - low_bits) if high.bit_count() == size]
        table = engine.table([[block, block + (1 << low_bits)] for block in blocks])
        engine.for_each(len(blocks), fill_subsets, line, walk, subsets, steps, most, table)
    return subsets


@kernel
def slot(n: int, job: int, others: int) -> int:
    """A set that lacks this job needs no bit for it."""
    return (job << n - 1) + (others >> job + 1 << job) + (others & (1 << job) - 1)


@kernel
def fill_steps(line: Line, walk: Walk, steps: Table, first: int, stop: int) -> None:
    for state in range(first, stop):
        for b in range(line.n):
            if state + walk.sizes[b] < len(steps):
                own = own_cost(line, walk, state, b)
                for a in range(line.n):
                    steps[state][a][b] = own + path_cost(line, walk, state, a, b)


@kernel
def fill_subsets(  # noqa: PLR0917
    line: Line,
    walk: Walk,
    subsets: Subsets,
    steps: Table,
    most: int,
    blocks: Table,
    first: int,
    stop: int,
) -> None:
    n = line.n
    for block in range(first, stop):
        for members in range(max(blocks[block][0], 1), blocks[block][1]):
            state = len(steps) - 1
            for b in range(n):
                state -= walk.sizes[b] * (members >> b & 1)
            for a in range(n):
                if members >> a & 1:
                    continue
                own = slot(n, a, members)
                subsets.walks[own] = walk.huge
                for k in range(line.m):
                    subsets.game[own][k] = most
                for b in range(n):
                    if members >> b & 1:
                        later = slot(n, b, members - (1 << b))
                        cost = steps[state][a][b] + subsets.walks[later]
                        subsets.walks[own] = min(subsets.walks[own], cost)
                        mass = subsets.game_masses[state + walk.sizes[b]]
                        ending = subsets.game_masses[state] - mass
                        play(line, subsets.game[own], subsets.game[later], a, b, mass, ending)


@kernel
def play(line: Line, own: Table, later: Table, a: int, b: int, mass: int, ending: int) -> None:
    """Job b follows a. From machine k on, the path then picks the machine t that suits it best."""
    offsets = line.offsets[a][b]
    lateness = line.work[b][line.m] - line.due[b]
    offset = offsets[line.m]
    going_on = mass * offset + later[max(line.m - 1 - line.reach, 0)]
    for t in range(line.m - 1, -1, -1):
        offset = max(offset, offsets[t + 1])
        going_on = max(going_on, mass * offsets[t + 1] + later[max(t - line.reach, 0)])
        own[t] = min(own[t], ending * (lateness + offset) + going_on)


@kernel
def dive_forward(tree: Forward, stack: Stack, given: int, budget: int) -> int:
    return explore(expand_forward, tree, stack, given, budget)


@kernel
def expand_forward(tree: Forward, stack: Stack, depth: int, is_new: bool) -> int:
    line = tree.line
    if depth:
        follow(tree, stack, depth - 1, stack.path[depth - 1])
    members = 0  # the free jobs
    state = len(tree.walk.masses) - 1
    multipliers = 0
    weight = 0
    for job in range(line.n):
        if stack.is_free[job]:
            members += 1 << job if line.n <= MOST_IN_A_SET else 0
            state -= tree.walk.sizes[job]
            multipliers += tree.walk.multipliers[job]
            weight += line.weights[job]
    if depth and is_new:
        if len(tree.subsets.walks) == 1 and queue_bound(tree, stack, depth) >= tree.claim:
            return 0
        if members and is_dominated(tree, stack.path[depth - 1], depth, members, weight):
            return 0
    count = 0
    for job in range(line.n):
        if may_be_next(stack, tree.twins, job):
            follow(tree, stack, depth, job)
            if has_room(tree, depth + 1, job, members, state + tree.walk.sizes[job], multipliers):
                stack.children[depth][count] = job
                count += 1
    return count


@kernel
def follow(tree: Forward, stack: Stack, depth: int, b: int) -> None:
    """Work out the child of a node that has job b next."""
    line = tree.line
    offsets = line.offsets[stack.path[depth - 1] if depth else line.n][b]
    before = tree.delays[depth]
    delay = max(offsets[0], before[1] + offsets[1])
    for row in range(1, line.m + 1):
        t = min(row + line.reach, line.m)
        delay = max(delay, before[t] + offsets[t])
        tree.delays[depth + 1][row] = delay
    tree.costs[depth + 1] = tree.costs[depth]
    if line.is_summed or depth + 1 == line.n:
        tree.costs[depth + 1] += line.weights[b] * max(
            delay + line.work[b][line.m] - line.due[b], 0
        )


@kernel
def has_room(tree: Forward, depth: int, b: int, members: int, state: int, multipliers: int) -> bool:
    """Whether all bounds on the jobs after b leave room below the claim. Both sums include b."""
    line = tree.line
    walk = tree.walk
    delays = tree.delays[depth]
    room = tree.claim - 1 - tree.costs[depth]
    rest = walk.to_go[state][b] + multipliers - walk.multipliers[b]
    if len(tree.subsets.walks) > 1:
        own = slot(line.n, b, members - (1 << b))
        rest = tree.subsets.walks[own]
        for k in range(line.m):
            played = tree.subsets.game_masses[state] * delays[k + 1] + tree.subsets.game[own][k]
            if played > GAME_UNIT * room:
                return False
    for row in range(1, line.m + 1):
        rest += (walk.masses[state][row] - walk.masses[state][row - 1]) * delays[row]
    return max(rest, 0) <= walk.unit * room


@kernel
def queue_bound(tree: Forward, stack: Stack, depth: int) -> int:
    """The free jobs queue at one machine, or each of them comes first at it."""
    line = tree.line
    bound = 0
    for row in range(1, line.m + 1):
        free = tree.delays[depth][row] + line.work[stack.path[depth - 1]][row]
        elapsed = free
        queued = 0
        alone = 0
        least_tail = tree.claim
        for job in tree.queues[row]:
            if stack.is_free[job]:
                tail = line.work[job][line.m] - line.work[job][row] - line.due[job]
                elapsed += tree.spans[job][row]
                queued += line.weights[job] * (elapsed + tail)
                alone += line.weights[job] * max(free + tree.spans[job][row] + tail, 0)
                least_tail = min(least_tail, tail)
        bound = max(bound, max(queued, alone) if line.is_summed else elapsed + least_tail)
    return tree.costs[depth] + bound


@kernel
def is_dominated(tree: Forward, last: int, depth: int, members: int, weight: int) -> bool:
    """Whether a node that is searched has the same jobs, and is no worse. If not, remember this."""
    line = tree.line
    cost = tree.costs[depth]
    delays = tree.delays[depth]
    work = line.work[last]
    key = members * (MOST_IN_A_SET + 1) + tree.family[last]
    first = key % (len(tree.keys) // WAYS) * WAYS
    replaced = first + (cost + delays[line.m]) % WAYS
    for entry in range(first, first + WAYS):
        if tree.keys[entry] == 0:
            replaced = entry
            break
        if tree.keys[entry] == key:
            other = tree.nodes[entry]
            later = 0
            for row in range(1, line.m + 1):
                later = max(later, other[row] - delays[row] - work[row])
            if other[0] + weight * later <= cost:
                return True
    tree.keys[replaced] = key
    tree.nodes[replaced][0] = cost
    for row in range(1, line.m + 1):
        tree.nodes[replaced][row] = delays[row] + work[row]
    return False


# The verdict

CLOSED_FORMS = {
    "lone jobs": lone_jobs,
    "stage work": stage_work,
    "stage queue": stage_queue,
    "late jobs": late_jobs,
    "two machines": two_machines,
}
SEARCHES = {
    "priced time": priced_time,
    "shortest walk": shortest_walk,
    "two-ended tree": two_ended_tree,
    "forward tree": forward_tree,
}


def bound_by(shop: Shop, argument: Any, claim: int, means: Means) -> int:
    """A lower bound. Some arguments can show only the claim itself."""
    kind = argument.get("kind") if isinstance(argument, dict) else None
    require(kind in [*CLOSED_FORMS, *SEARCHES], "the argument is of no known kind")
    if kind in CLOSED_FORMS:
        return max(CLOSED_FORMS[kind](shop, argument), 0)
    return max(SEARCHES[str(kind)](shop, argument, claim, means), 0)


class Verified(NamedTuple):
    """What a certificate proves. `value` is None if it has no schedule."""

    shop: str  # in words
    digest: str  # of the shop's data
    objective: str
    value: Decimal | None
    bound: Decimal
    argument: str
    reported_bound: Decimal  # what the solver said, which is not proved if it is higher

    @property
    def optimal(self) -> bool:
        return self.value == self.bound

    def to_dict(self) -> Record:
        """For JSON. Numbers are text, which keeps them exact."""
        parts = self._asdict().items()
        exact = {key: f"{own:f}" if isinstance(own, Decimal) else own for key, own in parts}
        return exact | {"optimal": self.optimal}

    def __str__(self) -> str:
        lines = [f"The shop has {self.shop}."]
        if self.value is not None:
            lines += [f"The schedule keeps every rule. Its {self.objective} is {self.value:f}."]
        lines += [f"No schedule's {self.objective} is below {self.bound:f} ({self.argument})."]
        if self.optimal:
            lines += [f"So {self.value:f} is optimal."]
        if self.reported_bound > self.bound:
            lines += [f"The solver's bound of {self.reported_bound:f} is not proved here."]
        return "\n".join(lines)


def check(document: Record, means: Means) -> Verified:
    """Raises `Rejected` unless every claim holds."""
    shop = Shop(document["shop"])
    bound = numbers(document, "bound")
    reported_bound = numbers(document, "reported_bound")
    scale = shop.weight_scale * (1 if shop.objective.counts_jobs else shop.time_scale)

    def in_units(number: int) -> Decimal:
        return Context(prec=100).divide(number, scale)

    value = None
    if document["schedule"] is not None:
        value = value_of(shop, document["schedule"])
        is_right = value == numbers(document["schedule"], "value")
        require(is_right, f"the schedule's {shop.goal} is {in_units(value):f}, and not as claimed")
        require(bound <= value, "the bound is above the value of the schedule")
    proved = bound_by(shop, document["argument"], bound, means)
    shortfall = f"the argument proves {in_units(proved):f}, and not {in_units(bound):f}"
    require(proved >= bound, shortfall)
    data = json.dumps(document["shop"], sort_keys=True, separators=(",", ":"))
    return Verified(
        shop=_in_words(shop),
        digest=hashlib.sha256(data.encode()).hexdigest()[:32],
        objective=shop.goal,
        value=None if value is None else in_units(value),
        bound=in_units(bound),
        argument=document["argument"]["kind"],
        reported_bound=in_units(reported_bound),
    )


def _in_words(shop: Shop) -> str:
    stages = shop.stages
    machines = [machine for stage in stages for machine in stage.machines]
    lines = len(stages[0].machines) if shop.same_order else 1
    features = {
        f"{shop.levels} levels": shop.levels > 1,
        f"{lines} lines": lines > 1,
        f"{len(stages)} stages": len(machines) > len(stages),
        "skips": len(shop.operations) < shop.levels * shop.n * len(stages),
        "release dates": any(shop.release),
        "setups": any(any(map(any, [*stage.setups, stage.first_setups])) for stage in stages),
        "blocking": any(stage.places == 0 for stage in stages),
        "limited buffers": any(stage.places > 0 for stage in stages),
        "no-idle machines": any(stage.no_idle for stage in stages),
        "closed hours": any(own.opens or own.closed or own.barriers for own in machines),
        "limits on waits": shop.lags,
        "limits on starts or ends": shop.earliest or shop.latest or shop.no_starts,
        "limits on the order": shop.precedences or any(stage.never for stage in stages),
    }
    order = "the same order" if shop.same_order else "free order"
    present = ", ".join(name for name, is_present in features.items() if is_present)
    return (
        f"{shop.n} jobs and {len(machines)} machines in {order}, with {present or 'no other rule'}"
    )


def main(arguments: list[str]) -> int:
    def report(task: str, done: int) -> None:
        if sys.stderr.isatty():
            print(f"{task}: {100 * done // WHOLE}%".ljust(40), end="\r", file=sys.stderr)

    if len(arguments) != 1 or arguments[0].startswith("-"):
        print(__doc__, file=sys.stderr)
        return 2
    try:
        print(check(read(arguments[0]), Means(report)))
    except (Rejected, OSError, MemoryError) as error:
        print(f"Not verified: {str(error) or 'out of memory'}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
