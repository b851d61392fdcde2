"""The targets of the chain bound and the subset tables: `auto` on two threads."""

import csv
import itertools
import resource
from argparse import Namespace
from pathlib import Path
from statistics import mean

from common import heading, keep_record, main, row, seeds, taillard, warm_up, with_due_dates

import flowshop

#: The factors T and R of the due dates of Vallada, Ruiz and Minella (2008).
DUE_FACTORS = list(itertools.product((0.2, 0.4, 0.6), (0.2, 0.6, 1.0)))


def published(arguments: Namespace, folder: str) -> dict[flowshop.Instance, int]:
    """The instances of a folder, with the best published value of each."""
    with Path(arguments.data, folder, "bounds.csv").open() as file:
        return {
            flowshop.read(Path(arguments.data, folder, line["file"])): int(line["upper"])
            for line in csv.DictReader(file)
        }


def solve(
    arguments: Namespace,
    instance: flowshop.Instance,
    objective: str,
    seconds: float,
    upper: int | None,
    seed: int = 0,
) -> flowshop.Result:
    """One run, which is appended to the file of rows."""
    result = flowshop.solve(instance, objective, time_limit=seconds, seed=seed, threads=2)
    upper = flowshop.best_known(instance, objective) if upper is None else upper
    assert upper is None or result.bound <= upper, f"{instance.name}: the bound is above {upper}"
    keep_record(result)
    if arguments.rows:
        figures = result.value, result.bound, upper, round(result.runtime, 2), gap_at(result, 10)
        with Path(arguments.rows).open("a") as file:
            csv.writer(file).writerow([instance.name, instance.buffer, objective, *figures])
    return result


def gap_at(result: flowshop.Result, seconds: float) -> float:
    points = [point for point in result.trace if point.time <= seconds and point.gap is not None]
    return round(100 * points[-1].gap, 3)


def prove(arguments: Namespace, label: str, shops: dict, objective: str, limit: float = 60) -> None:
    if arguments.only and label not in arguments.only.split(";"):
        return
    chosen = list(shops.items())
    warm_up(chosen[0][0], objective, seconds=3)  # as far as the tables
    results = [solve(arguments, shop, objective, limit, upper) for shop, upper in chosen]
    seconds = [result.runtime for result in results if result.status == "optimal"]
    soon = sum(taken <= 10 for taken in seconds)
    gap = mean(gap_at(r, 10) for r in results)
    row(label, len(results), soon, len(seconds), max(seconds, default=0.0), gap)


def proofs(arguments: Namespace) -> None:
    """Targets, in 10 s and in 60 s: blocking 25 and 30; flowtime 7 and 10; with weights 10;
    setups 11 in 60 s, and a gap of 3%; tardiness 9; past 20 jobs, 4 of 5 in 60 s."""
    heading("Instances", "Count", "Proved in 10 s", "In 60 s", "Longest proof, s", "Gap at 10 s, %")
    for first in (1, 11, 21):
        shops = dict.fromkeys(taillard(first, first + 9, buffer="blocking"))
        prove(arguments, f"Blocking, ta{first:03}-ta{first + 9:03}", shops, "makespan")
    prove(arguments, "Flowtime, ta021-ta030", dict.fromkeys(taillard(21, 30)), "flowtime")
    weighted = dict.fromkeys(
        shop.replace(weights=flowshop.generate(20, 1, weights=True, seed=seed).weights)
        for seed, shop in enumerate(taillard(21, 30), 20)
    )
    prove(arguments, "The same with weights 1-10", weighted, "weighted-completion")
    due = dict.fromkeys(
        with_due_dates(shop, *factors, seed)
        for seed, (shop, factors) in enumerate(zip(taillard(11, 20), itertools.cycle(DUE_FACTORS)))
    )
    prove(arguments, "Tardiness, ta011-ta020", due, "tardiness")
    prove(arguments, "Makespan, ta021-ta030", dict.fromkeys(taillard(21, 30)), "makespan")
    seeds = range(1, 6)
    larger = dict.fromkeys(flowshop.generate(25, 10, seed=seed) for seed in seeds)
    prove(arguments, "Flowtime, 25x10", larger, "flowtime")
    larger = dict.fromkeys(flowshop.generate(30, 10, weights=True, seed=seed) for seed in seeds)
    prove(arguments, "Weighted completion, 30x10", larger, "weighted-completion")
    if arguments.data:
        shops = {
            shop: upper
            for shop, upper in published(arguments, "setups").items()
            if shop.n_jobs == 20
        }
        prove(arguments, "Setups, 20 jobs", shops, "makespan")
    print("\nPeak memory, MB:", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)


def gaps(arguments: Namespace) -> None:
    """Targets above the best published: 0, and 0.5 for tardiness on more than 50 jobs.
    For the mean gap: setups 7.5, with none above 14; tardiness 22 on 50 jobs."""
    heading("Instances", "Count", "Above the best published, %", "Gap, %", "Least", "Most")
    setups = published(arguments, "setups")
    tardiness = published(arguments, "tardiness")
    groups = [("Setups", setups, "makespan", jobs) for jobs in (50, 100)]
    groups += [("Tardiness", tardiness, "tardiness", jobs) for jobs in (50, 150, 250, 350)]
    for name, shops, objective, jobs in groups:
        label = f"{name}, {jobs} jobs"
        if arguments.only and label not in arguments.only.split(";"):
            continue
        chosen = {shop: upper for shop, upper in shops.items() if shop.n_jobs == jobs}
        warm_up(next(iter(chosen)), objective)
        runs = list(itertools.product(chosen.items(), seeds(arguments)))
        results = [
            solve(arguments, shop, objective, 10, upper, seed) for (shop, upper), seed in runs
        ]
        # A best value near 0 would blow a percentage up, so the sum of all times is the least base.
        above = [
            100
            * (r.value - upper)
            / (upper if name == "Setups" else max(upper, r.instance.times.sum()))
            for r, ((_, upper), _) in zip(results, runs)
        ]
        each = [100 * result.gap for result in results]
        row(label, len(chosen), float(mean(above)), mean(each), min(each), max(each))


if __name__ == "__main__":
    main(
        __doc__,
        {suite.__name__: suite for suite in (proofs, gaps)},
        ("--data", "the folder that holds setups/ and tardiness/"),
        ("--only", "these rows, with semicolons between them"),
        ("--seeds", "runs on each instance of gaps, instead of one"),
        ("--rows", "append each run's value, bound, best published value, seconds and gap here"),
    )
