"""Shops with parallel machines, changeovers and due dates. --data holds the published sets."""

import csv
import json
import resource
import subprocess
from argparse import Namespace
from pathlib import Path
from statistics import fmean
from typing import Any

from common import heading, main, row, seeds, warm_up

import flowshop

_SKIPS = {"skips": 0.2, "release": True}
#: Jobs, machines at each stage, objective, further arguments of `generate`, and the best value of
#: some runs of a scalar annealing and of version 0.2. The seeds count from 1.
SHOPS: list[tuple[int, list[int], str, dict[str, Any], int]] = [
    (30, [2] * 4, "weighted-tardiness", {}, 8508),
    (60, [2, 1, 3, 2, 1, 2], "weighted-tardiness", {}, 84043),
    (100, [3] * 5, "tardiness", {}, 26521),
    (60, [2] * 6, "flowtime", {}, 56152),
    (30, [2] * 4, "weighted-tardiness", {"setups": 50, "families": 4}, 19944),
    (60, [1, 1, 1, 2, 1], "tardiness", {"setups": 50, "families": 6}, 44049),
    (60, [2] * 6, "weighted-tardiness", {"setups": 50, "families": 6, **_SKIPS}, 19481),
    (100, [3] * 5, "tardiness", {"setups": 50, "families": 10, **_SKIPS}, 8880),
    (200, [4] * 8, "weighted-tardiness", {"setups": 50, "families": 12, **_SKIPS}, 124739),
    (60, [2] * 6, "flowtime", {"setups": 50, "families": 6, **_SKIPS}, 40993),
    (150, [3] * 5, "flowtime", {"setups": 99, "families": 10}, 261641),
    (50, [1] * 8, "weighted-tardiness", {"setups": 50, "families": 5, "skips": 0.3}, 71764),
]


def busy_shop(jobs: int, parallel: list[int], seed: int, **fields: Any) -> flowshop.Instance:
    return flowshop.generate(
        jobs, len(parallel), seed=seed, due=True, weights=True, parallel=parallel, **fields
    )


def generated(arguments: Namespace) -> None:
    """Targets: a mean of at most 0 above the reference, none above 3%, and a mean gap of 36%."""
    heading("Size", "Objective", "With", "Reference", "Value", "Above, %", "Bound", "Gap, %")
    above = []
    gaps = []
    for seed, (jobs, parallel, objective, fields, reference) in enumerate(SHOPS, 1):
        shop = busy_shop(jobs, parallel, seed, **fields)
        warm_up(shop, objective)
        limit = float(arguments.seconds or 10)
        method = arguments.method or "auto"
        results = [flowshop.solve(shop, objective, method, limit, own) for own in seeds(arguments)]
        value = fmean(result.value for result in results)
        bound = fmean(result.bound for result in results)
        above.append(100 * (value / reference - 1))
        gaps.append(100 * fmean(result.gap for result in results))
        size = f"{jobs} jobs, {sum(parallel)} machines in {len(parallel)} stages"
        rules = ", ".join(name for name in fields if name != "families")
        row(size, objective, rules, reference, round(value), above[-1], round(bound), gaps[-1])
    row("Mean", "", "", "", "", fmean(above), "", fmean(gaps))


def peer(arguments: Namespace) -> None:
    """PyJobShop on the same shops, if --peer is given."""
    heading("Reference", "Value", "Bound")
    command = [arguments.peer, str(Path(__file__).with_name("pyjobshop_busy_peer.py"))]
    for seed, (jobs, parallel, objective, fields, reference) in enumerate(SHOPS, 1):
        if arguments.peer:
            shop = busy_shop(jobs, parallel, seed, **fields).to_dict() | {"objective": objective}
            answer = subprocess.check_output(command, input=json.dumps(shop), text=True)
            row(reference, *json.loads(answer))


def proofs(_: Namespace) -> None:
    """Five shops of each kind, with two machines a stage. Target: all proved."""
    heading("Objective", "Jobs", "Stages", "Limit, s", "Proved", "Longest, s")
    kinds = {"flowtime": {}, "tardiness": {"setups": 50, "families": 3}}
    for jobs, stages, limit in ((8, 4, 10), (10, 3, 60)):
        for objective, fields in kinds.items():
            shops = [busy_shop(jobs, [2] * stages, seed, **fields) for seed in range(1, 6)]
            results = [flowshop.solve(shop, objective, time_limit=limit) for shop in shops]
            seconds = [result.runtime for result in results if result.status == "optimal"]
            row(objective, jobs, stages, limit, f"{len(seconds)} of 5", max(seconds, default=0.0))


def side_constraints(_: Namespace) -> None:
    """`model` with CP-SAT on ta041. Targets: 3100 and 3126, and a schedule within a second."""
    heading("Constraints", "First schedule, s", "Value", "Bound")
    shop = flowshop.read("ta041")
    warm_up(shop, method="annealing")
    ordered = flowshop.model(shop, solver="cpsat")
    for job in range(0, 10, 2):
        ordered.add(ordered.before(job, job + 1) == 1)
    serviced = flowshop.model(shop, solver="cpsat")
    for job, times in enumerate(shop.times):
        start = serviced.start(job, 4)
        serviced.add(start + times[4] <= 1000, or_else=start >= 1100)
    for label, model in (("Five precedences", ordered), ("A service window", serviced)):
        result = model.solve()
        first = next(point for point in result.trace if point.value is not None)
        row(label, float(first[0]), result.value, result.bound)


def scale(_: Namespace) -> None:
    """Target: within the limit, in 1 GB, and below the value of version 0.2."""
    heading("Size", "Value", "Bound", "Seconds", "Peak MB")
    shop = busy_shop(2000, [5] * 10, seed=1, setups=50, families=12)
    warm_up(shop, "weighted-tardiness")
    result = flowshop.solve(shop, "weighted-tardiness")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    row(
        "2000 jobs, 50 machines in 10 stages", result.value, result.bound, result.runtime, megabytes
    )


def factory(arguments: Namespace) -> None:
    """The makespans of Simonis (2024), without transport. Target: every published value."""
    folder = Path(arguments.data, "hybrid-factory")
    heading("File", "Best published", "Value", "Bound", "Seconds")
    for listed in csv.DictReader((folder / "bounds.csv").read_text().splitlines()):
        shop = factory_shop(folder / listed["instance"])
        result = flowshop.solve(shop, method=arguments.method or "auto")
        row(shop.name, listed["best"], result.value, result.bound, result.runtime)


def factory_shop(path: Path) -> flowshop.Instance:
    """Its file has products and stages, the orders, the machines, and each product's times."""
    products, stages, *numbers = map(int, path.read_text().split())
    orders = numbers[:products]
    parallel = numbers[products : products + stages]
    times = []
    for product, count in enumerate(orders):
        first = products + stages * (product + 1)
        times += [[time or None for time in numbers[first : first + stages]]] * count
    return flowshop.Instance(times, parallel=parallel, name=path.stem)


if __name__ == "__main__":
    main(
        __doc__,
        {
            suite.__name__: suite
            for suite in (generated, peer, proofs, side_constraints, scale, factory)
        },
        ("--data", "with the folder hybrid-factory"),
        ("--seeds", "for each generated shop [default: 1]"),
        ("--seconds", "for each generated shop [default: 10]"),
        ("--peer", "a Python with PyJobShop"),
        ("--method", "[default: auto]"),
    )
