"""What a user may add to the Pyomo model, and how it becomes linear. Importing this loads Pyomo.

HiGHS gets variables and linear constraints only. Every other component is turned into those, or
refused by name: to pass one by would be to solve another problem.
"""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction, GDP_Error

from flowshop.core.errors import InputError

#: The components that hold others.
_CONTAINERS = (pyo.Block, Disjunct)
#: Those that Pyomo's transformations turn into linear constraints.
_LOGICAL = (pyo.LogicalConstraint, Disjunction, Disjunct)
#: Those that HiGHS takes, or that ask nothing of a schedule by themselves.
_PLAIN = (
    pyo.Var,
    pyo.BooleanVar,
    pyo.Constraint,
    pyo.Objective,
    pyo.Block,
    pyo.Expression,
    pyo.Param,
    pyo.Set,
    pyo.SetOf,
    pyo.RangeSet,
    pyo.Suffix,
    pyo.BuildAction,
    pyo.BuildCheck,
)


def active(model: Any, kinds: Any) -> Iterator[Any]:
    """Each constraint, objective or the like that is in force, those of disjuncts too."""
    return model.component_data_objects(kinds, active=True, descend_into=_CONTAINERS)


def name_of(constraint: Any) -> str:
    """For messages. Those of `Model.add` are numbered from 1."""
    if constraint.parent_component().name == "added":
        return f"constraint {constraint.index()[0]}"
    return constraint.name


def is_conditional(constraint: Any) -> bool:
    """Whether it is part of a disjunct, and so need not hold."""
    block = constraint.parent_block()
    while block is not None and block.ctype is not Disjunct:
        block = block.parent_block()
    return block is not None


def refuse_unsupported(model: Any) -> None:
    """Raise for a component, or a variable's domain, that no linear program here stands for."""
    for component in model.component_objects(active=True, descend_into=_CONTAINERS):
        if component.ctype not in (*_PLAIN, *_LOGICAL):
            raise InputError(_why_unsupported(component))
    for variable in model.component_data_objects(pyo.Var, descend_into=_CONTAINERS):
        if not (variable.fixed or variable.is_continuous() or variable.is_integer()):
            raise InputError(
                f"the variable {variable.name} of model.raw has the domain {variable.domain}, and "
                "HiGHS takes only ranges of reals or of integers. For steps of 5, use 5 times an "
                "integer variable"
            )


def has_logic(model: object) -> bool:
    """Whether the model needs `linearise`."""
    return any(True for _ in active(model, _LOGICAL))


def linearise(model: object) -> None:
    """Replace the logical constraints and the disjunctions by linear ones, in place.

    Their big M comes from the variables' bounds, so the model's horizon has to be final.
    """
    try:
        pyo.TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
        pyo.TransformationFactory("gdp.bigm").apply_to(model, assume_fixed_vars_permanent=True)
    except (GDP_Error, ValueError, NotImplementedError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"the logic of model.raw cannot be made linear. {cause}") from None
    for component in active(model, _LOGICAL):
        raise InputError(
            f"the {component.ctype.__name__} {component.name} of model.raw is in no Disjunction, "
            "and so cannot be made linear"
        )


def _why_unsupported(component: Any) -> str:
    owner = component.parent_block().parent_component()
    if isinstance(owner, pyo.Piecewise):
        return (
            f"the Piecewise {owner.name} of model.raw uses special ordered sets, which HiGHS does "
            'not take. Give it pw_repn="INC" or "CC"'
        )
    return (
        f"the {component.ctype.__name__} {component.name} of model.raw is not supported. HiGHS "
        "takes linear constraints, and a LogicalConstraint or a Disjunction of those"
    )
