"""The choice among the MIPs, and their export. Importing this loads Pyomo."""

from pathlib import Path

from flowshop.core.problem import Problem
from flowshop.models.mip.formulations.free_order import FreeOrderMip
from flowshop.models.mip.formulations.lines import LinesMip
from flowshop.models.mip.formulations.ordering import OrderingModel
from flowshop.models.mip.formulations.positional import PositionalModel
from flowshop.models.structure import FREE_ORDER, LINES, exported_formulation

Formulation = PositionalModel | OrderingModel | FreeOrderMip


def formulate(problem: Problem, name: str, time_unit: float, weight_unit: float) -> Formulation:
    """The model of one of the `FORMULATIONS`, of `FREE_ORDER` or of `LINES`."""
    if name == FREE_ORDER:
        return FreeOrderMip(problem, time_unit, weight_unit)
    if name == LINES:
        return LinesMip(problem, time_unit, weight_unit)
    if name == "positional":
        return PositionalModel(problem, time_unit, weight_unit)
    ordering = OrderingModel(problem, time_unit, weight_unit)
    if name == "both":
        ordering.add_positions()
    return ordering


def in_user_units(problem: Problem, name: str | None = None) -> Formulation:
    """The model whose objective is the user's. By default the one that is exported."""
    import pyomo.environ  # noqa: F401  (it registers the writers and solvers that users call)

    units = problem.time_scale, problem.weight_scale
    formulation = formulate(problem, name or exported_formulation(problem), *units)
    if problem.offset:
        formulation.model.objective.expr += problem.offset / problem.scale
    return formulation


def write_model(problem: Problem, path: Path) -> None:
    """Write the model in the format that the name ends in, ".lp" or ".mps"."""
    options = {"symbolic_solver_labels": True}
    if path.suffix == ".mps":
        options["skip_objective_sense"] = True
    in_user_units(problem).model.write(str(path), io_options=options)
