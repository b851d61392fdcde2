"""Proofs on 20 jobs: `auto` beside the peer didppy, which `pip install didppy` provides.

didppy solves dynamic programs that its user writes. The one here is the textbook's: a state has the
jobs that remain and the time at which each machine is free, and of two states with the same jobs,
the earlier and cheaper one dominates. Its lower bounds look at one machine at a time.
"""

import functools
import itertools
from argparse import Namespace
from collections.abc import Iterable, Iterator
from statistics import median
from typing import Any, NamedTuple

import didppy
import numpy as np
from bounds import DUE_FACTORS, published
from common import heading, main, row, taillard, warm_up, with_due_dates

import flowshop

SECONDS, THREADS = 10, 2
#: The first of Taillard's instances of 20 jobs with each number of machines.
FIRST_INSTANCE = {5: 1, 10: 11, 20: 21}


class Run(NamedTuple):
    value: int
    bound: int
    seconds: float


def greatest(expressions: Iterable[Any]) -> Any:
    return functools.reduce(didppy.max, expressions)


class DynamicProgram:
    """Each transition appends one job. For the makespan, the flowtime or the tardiness."""

    def __init__(self, shop: flowshop.Instance, objective: str) -> None:
        self.shop = shop
        self.objective = objective
        self.model = didppy.Model()
        jobs = self.model.add_object_type(number=shop.n_jobs)
        self.remaining = self.model.add_set_var(object_type=jobs, target=list(range(shop.n_jobs)))
        self.free = [
            self.model.add_int_resource_var(target=0, less_is_better=True) for _ in shop.machines
        ]
        if shop.setups is not None:
            jobs_or_none = self.model.add_object_type(number=shop.n_jobs + 1)
            self.last = self.model.add_element_var(object_type=jobs_or_none, target=shop.n_jobs)
        for job in range(shop.n_jobs):
            self.model.add_transition(self._append(job))
        final_cost = self.free[-1] if objective == "makespan" else 0
        self.model.add_base_case([self.remaining.is_empty()], cost=final_cost)
        self.model.add_dual_bound(self.remaining.is_empty().if_then_else(final_cost, self._bound()))

    def _append(self, job: int) -> Any:
        leaves: list[Any] = []
        for machine, time in enumerate(self.shop.times[job].tolist()):
            ready = self.free[machine]
            if self.shop.setups is not None:
                after = self.shop.setups[machine, :, job].tolist()
                ready += self.model.add_int_table([*after, after[job]])[self.last]
            leave = greatest([ready, *leaves[-1:]]) + time
            if self.shop.buffer == "blocking" and machine + 1 < self.shop.n_machines:
                leave = didppy.max(leave, self.free[machine + 1])
            leaves.append(self.model.add_int_state_fun(leave))
        effects = [(self.remaining, self.remaining.remove(job)), *zip(self.free, leaves)]
        if self.shop.setups is not None:
            effects.append((self.last, job))
        cost = 0 if self.objective == "makespan" else leaves[-1]
        if self.objective == "tardiness":
            cost = didppy.max(cost - int(self.shop.due[job]), 0)
        return didppy.Transition(
            name=str(job),
            cost=cost + didppy.IntExpr.state_cost(),
            effects=effects,
            preconditions=[self.remaining.contains(job)],
        )

    def _bound(self) -> Any:
        bound = greatest(self._machine_bounds())
        if self.objective == "tardiness":
            return didppy.max(bound - self._table(self.shop.due)[self.remaining], 0)
        return bound

    def _machine_bounds(self) -> Iterator[Any]:
        """For each machine, a bound on the makespan, or on the sum of the remaining jobs' ends."""
        times = self.shop.times
        remaining = self.remaining
        arrival = 0
        for machine, free in enumerate(self.free):
            work = times[:, machine]
            tails = times[:, machine + 1 :].sum(axis=1)
            start = self.model.add_int_state_fun(didppy.max(free, arrival))
            arrival = start + self._table(work).min(remaining)
            if self.objective != "makespan":
                # In the order of shortest times, the shorter of two jobs delays the other.
                delays = np.triu(np.minimum.outer(work, work)) + np.diag(tails)
                yield remaining.len() * start + self._table(delays)[remaining, remaining]
                continue
            end = start + self._table(work)[remaining]
            if self.shop.setups is not None:
                setups = self.shop.setups[machine]
                others = ~np.eye(len(setups), dtype=bool)
                least = setups.min(axis=0, where=others, initial=setups.max())
                # The first job's setup may be shorter, so this holds only once a job is placed.
                busy = free + self._table(work + least)[remaining]
                end = (self.last == len(setups)).if_then_else(end, didppy.max(end, busy))
            yield end + self._table(tails).min(remaining)

    def _table(self, numbers: np.ndarray) -> Any:
        return self.model.add_int_table(numbers.tolist())


def run_didppy(shop: flowshop.Instance, objective: str) -> Run:
    """By anytime column progressive search, which has one thread. On generated shops it proved
    sooner than didppy's usual solver, CABS, on two. The time leaves out building the model."""
    model = DynamicProgram(shop, objective).model
    solution = didppy.ACPS(model, time_limit=SECONDS, quiet=True).search()
    sequence = [int(transition.name) for transition in solution.transitions]
    assert flowshop.evaluate(shop, sequence).value(objective) == solution.cost
    bound = solution.cost if solution.is_optimal else solution.best_bound
    return Run(solution.cost, bound, solution.time)


def run_flowshop(shop: flowshop.Instance, objective: str) -> Run:
    result = flowshop.solve(shop, objective, time_limit=SECONDS, threads=THREADS)
    return Run(result.value, result.bound, result.runtime)


def classes(arguments: Namespace) -> Iterator[tuple[str, str, list[flowshop.Instance]]]:
    """The name, the objective and the shops of each row."""
    setups = published(arguments, "setups") if arguments.data else {}
    for machines, first in FIRST_INSTANCE.items():
        last = first + arguments.count - 1
        plain = taillard(first, last)
        yield "Makespan", "makespan", plain
        yield "Blocking", "makespan", taillard(first, last, buffer="blocking")
        yield "Flowtime", "flowtime", plain
        # Every fourth pair, so that even three shops have three values of each factor.
        factors = itertools.islice(itertools.cycle(DUE_FACTORS), 0, None, 4)
        due = [with_due_dates(shop, *next(factors), seed) for seed, shop in enumerate(plain)]
        yield "Tardiness", "tardiness", due
        if chosen := [shop for shop in setups if shop.times.shape == (20, machines)]:
            yield "Setups", "makespan", chosen[: arguments.count]


def summary(runs: list[Run]) -> tuple[int, str, float]:
    """The number proved, the median seconds, and the greatest gap in percent."""
    seconds = median(run.seconds for run in runs)
    gaps = [100 * (1 - run.bound / run.value) if run.value else 0.0 for run in runs]
    return gaps.count(0), f"{seconds:.3f}", max(gaps)


def proofs(arguments: Namespace) -> None:
    columns = "Proved", "Median, s", "Greatest gap, %"
    theirs = (f"didppy: {column}" for column in columns)
    heading("Problem", "Size", "Shops", *columns, *theirs, "It proves sooner")
    for name, objective, shops in classes(arguments):
        warm_up(shops[0], objective, seconds=3)
        ours = []
        peers = []
        for shop in shops:
            ours.append(run_flowshop(shop, objective))
            peers.append(run_didppy(shop, objective))
            assert ours[-1].bound <= peers[-1].value, f"{shop.name}: didppy refutes our bound"
            assert peers[-1].bound <= ours[-1].value, f"{shop.name}: we refute didppy's bound"
        sooner = sum(
            peer.value == peer.bound and peer.seconds < our.seconds
            for our, peer in zip(ours, peers)
        )
        size = f"{shops[0].n_jobs}x{shops[0].n_machines}"
        row(name, size, len(shops), *summary(ours), *summary(peers), sooner)


if __name__ == "__main__":
    main(__doc__, {"proofs": proofs}, ("--data", "the folder that holds setups/"))
