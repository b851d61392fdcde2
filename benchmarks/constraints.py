"""The targets of `auto` under further constraints. The comparison needs `pip install pyjobshop`."""

import importlib.util
import itertools
from argparse import Namespace
from statistics import mean

from common import heading, main, row, taillard, warm_up

import flowshop

CASES = {"setups": ("makespan", {"setups": 50}), "weighted tardiness": ("weighted-tardiness", {})}


def proofs(label: str, instances: list, objective: str = "makespan") -> list[flowshop.Result]:
    results = [flowshop.solve(instance, objective, threads=2) for instance in instances]
    seconds = [result.runtime for result in results]
    proved = sum(result.status == "optimal" for result in results)
    row(label, f"{proved} of {len(results)}", mean(seconds), max(seconds))
    return results


def no_wait(arguments: Namespace) -> None:
    """Target: proved up to 100 jobs."""
    heading("Class", "Proved", "Mean, s", "Longest, s")
    warm_up(flowshop.read("ta051", buffer="no-wait"))
    for first in range(1, 91, 10):
        instances = taillard(first, first + arguments.count - 1, buffer="no-wait")
        for result in proofs(f"{instances[0].n_jobs}x{instances[0].n_machines}", instances):
            assert flowshop.best_known(result.instance) in (None, result.value)


def small(arguments: Namespace) -> None:
    """Target: 12x5 proved."""
    heading("12x5 with", "Proved", "Mean, s", "Longest, s")
    for label, (objective, fields) in CASES.items():
        seeds = range(arguments.count)
        instances = [
            flowshop.generate(12, 5, seed=s, weights=True, due=True, **fields) for s in seeds
        ]
        warm_up(instances[0], objective)
        proofs(label, instances, objective)


def peer(arguments: Namespace) -> None:
    """Target: better than PyJobShop on 50x10, both with two threads for ten seconds."""
    heading("50x10 with", "Seed", "NEH", "auto", "Bound", "PyJobShop")
    for (label, (objective, fields)), seed in itertools.product(
        CASES.items(), range(arguments.count)
    ):
        instance = flowshop.generate(50, 10, seed=seed, weights=True, due=True, **fields)
        warm_up(instance, objective)
        neh, auto = (
            flowshop.solve(instance, objective, name, threads=2) for name in ("neh", "auto")
        )
        theirs = (
            pyjobshop_value(instance, objective) if importlib.util.find_spec("pyjobshop") else "-"
        )
        row(label, seed, neh.value, auto.value, auto.bound, theirs)


def pyjobshop_value(instance: flowshop.Instance, objective: str) -> object:
    from pyjobshop import Model

    model = Model()
    setups = instance.setups
    machines = [model.add_machine() for _ in instance.machines]
    tasks = []
    for times, weight, due in zip(instance.times.tolist(), instance.weights, instance.due):
        job = model.add_job(weight=int(weight), due_date=int(due))
        tasks.append([model.add_task(job) for _ in machines])
        for task, machine, time in zip(tasks[-1], machines, times):
            model.add_mode(task, machine, time)
        for before, after in itertools.pairwise(tasks[-1]):
            model.add_end_before_start(before, after)
    on = list(map(list, zip(*tasks)))
    for k in range(1, len(machines)):
        model.add_same_sequence(machines[k - 1], machines[k], on[k - 1], on[k])
    for k, machine in enumerate(machines if setups is not None else ()):
        for a, b in itertools.permutations(range(len(tasks)), 2):
            model.add_setup_time(machine, on[k][a], on[k][b], int(setups[k, a, b]))
    model.set_objective(
        **{"weight_makespan" if objective == "makespan" else "weight_total_tardiness": 1}
    )
    value = model.solve(time_limit=10, num_workers=2, display=False).objective
    return round(value) if value < float("inf") else "no schedule"


if __name__ == "__main__":
    main(__doc__, {suite.__name__: suite for suite in (no_wait, small, peer)})
