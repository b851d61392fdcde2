"""Shops with the rules of real lines, by `auto` in 10 s. --data holds the published sets."""

import csv
import json
import resource
import subprocess
from argparse import Namespace
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from common import heading, main, row, warm_up

import flowshop
from flowshop.core.lowering.kinds import NO_LIMIT
from flowshop.core.problem import Problem
from flowshop.core.shop.open_hours import AtBreaks
from flowshop.core.shop.stages import CANNOT

#: The peer is told of the breaks in so many minutes, which are eight weeks.
_PEER_HORIZON = 80_640
_CALENDAR = {
    "start": "2027-03-01T06:00",
    "unit": "min",
    "hours": [
        "Mon-Fri 07:00-12:00,12:30-15:30",
        "2,5=Mon-Fri 06:00-22:00",
        "4=Mon-Sat 06:00-14:00",
    ],
}


def _described(shop: flowshop.Instance, objective: str) -> dict[str, Any]:
    """In the plain terms that the peer's script takes."""
    problem = Problem.of(shop, objective)
    routes = problem.routes
    lowered = problem.lowered
    stages = np.repeat(np.arange(problem.m), problem.stages.counts).tolist()
    units = [{"stage": stage, "breaks": [], "unattended": False} for stage in stages]
    for unit, hours in zip(units, lowered.hours):
        if hours is not None and hours.breaks is not None:
            unit["breaks"] = [(a, b) for a, b in hours.breaks.until(_PEER_HORIZON) if a < b]
            unit["unattended"] = hours.at_breaks is AtBreaks.RUNS_ON
    jobs: list[list[Any]] = [[] for _ in shop.jobs]
    for operation, (job, stage) in enumerate(zip(routes.job, routes.stage)):
        times = enumerate(routes.times[operation].tolist(), start=stages.index(stage))
        least = int(lowered.waits.least[operation])
        greatest = int(lowered.waits.greatest[operation])
        jobs[job].append(
            {
                "times": [(unit, time) for unit, time in times if time != CANNOT],
                "wait": [least, None if greatest == NO_LIMIT else greatest],
            }
        )
    places = shop.buffer if isinstance(shop.buffer, int) else None
    facts = {"objective": objective, "order": shop.order, "places": places}
    return facts | {"units": units, "jobs": jobs}


def _peer(
    arguments: Namespace, index: int, shop: flowshop.Instance, objective: str = "makespan"
) -> list[Any]:
    """PyJobShop's value, if --peer is given."""
    if not arguments.peer:
        return []
    if index % int(arguments.peer_every or 1):
        return [""]
    command = [arguments.peer, str(Path(__file__).with_name("pyjobshop_line_peer.py"))]
    given = json.dumps(_described(shop, objective))
    return [json.loads(subprocess.check_output(command, input=given, text=True))]


def _headings(arguments: Namespace, *names: str) -> None:
    heading(*names, *(["PyJobShop"] if arguments.peer else []))


def _listed(arguments: Namespace, name: str) -> list[tuple[Path, dict[str, str]]]:
    folder = Path(arguments.data, name)
    rows = csv.DictReader((folder / "bounds.csv").read_text().splitlines())
    return [(folder / listed["instance"], listed) for listed in rows]


def buffers(arguments: Namespace) -> None:
    """Targets: every value of Eddaly et al. is met, and all shops of up to 20 jobs are proved."""
    _headings(arguments, "File", "Size", "Places", "Published", "Value", "Bound", "Seconds")
    warm_up(flowshop.generate(30, 10, buffer=1), seconds=3)
    columns = {1: "best", 2: "best_buffer_2", 4: "best_buffer_4"}
    for index, (places, (path, listed)) in enumerate(
        product(columns, _listed(arguments, "buffers"))
    ):
        shop = flowshop.read(path, buffer=places)
        result = flowshop.solve(shop)
        size = f"{shop.n_jobs}x{shop.n_machines}"
        figures = listed[columns[places]], result.value, result.bound, result.runtime
        row(path.stem, size, places, *figures, *_peer(arguments, index, shop))


def with_waits(seed: int) -> flowshop.Instance:
    """Least waits of up to 20, as for transport. Each greatest is up to 50 more."""
    random = np.random.default_rng(seed)
    least = random.integers(0, 21, (9, 20))
    greatest = least + random.integers(0, 51, least.shape)
    waits = {str(k + 1): list(map("{}..{}".format, least[k], greatest[k])) for k in range(9)}
    return flowshop.generate(20, 10, seed=seed, wait=waits)


def waits(arguments: Namespace) -> None:
    """20 jobs on 10 machines in the same order. Target: 9 of 10 proved."""
    _headings(arguments, "Seed", "Value", "Bound", "Seconds")
    warm_up(with_waits(0), seconds=6)
    for seed in range(1, 11):
        shop = with_waits(seed)
        result = flowshop.solve(shop)
        row(seed, result.value, result.bound, result.runtime, *_peer(arguments, seed - 1, shop))


def no_wait_shop(path: Path) -> flowshop.Instance:
    """Its file has the sizes, the speeds, an empty line, and a row for each job and machine."""
    lines = path.read_text().splitlines()
    jobs, stages = map(int, lines[:2])
    times: list[list[dict[str, int]]] = [[{} for _ in range(stages)] for _ in range(jobs)]
    for line in filter(str.strip, lines[3 + stages :]):
        job, stage, machine, time = map(int, line.split())
        times[job - 1][stage - 1][f"{stage}.{machine}"] = time
    return flowshop.Instance(times, buffer="no-wait", name=path.stem)


def no_wait(arguments: Namespace) -> None:
    """Of Missaoui and Simonis. Target: a mean of at most 0 above CP Optimizer's 600 s."""
    _headings(arguments, "File", "Published", "Value", "Above, %", "Bound")
    above = []
    for index, (path, listed) in enumerate(_listed(arguments, "hybrid-no-wait")):
        shop = no_wait_shop(path)
        if not above:
            warm_up(shop, seconds=3)
        result = flowshop.solve(shop)
        above.append(100 * (result.value / int(listed["best"]) - 1))
        figures = listed["best"], result.value, above[-1], result.bound
        row(path.stem, *figures, *_peer(arguments, index, shop))
    row("Mean", "", "", fmean(above), "")


def with_calendars(seed: int) -> flowshop.Instance:
    """Three calendars, a kiln at the third stage that runs on, and waits after two stages."""
    times = flowshop.generate(60, 5, seed=seed).times * [1, 2, 4, 1, 2]
    waits = {"1": 30, "3": 120, "4": "0..1440"}
    return flowshop.Instance(
        times, parallel=[1, 1, 2, 1, 1], calendar=_CALENDAR, unattended="3", wait=waits
    )


def calendars(arguments: Namespace) -> None:
    """Targets: three seeds within 3% under the flowtime, and a makespan gap below 10%."""
    _headings(arguments, "Shop", "Objective", "Best", "Worst", "Spread, %", "Gap, %")
    for objective in ("flowtime", "makespan"):
        warm_up(with_calendars(0), objective, seconds=2)
        for number in (1, 2, 3):
            shop = with_calendars(number)
            results = [flowshop.solve(shop, objective, seed=seed) for seed in range(3)]
            values = [result.value for result in results]
            spread = 100 * (max(values) / min(values) - 1)
            gap = 100 * max(result.gap for result in results)
            peer = _peer(arguments, number - 1, shop, objective)
            row(number, objective, min(values), max(values), spread, gap, *peer)


def with_all_rules(orders: int, seed: int) -> flowshop.Instance:
    """With 500 orders it takes three months."""
    random = np.random.default_rng(seed)
    drawn = flowshop.generate(orders, 6, seed=seed, setups=20, families=8, weights=True, skips=0.1)
    fields = drawn.to_dict()
    tables = fields["family_setups"]
    tables[1]["F1"]["F2"] = tables[1]["F3"]["F2"] = "never"
    span = orders * 250
    release = np.sort(random.integers(0, span * 9 // 10, orders))
    has_deadline = random.random(orders) < 0.1
    return flowshop.Instance(
        fields["times"],
        weights=fields["weights"],
        families=fields["families"],
        family_setups=tables,
        parallel=[2, 1, 2, 2, 1, 2],
        release=release,
        due=release + random.integers(2000, 9000, orders),
        deadline=np.where(has_deadline, release + 14_400, None),
        after={job: [job - 7] for job in range(10, orders, 25)},
        setup={"1": 5, "6": 3},
        wait={"1": 30, "3": 120, "4": "0..4320"},
        buffer={"5": 4},
        calendar=_CALENDAR | {"holidays": ["2027-03-26", "2027-03-29", "4=2027-04-10"]},
        overtime=["2027-03-13 07:00-12:00"],
        down={"2": ["2027-03-09T08:00..2027-03-10T12:00"], "6 #1": ["2027-04-05..2027-04-07"]},
        no_pause="6",
        unattended="3",
    )


def scale(_: Namespace) -> None:
    """Target: a valid plan within the limit, in 1 GB."""
    heading("Objective", "First plan, s", "Value", "Bound", "Days", "Seconds", "Peak MB")
    shop = with_all_rules(500, seed=1)
    for objective in ("weighted-tardiness", "flowtime"):
        warm_up(with_all_rules(60, seed=2), objective, seconds=2)
        result = flowshop.solve(shop, objective)
        first = next(point.time for point in result.trace if point.value is not None)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        days = result.schedule.makespan / 1440
        row(objective, first, result.value, result.bound, days, result.runtime, megabytes)


if __name__ == "__main__":
    main(
        __doc__,
        {suite.__name__: suite for suite in (buffers, waits, no_wait, calendars, scale)},
        ("--data", "with the folders buffers and hybrid-no-wait"),
        ("--peer", "a Python with PyJobShop"),
        ("--peer-every", "run the peer on every so many shops"),
    )
