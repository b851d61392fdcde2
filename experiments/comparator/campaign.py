"""Plans the runs of a comparison, and makes those that the log does not have."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from flowshop.core.errors import InputError, require_choice, require_whole
from flowshop.core.problem import Problem
from flowshop.core.shop.shop import Shop
from flowshop.core.system.cores import available_cores
from flowshop.core.system.memory import available_bytes
from flowshop.experiments.comparator import executors
from flowshop.experiments.comparator.algorithms import Algorithm, Builtin, Function, Listed
from flowshop.experiments.comparator.cluster import run_on_cluster
from flowshop.experiments.comparator.fingerprints import digest
from flowshop.experiments.comparator.log import Log
from flowshop.experiments.comparator.programs.command import UserProgram
from flowshop.experiments.comparator.runs import FORMAT, Row, Run
from flowshop.experiments.comparator.stored_instances import content_of, stored_instance
from flowshop.hybrid.methods import method_for
from flowshop.hybrid.parameters import Real
from flowshop.hybrid.resources import DEFAULT_TIME_LIMIT, make_settings
from flowshop.hybrid.starts.warm_starts import warm_start_for
from flowshop.instances.files import blaming
from flowshop.instances.sets.best_known import Published, published

REFERENCES = ("bound", "best-known", "best")

#: Unless the user gives their number, no more runs go side by side than have this much memory each.
_BYTES_PER_RUN = 1_000_000_000


@dataclass(frozen=True)
class RunProtocol:
    """How every method is run. `flowshop.compare` documents the fields."""

    objective: str = "makespan"
    seeds: tuple[int, ...] = (0,)
    time_limit: float | None = None
    time_factor: float | None = None
    iterations: int | None = None
    threads: int = 1
    reference: str | None = None
    bound_time: float | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None and self.time_factor is not None:
            raise InputError("give a time limit or a time factor, not both")
        factor = self.time_factor
        if factor is not None and Real().convert("the time factor", factor) == 0:
            raise InputError("the time factor must be above 0")
        if not self.seeds or len(set(self.seeds)) < len(self.seeds):
            raise InputError("there must be at least one seed, and none twice")
        for seed in self.seeds:
            make_settings(self.time_limit, self.iterations, threads=self.threads, seed=seed)
        make_settings(self.bound_time)

    def seconds_for(self, instance: Shop) -> float | None:
        if self.time_factor is not None:
            return self.time_factor * instance.n_jobs * instance.n_machines * instance.levels
        limit = make_settings(self.time_limit, self.iterations).time_limit
        return None if self.time_limit is None and self.iterations else limit


def plan(
    instances: Sequence[Shop], algorithms: dict[str, Algorithm], protocol: RunProtocol
) -> tuple[Row, list[Run]]:
    """The runs, and the log row that describes the campaign. Refuses what could not run."""
    known = {instance.name: published(instance, protocol.objective) for instance in instances}
    reference = protocol.reference or ("bound" if None in known.values() else "best-known")
    require_choice("reference", reference, [*REFERENCES, *algorithms])
    runs: list[Run] = []
    for instance in instances:
        if reference == "best-known" and known[instance.name] is None:
            raise InputError(f"{instance.name} has no best-known value: choose another reference")
        with blaming(instance.name):
            runs += _runs_on(instance, algorithms, protocol, reference == "bound")
    campaign: Row = {
        "objective": protocol.objective,
        "reference": reference,
        "methods": list(algorithms),
        "instances": {shop.name: _facts(shop, known[shop.name]) for shop in instances},
        "runs": [[run.key, run.instance.name, run.label] for run in runs],
    }
    return _campaign_row(campaign), runs


def plan_bounds(log: Log, bound_time: float | None) -> tuple[Row, list[Run]]:
    """The log's latest campaign with a bound run for each instance, and the runs added.

    An instance that the log does not hold, as in the logs of version 0.1, gets none.
    """
    campaign = log.campaigns[-1]
    finished: dict[str, list[Row]] = {name: [] for name in campaign["instances"]}
    for key, name, _ in campaign["runs"]:
        finished[name] += [log.rows[key]] if key in log.rows else []
    runs = []
    for name, rows in finished.items():
        if not rows or any(row["kind"] == "bound" for row in rows):
            continue
        settings = rows[0]["settings"]
        if (instance := stored_instance(name, settings["content"], log)) is not None:
            seconds = bound_time or settings["time_limit"]
            runs.append(_bound_run(instance, campaign["objective"], seconds, settings["threads"]))
    entries = [[run.key, run.instance.name, run.label] for run in runs]
    kept = {key: campaign[key] for key in ("objective", "reference", "methods", "instances")}
    listed = campaign["runs"] + [entry for entry in entries if entry not in campaign["runs"]]
    return _campaign_row(kept | {"runs": listed}), runs


def carry_out(
    runs: list[Run],
    log: Log,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> bool:
    """Make the runs that the log lacks. False if the user interrupted."""
    keys = {run.key: run for run in runs}
    pending = [run for key, run in keys.items() if key not in log.rows]
    threads = max(run.threads for run in runs)
    most = max(1, available_cores() // threads)
    if workers is None:
        count = min(most, max(1, available_bytes() // _BYTES_PER_RUN))
    else:
        count = min(most, require_whole("workers", workers, 1))

    def is_local(run: Run) -> bool:
        """A callable runs where it was made, unless the user asked for other processes."""
        given = isinstance(run.algorithm, Function) and not run.algorithm.folder
        return isinstance(run.algorithm, Listed) or (
            given and workers in (None, 1) and not scheduler
        )

    local = [run for run in pending if is_local(run)]
    others = [run for run in pending if not is_local(run)]
    batches = [executors.run_here(local)]
    if others and scheduler:
        batches.append(run_on_cluster(others, scheduler))
    elif min(count, len(others)) > 1 or any(
        not isinstance(run.algorithm, Builtin) for run in others
    ):
        batches.append(executors.run_in_processes(others, count))
    else:
        batches.append(executors.run_here(others))

    finished = len(keys) - len(pending)
    report = progress or (lambda *_: None)
    try:
        report(finished, len(keys))
        for batch in batches:
            with closing(batch):
                for row in batch:
                    log.add(row)
                    finished += 1
                    report(finished, len(keys))
    except KeyboardInterrupt:
        return False
    return True


def _runs_on(
    instance: Shop, algorithms: dict[str, Algorithm], protocol: RunProtocol, bound: bool
) -> list[Run]:
    problem = Problem.of(instance, protocol.objective)
    seconds = protocol.seconds_for(instance)
    common: dict[str, Any] = {
        "instance": instance,
        "content": content_of(instance),
        "objective": protocol.objective,
        "threads": protocol.threads,
    }
    limits: dict[str, Any] = {"time_limit": seconds, "iterations": protocol.iterations}
    runs = []
    for label, algorithm in algorithms.items():
        if isinstance(algorithm, dict):
            listed = algorithm.get(instance.name, [Listed(None)])
            runs += [
                Run("run", label, one, seed=i, **common, **limits) for i, one in enumerate(listed)
            ]
            continue
        if (
            isinstance(algorithm, UserProgram)
            and algorithm.needs_time_limit
            and seconds in (None, math.inf)
        ):
            raise InputError(f"{label} needs a time limit, for its {{time_limit}}")
        if isinstance(algorithm, Builtin):
            warm_start_for(method_for(algorithm.method, problem), problem, algorithm.warm_start)
        runs += [
            Run("run", label, algorithm, seed=seed, **common, **limits) for seed in protocol.seeds
        ]
    if bound:
        seconds = protocol.bound_time or seconds
        runs.append(_bound_run(instance, protocol.objective, seconds, protocol.threads))
    return runs


def _bound_run(instance: Shop, objective: str, seconds: float | None, threads: int) -> Run:
    return Run(
        "bound",
        "bound",
        Builtin("auto"),
        instance,
        content_of(instance),
        objective,
        seed=0,
        time_limit=seconds or DEFAULT_TIME_LIMIT,
        iterations=None,
        threads=threads,
    )


def _facts(instance: Shop, known: Published | None) -> Row:
    return {
        "size": [instance.n_jobs, instance.n_machines, instance.levels],
        **({"lines": instance.lines} if instance.lines > 1 else {}),
        "best_known": None if known is None else known.value,
        "proved": known is not None and bool(known.proved_by),
        "proved_by": "" if known is None else known.proved_by,
    }


def _campaign_row(campaign: Row) -> Row:
    return {"format": FORMAT, "kind": "campaign", "key": digest(campaign)} | campaign
