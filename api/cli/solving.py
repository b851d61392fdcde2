"""The commands that work on one instance: `solve`, `bound` and `check`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from flowshop.cli import console
from flowshop.cli.options import (
    Iterations,
    Json,
    Objective,
    Params,
    Seed,
    Source,
    Threads,
    TimeLimit,
    assignments,
    reads_instances,
)
from flowshop.cli.output import deliver
from flowshop.core.errors import BrokenRule, InputError, require_choice

Outputs = Annotated[
    list[str] | None,
    Option("--output", "-o", metavar="FILE", help="Save as .json, .csv, .xlsx or .html."),
]
Charts = Annotated[
    list[str] | None,
    Option("--gantt", metavar="FILE", help="Draw a Gantt chart as .png, .svg, .pdf or .html."),
]
CheckpointFile = Annotated[
    str | None,
    Option(metavar="FILE", help="Keeps the progress, so that the same command goes on from there."),
]
CertificateFile = Annotated[
    str | None, Option(metavar="FILE", help="Save the evidence, which `flowshop verify` checks.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Search the tree on this Dask cluster.")
]


@reads_instances
def solve(
    source: Source,
    how: Any,
    objective: Objective = None,
    then: Annotated[
        str | None, Option(help="A second objective, among the schedules that are as good.")
    ] = None,
    method: Annotated[str, Option("--method", "-m", help="See `flowshop methods`.")] = "auto",
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    gap: Annotated[float, Option(help="Stop at this gap, a fraction: 0.01 is 1%.")] = 0.0,
    threads: Threads = None,
    seed: Seed = 0,
    warm_start: Annotated[
        str | None, Option(metavar="METHOD|FILE|none", help="[default: the method's own]")
    ] = None,
    previous: Annotated[
        str | None, Option(metavar="FILE", help="Plan again: what has begun in this plan stays.")
    ] = None,
    now: Annotated[
        str | None, Option(metavar="DATE", help='With --previous, such as "2027-03-23 10:00".')
    ] = None,
    freeze: Annotated[
        str | None,
        Option(metavar="TIME", help="What starts so soon after now stays too, as in 4h."),
    ] = None,
    params: Params = None,
    log: Annotated[bool, Option("--log", help="Show the log of HiGHS or CP-SAT.")] = False,
    checkpoint: CheckpointFile = None,
    scheduler: Scheduler = None,
    certificate: CertificateFile = None,
    as_json: Json = False,
    outputs: Outputs = None,
    charts: Charts = None,
) -> None:
    """Find a sequence, with a lower bound and the gap between them."""
    from flowshop.hybrid import solver
    from flowshop.hybrid.methods import METHODS
    from flowshop.reports.saving import check_outputs

    require_choice("method", method, METHODS)
    inputs = console.input_files(source, how, warm_start, checkpoint, previous)
    check_outputs(outputs or [], charts or [], inputs)
    _check_certificate(certificate, inputs, [*(outputs or []), *(charts or [])])
    instance, objective, own_then = console.load(source, how, objective)
    if warm_start is not None and _lists_jobs(warm_start):
        from flowshop.instances.plans.solutions import parse_sequence

        start: Any = parse_sequence(warm_start, instance)
    else:
        start = warm_start
    with console.live_progress() as progress:
        result = solver.solve(
            instance,
            objective,
            method,
            time_limit,
            seed,
            iterations=iterations,
            gap=gap,
            threads=threads,
            warm_start=start,
            params=assignments("--param", params),
            progress=progress,
            log=console.say if log else None,
            checkpoint=checkpoint,
            scheduler=scheduler,
            certificate=certificate,
            then=then or own_then,
            previous=previous,
            now=now,
            freeze=freeze,
        )
    if totals := result.details.get("checkpoint"):
        console.say(f"Saved {checkpoint}: run {totals['runs']}, {totals['seconds']:.1f} s in all")
    _deliver(result, result.to_dict() if as_json else _summary(result), outputs, charts)
    if certificate is not None and "certified_bound" not in result.details:
        raise Exit(2)


@reads_instances
def bound(
    source: Source,
    how: Any,
    objective: Objective = None,
    time_limit: Annotated[float, Option("--time-limit", "-t", help="Seconds for all.")] = 10.0,
    threads: Threads = None,
    checkpoint: CheckpointFile = None,
    scheduler: Scheduler = None,
    certificate: CertificateFile = None,
    as_json: Json = False,
) -> None:
    """List every lower bound that applies, and the best."""
    from flowshop.hybrid.bounding.bounds import lower_bound

    _check_certificate(certificate, console.input_files(source, how, checkpoint), [])
    instance, objective, _ = console.load(source, how, objective)
    with console.live_progress() as progress:
        bounds = lower_bound(
            instance,
            objective,
            time_limit,
            threads=threads,
            progress=progress,
            checkpoint=checkpoint,
            scheduler=scheduler,
            certificate=certificate,
        )
    for warning in bounds.warnings:
        console.say(f"warning: {warning}")
    deliver(bounds.to_dict() if as_json else str(bounds))
    if bounds.interrupted:
        raise Exit(130)
    if certificate is not None and bounds.certified_bound is None:
        raise Exit(2)
    if bounds.cluster_failed:
        raise Exit(1)


@reads_instances
def check(
    source: Source,
    how: Any,
    sequence: Annotated[
        str | None, Option(help='Job names, as in 3,1,2, or "3,1|2" for lines.')
    ] = None,
    solution: Annotated[str | None, Option(metavar="FILE", help="A saved result or list.")] = None,
    objective: Annotated[
        str | None, Option(help="[default: that of the saved result, or makespan]")
    ] = None,
    time_limit: Annotated[float, Option("--time-limit", "-t", help="Seconds for the bound.")] = 1.0,
    as_json: Json = False,
    outputs: Outputs = None,
    charts: Charts = None,
) -> None:
    """Evaluate a given order, by default that of the file, and compare it with a lower bound.

    The times in a saved plan are verified too. If they break a constraint, the status is 1.
    """
    from flowshop.core.problem import Problem
    from flowshop.hybrid.assessment import assess
    from flowshop.instances.plans.saved_times import verify_times
    from flowshop.instances.plans.solutions import (
        SavedPlan,
        objective_of,
        parse_sequence,
        read_saved_plan,
        stored_bound_of,
    )
    from flowshop.reports.saving import check_outputs

    if sequence is not None and solution is not None:
        raise InputError("give --sequence or --solution, not both")
    check_outputs(outputs or [], charts or [], console.input_files(source, how, solution))
    objective = objective or (solution and objective_of(solution))
    instance, objective, _ = console.load(source, how, objective)
    if sequence is not None:
        given = parse_sequence(sequence, instance)
        plan = SavedPlan(given.sequence, line=given.line)
    elif solution is not None:
        plan = read_saved_plan(solution, instance)
    else:
        plan = SavedPlan(tuple(Problem.of(instance).allowed_like(range(instance.n_jobs))))
    verdict = verify_times(plan, instance)
    try:
        with console.live_progress() as progress:
            found = assess(verdict, objective, time_limit, progress)
    except BrokenRule as error:
        console.say(f"error: {solution or 'the sequence'}: {error}")
        raise Exit(1) from None
    if solution is not None:
        found = replace(found, stored_bound=stored_bound_of(solution, objective))
    _deliver(found.result, found.to_dict() if as_json else str(found), outputs, charts)
    if verdict.violation:
        console.say(f"error: {solution or '--sequence'}: {verdict.violation}")
        raise Exit(1)


def _check_certificate(path: str | None, inputs: list[str], outputs: list[str]) -> None:
    from flowshop.instances.files import check_destination

    if path is None:
        return
    check_destination(path, inputs=inputs)
    if any(Path(path).resolve() == Path(output).resolve() for output in outputs):
        raise InputError(f"{path}: the certificate needs a file of its own")


def _summary(result: Any) -> str:
    from flowshop.reports.plan import Plan
    from flowshop.reports.sheets import answers_in_words

    return "\n".join([str(result), *answers_in_words(Plan.of(result))])


def _lists_jobs(text: str) -> bool:
    from flowshop.instances.files import is_file

    return ("," in text or "|" in text) and not is_file(text)


def _deliver(result: Any, report: Any, outputs: list[str] | None, charts: list[str] | None) -> None:
    from flowshop.reports.saving import write

    for warning in result.details.get("warnings", ()):
        console.say(f"warning: {warning}")
    paths = [*(outputs or []), *(charts or [])]
    deliver(report, [partial(write, result, path) for path in paths])
    if result.stopped_by == "interrupt":
        raise Exit(130)
    if result.stopped_by == "cluster-failure":
        raise Exit(1)
