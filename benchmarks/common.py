"""What the benchmark scripts share: arguments, warming up, and tables with targets."""

import argparse
import csv
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import flowshop
from flowshop.instances.sets.best_known import published

RECORDS = Path(__file__).with_name("records.csv")

Suite = Callable[[argparse.Namespace], None]


def main(description: str | None, suites: dict[str, Suite], *options: tuple[str, str]) -> None:
    """Run the suites named on the command line, or all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("suites", nargs="*", help=f"any of: {', '.join(suites)}")
    parser.add_argument("--count", type=int, default=10, help="instances of each class, at most")
    for option, text in options:
        parser.add_argument(option, help=text)
    arguments = parser.parse_args()
    for name in arguments.suites or suites:
        print(f"\n## {name}\n", flush=True)
        suites[name](arguments)


def seeds(arguments: argparse.Namespace) -> range:
    return range(int(arguments.seeds or 1))


def taillard(first: int, last: int, **options: Any) -> list[flowshop.Instance]:
    return [flowshop.read(f"ta{number:03}", **options) for number in range(first, last + 1)]


def with_due_dates(
    instance: flowshop.Instance, tardiness: float, spread: float, seed: int
) -> flowshop.Instance:
    """Due dates as in Vallada, Ruiz and Minella (2008), by their factors T and R."""
    makespan = flowshop.solve(instance, method="palmer").bound
    shares = np.random.default_rng(seed).uniform(-spread / 2, spread / 2, instance.n_jobs)
    return instance.replace(due=np.maximum(makespan * (1 - tardiness + shares), 0).astype(int))


def warm_up(
    instance: flowshop.Instance,
    objective: str = "makespan",
    method: str = "auto",
    seconds: float = 0.5,
) -> None:
    """Load or compile the kernels, so that no timed run does."""
    flowshop.solve(instance, objective, method, time_limit=seconds)


def deviation(value: float, instance: flowshop.Instance, objective: str = "makespan") -> float:
    """Percent above the best known."""
    best = flowshop.best_known(instance, objective)
    assert best is not None, f"{instance.name} has no best-known value"
    return 100 * (value - best) / best


def keep_record(result: flowshop.Result) -> None:
    """Store a sequence that beats the best known and any stored before, once re-evaluated."""
    instance = result.instance
    objective = result.objective
    value = flowshop.evaluate(instance, result.sequence).value(objective)
    best = published(instance, objective)
    # The list for the VRF set is not the newest, so a value below it is no record.
    if best is None or value >= best.value or instance.name.startswith("VFR"):
        return
    header = ["instance", "buffer", "objective", "value", "best_known", "source", "sequence"]
    rows = list(csv.reader(RECORDS.read_text().splitlines()))[1:] if RECORDS.exists() else []
    sequence = " ".join(instance.jobs[job] for job in result.sequence)
    figures = [str(value), str(best.value), best.source]
    rows.append([instance.name, instance.buffer, objective, *figures, sequence])
    kept = {tuple(row[:3]): row for row in sorted(rows, key=lambda row: -int(row[3]))}
    RECORDS.write_text("".join(",".join(row) + "\n" for row in [header, *sorted(kept.values())]))


def heading(*columns: str) -> None:
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: Any) -> None:
    texts: Iterable[str] = (
        f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    print("| " + " | ".join(texts) + " |", flush=True)
