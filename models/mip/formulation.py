"""The choice between the two MIPs, and their export. Importing this loads Pyomo."""

from pathlib import Path

from flowshop.core.problem import Problem
from flowshop.models.mip.ordering import OrderingModel
from flowshop.models.mip.positional import PositionalModel
from flowshop.models.structure import positions_suffice

Formulation = PositionalModel | OrderingModel


def formulate(problem: Problem, time_unit: float, weight_unit: float) -> Formulation:
    """The positional model where it applies, as its relaxation is the stronger."""
    kind = PositionalModel if positions_suffice(problem) else OrderingModel
    return kind(problem, time_unit, weight_unit)


def in_user_units(problem: Problem) -> Formulation:
    """The model whose objective is the user's."""
    return formulate(problem, problem.time_scale, problem.scale // problem.time_scale)


def write_model(problem: Problem, path: Path) -> None:
    """Write the model in the format that the name ends in, ".lp" or ".mps"."""
    options = {"symbolic_solver_labels": True}
    if path.suffix == ".mps":
        options["skip_objective_sense"] = True
    in_user_units(problem).model.write(str(path), io_options=options)
