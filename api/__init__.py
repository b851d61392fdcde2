"""Optimal sequences, lower bounds and heuristics for flow shops.

The names in `__all__` are public. The subpackages are internal, and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

from flowshop.core.version import VERSION

if TYPE_CHECKING:
    from flowshop.certificates.checker import Rejected, Verified
    from flowshop.certificates.verifying import verify
    from flowshop.core.errors import Infeasible, InputError
    from flowshop.core.result import Result
    from flowshop.core.timing.schedule import Schedule
    from flowshop.experiments.comparison import Comparison, compare
    from flowshop.hybrid.bounding.bounds import Bounds, lower_bound
    from flowshop.hybrid.evaluator import Evaluator
    from flowshop.hybrid.solver import evaluate, solve
    from flowshop.hybrid.user_models.raw_models import cpsat_model, export, pyomo_model
    from flowshop.hybrid.user_models.user_model import model
    from flowshop.instances.instance import Instance, read
    from flowshop.instances.plans.saved_results import read_result
    from flowshop.instances.sets.best_known import best_known
    from flowshop.instances.sets.generator import generate
    from flowshop.reports.saving import gantt, write

__version__ = VERSION
__all__ = [
    "Bounds",
    "Comparison",
    "Evaluator",
    "Infeasible",
    "InputError",
    "Instance",
    "Rejected",
    "Result",
    "Schedule",
    "Verified",
    "best_known",
    "compare",
    "cpsat_model",
    "evaluate",
    "export",
    "gantt",
    "generate",
    "lower_bound",
    "model",
    "pyomo_model",
    "read",
    "read_result",
    "solve",
    "verify",
    "write",
]

# Each name is imported when it is first used, so that `import flowshop` costs nothing.
_HOMES = {
    "certificates.checker": ["Rejected", "Verified"],
    "certificates.verifying": ["verify"],
    "core.errors": ["Infeasible", "InputError"],
    "core.result": ["Result"],
    "core.timing.schedule": ["Schedule"],
    "hybrid.bounding.bounds": ["Bounds", "lower_bound"],
    "hybrid.evaluator": ["Evaluator"],
    "hybrid.user_models.raw_models": ["cpsat_model", "export", "pyomo_model"],
    "hybrid.solver": ["evaluate", "solve"],
    "hybrid.user_models.user_model": ["model"],
    "instances.sets.best_known": ["best_known"],
    "instances.sets.generator": ["generate"],
    "instances.instance": ["Instance", "read"],
    "instances.plans.saved_results": ["read_result"],
    "experiments.comparison": ["Comparison", "compare"],
    "reports.saving": ["gantt", "write"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"flowshop.{module}"), name)
    raise AttributeError(f"module 'flowshop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
