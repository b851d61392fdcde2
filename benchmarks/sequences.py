"""The targets of `auto` and `ig`: percent above the best known after ten seconds."""

from argparse import Namespace
from pathlib import Path
from statistics import mean

import numpy as np
import shopschedulingsolver
from common import deviation, heading, keep_record, main, row, seeds, taillard, warm_up

import flowshop


def measure(
    arguments: Namespace, classes: dict[str, list], objective: str, **options: object
) -> None:
    heading("Class", "Above best known, %", "By seed", "Proved", "Gap, %", "By instance")
    for label, instances in classes.items():
        if arguments.only and label not in arguments.only.split(","):
            continue
        instances = instances if label.startswith("VRF") else instances[: arguments.count]
        if arguments.peer:
            runs = [[shopschedulingsolver.solve(arguments.peer, i, objective) for i in instances]]
            proofs: tuple = "", ""
        else:
            warm_up(instances[0], objective)
            options = {"time_limit": float(arguments.seconds or 10)} | options
            by_seed = [
                [
                    flowshop.solve(i, objective, seed=seed, **({"threads": 2} | options))
                    for i in instances
                ]
                for seed in seeds(arguments)
            ]
            results = [result for line in by_seed for result in line]
            for result in results:
                assert result.bound <= flowshop.best_known(result.instance, objective)
                keep_record(result)
            runs = [[result.value for result in line] for line in by_seed]
            proved = sum(result.status == "optimal" for result in results)
            proofs = f"{proved} of {len(results)}", mean(100 * result.gap for result in results)
        above = np.array(
            [[deviation(*run, objective) for run in zip(line, instances)] for line in runs]
        )
        each_seed, each = (" ".join(f"{x:.2f}" for x in above.mean(axis)) for axis in (1, 0))
        row(label, f"{above.mean():.3f}", each_seed, *proofs, each)


def taillard_classes(**options: object) -> dict[str, list]:
    classes = [taillard(first, first + 9, **options) for first in range(1, 121, 10)]
    return {f"{group[0].n_jobs}x{group[0].n_machines}": group for group in classes}


def ig(arguments: Namespace) -> None:
    """One thread. Targets: 0.40 and 0.60."""
    classes = {"50x20": taillard(51, 60), "100x20": taillard(81, 90)}
    measure(arguments, classes, "makespan", method="ig", threads=1)


def makespan(arguments: Namespace) -> None:
    """Targets: 0.02 and 66 of 70 proved for m <= 10; 0.15, 0.28, 0.20, 0.15 from 50x20 on."""
    measure(arguments, taillard_classes(), "makespan")


def vrf(arguments: Namespace) -> None:
    """Targets: 0.6 and 1.0."""
    instances = [flowshop.read(path) for path in sorted(Path(arguments.data, "vrf").glob("VFR*"))]
    small = [instance for instance in instances if instance.n_jobs <= 200]
    large = [instance for instance in instances if instance.n_jobs > 200]
    measure(arguments, {"VRF to 200 jobs": small, "VRF above": large}, "makespan")


def flowtime(arguments: Namespace) -> None:
    """Targets: 0.15 up to 200 jobs, and 0.30 for 500;
    gaps of 2.6, 5.7 and 8.4 on 50 jobs, and 8.8 on 100x20."""
    measure(arguments, taillard_classes(), "flowtime")


def weighted(arguments: Namespace) -> None:
    """Targets: 0.00 or below, and gaps of 9 and 11."""
    files = {
        f"{n}x20": sorted(Path(arguments.data, "weighted").glob(f"{n}_20_*")) for n in (50, 100)
    }
    classes = {label: [flowshop.read(path) for path in paths] for label, paths in files.items()}
    measure(arguments, classes, "weighted-completion")


def blocking(arguments: Namespace) -> None:
    """Targets: 1.0 on 50 jobs, and 0.3 on the last three; gaps of 4.5, 9, 10.5 and 11."""
    classes = taillard_classes(buffer="blocking")
    labels = ("50x5", "50x10", "50x20", "200x10", "100x20", "200x20", "500x20")
    measure(arguments, {label: classes[label] for label in labels}, "makespan")


if __name__ == "__main__":
    main(
        __doc__,
        {suite.__name__: suite for suite in (ig, makespan, vrf, flowtime, weighted, blocking)},
        ("--data", "the folder that holds vrf/ and weighted/"),
        ("--only", "these classes, as in 50x20,100x20"),
        ("--seeds", "runs on each instance, instead of one"),
        ("--seconds", "instead of ten"),
        ("--peer", "measure this shopschedulingsolver program instead"),
    )
