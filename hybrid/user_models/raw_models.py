"""The formulations themselves, for people who solve them elsewhere or extend them."""

import warnings
from dataclasses import replace
from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.problem import Problem
from flowshop.hybrid.infeasibility.clashes import refuse_hopeless_job
from flowshop.instances.files import PathLike, check_destination, replacing
from flowshop.instances.instance import as_instance
from flowshop.models.cpsat import method as cpsat
from flowshop.models.mip import method as mip
from flowshop.models.structure import MAX_MODEL_MEGABYTES, MODEL_SCOPE, exported_formulation

#: Where machines close, a model's horizon is fixed. Added constraints may make a schedule this many
#: times as long as all the work and downtime.
_ROOM_FOR_ADDED = 4


def pyomo_model(instance: object, objective: str = "makespan") -> Any:
    """The MIP as a Pyomo model, in the user's units."""
    from flowshop.models.mip.formulations.choice import in_user_units

    return in_user_units(buildable(instance, objective, _exported_cost)).model


def cpsat_model(instance: object, objective: str = "makespan") -> Any:
    """The `CpModel` that `cpsat` solves. Decimal times and weights are scaled to integers.

    Warns if the numbers are so large that CP-SAT's presolve must be switched off.
    """
    from flowshop.models.cpsat.solver import formulate, presolve_is_safe

    problem = buildable(instance, objective, cpsat.model_cost)
    if not presolve_is_safe(problem):
        warnings.warn(
            "this model's values can pass 2^31, and CP-SAT's presolve may then call a worse "
            "sequence optimal. Set solver.parameters.cp_model_presolve = False and "
            "solver.parameters.use_lns = False, or use fewer digits",
            stacklevel=2,
        )
    model = formulate(problem).model
    model.proto.objective.offset += problem.offset
    return model


def export(instance: object, path: PathLike, objective: str = "makespan") -> None:
    """Write the MIP as an ``.lp`` or ``.mps`` file, for CPLEX, Gurobi or any other solver."""
    check_destination(path, [".lp", ".mps"])
    problem = buildable(instance, objective, _exported_cost)
    from flowshop.models.mip.formulations.choice import write_model

    with replacing(path) as draft:
        write_model(problem, draft)


def _exported_cost(problem: Problem) -> tuple[float, float]:
    return mip.model_cost(problem, exported_formulation(problem))


def buildable(instance: object, objective: str, cost: Any) -> Problem:
    """The problem, if the models support it and the `cost` of building one is bearable."""
    problem = Problem.of(as_instance(instance), objective)
    if obstacle := MODEL_SCOPE.obstacle(problem):
        raise InputError(f"these models do not support {obstacle}")
    refuse_hopeless_job(problem)
    if problem.lowered.has_closures:
        problem = replace(problem, least_horizon=_ROOM_FOR_ADDED * _without_spare_weeks(problem))
    if (megabytes := cost(problem)[1]) > 2 * MAX_MODEL_MEGABYTES:
        raise InputError(f"the model is too large: it would need about {megabytes / 1000:.0f} GB")
    return problem


def _without_spare_weeks(problem: Problem) -> int:
    """The horizon. With breaks it has weeks to spare for each operation, and so needs no more."""
    has_breaks = any(hours and hours.breaks for hours in problem.lowered.hours)
    return 0 if has_breaks else problem.horizon
