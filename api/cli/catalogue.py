"""The commands that search nothing: `generate`, `template`, `export` and `methods`."""

from typing import Annotated, Any

from typer import Argument, Option

from flowshop.cli import console
from flowshop.cli.options import (
    Json,
    Objective,
    Order,
    Parallel,
    Seed,
    Source,
    machine_counts,
    reads_instances,
    takes_rules,
)
from flowshop.cli.output import deliver
from flowshop.instances.option_table import RULE_OPTIONS


@takes_rules
def generate(
    how: Any,
    jobs: Annotated[int, Option()],
    machines: Annotated[int, Option()],
    levels: int = 1,
    seed: Seed = 0,
    distribution: Annotated[
        str, Option(help="uniform, or taillard for his generator.")
    ] = "uniform",
    max_time: Annotated[int | None, Option(help="[default: 99, or 100 with levels]")] = None,
    weights: Annotated[bool, Option("--weights", help="Draw weights from 1 to 10.")] = False,
    release: Annotated[bool, Option("--release", help="Draw release dates.")] = False,
    due: Annotated[bool, Option("--due", help="Draw due dates.")] = False,
    setups: Annotated[int, Option(metavar="MAX", help="Draw setups from 1 to MAX.")] = 0,
    families: Annotated[int, Option(help="Draw the setups between this many families.")] = 0,
    skips: Annotated[float, Option(help="The chance that a job skips a machine.")] = 0.0,
    parallel: Parallel = None,
    order: Order = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="[default: standard output]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a random instance: as JSON, or in a plain layout if the file's name ends in .txt."""
    from flowshop.instances.json_format import instance_text
    from flowshop.instances.sets import generator
    from flowshop.reports.saving import write

    instance = generator.generate(
        jobs,
        machines,
        levels=levels,
        seed=seed,
        distribution=distribution,
        max_time=max_time,
        weights=weights,
        release=release,
        due=due,
        setups=setups,
        families=families,
        skips=skips,
        parallel=machine_counts(parallel),
        order=order,
        **{name: getattr(how, name) for name in RULE_OPTIONS},
    )
    if output is not None:
        write(instance, output)
        console.say(f"Wrote {output}")
    if output is None or as_json:
        deliver(instance_text(instance).rstrip())


def template(
    path: Annotated[str, Argument(metavar="FILE", help="The .xlsx file to make.")],
    example: Annotated[bool, Option("--example", help="Fill it with a week's work.")] = False,
) -> None:
    """Write an empty workbook for jobs, their calendar, machines and setups."""
    from flowshop.reports.template import write_template

    write_template(path, example)
    console.say(f"Wrote {path}. Fill it in, and run: flowshop solve {path} -o plan.xlsx")


@reads_instances
def export(
    source: Source,
    how: Any,
    output: Annotated[str, Option("--output", "-o", metavar="FILE", help="A .lp or .mps file.")],
    objective: Objective = None,
) -> None:
    """Write the MIP for CPLEX, Gurobi or any other solver."""
    from flowshop.hybrid.user_models import raw_models
    from flowshop.instances.files import check_destination

    check_destination(output, [".lp", ".mps"], console.input_files(source, how))
    instance, objective, _ = console.load(source, how, objective)
    raw_models.export(instance, output, objective)
    console.say(f"Wrote {output}")


def methods(as_json: Json = False) -> None:
    """List the methods, with their sources, parameters and limits."""
    from flowshop.hybrid.methods import METHODS

    if as_json:
        deliver({"methods": [method.to_dict() for method in METHODS.values()]})
        return
    lines = []
    for method in METHODS.values():
        source = f" ({method.source})" if method.source else ""
        lines.append(f"{method.name:<13} {method.summary}{source}")
        facts = {
            "takes": method.scope_in_words,
            "parameters": ", ".join(method.parameters),
            "iteration": method.iteration,
        }
        told = "; ".join(f"{label}: {text}" for label, text in facts.items() if text)
        lines.append(" " * 14 + told)
    deliver("\n".join(lines))
