"""What the method table says of one method."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from flowshop.core.errors import require_choice
from flowshop.core.problem import Problem
from flowshop.core.scope import (
    BASIC_CONSTRAINTS,
    BASIC_OBJECTIVES,
    Scope,
)
from flowshop.hybrid.parameters import Parameter
from flowshop.models.structure import MODEL_SCOPE


@dataclass(frozen=True)
class Method:
    """One row of the table."""

    name: str
    function: str  # "module:name" below `flowshop`, imported only when it runs
    scope: Scope
    summary: str
    source: str = ""
    start: str | None = None  # its default warm start; None if it takes none
    exact: bool = False  # whether it proves the optimum, given the time
    iteration: str = ""  # what `--iterations` counts; empty if it ends by itself
    machines: int | None = None  # if it takes only this number
    parameters: dict[str, Parameter] = field(default_factory=dict)
    #: The fields that are different under free order,
    under_free_order: dict[str, Any] = field(default_factory=dict)
    #: and on several lines.
    on_lines: dict[str, Any] = field(default_factory=dict)

    def load(self) -> Callable[..., None]:
        module, name = self.function.split(":")
        return getattr(importlib.import_module(f"flowshop.{module}"), name)

    def obstacle(self, problem: Problem) -> str | None:
        """What about a problem this method does not support, if anything."""
        if obstacle := self.scope.obstacle(problem):
            return obstacle
        if self.machines in (None, problem.m):
            return None
        return f"{problem.m} machines"

    @property
    def scope_in_words(self) -> str:
        """The problems that it supports."""
        if self.scope == MODEL_SCOPE:
            return "every problem"
        objectives = self.scope.objectives
        constraints = self.scope.constraints
        limits = [
            "makespan or a sum" if objectives == BASIC_OBJECTIVES else " or ".join(objectives)
        ]
        if not constraints:
            limits.append("no further constraints")
        elif constraints != BASIC_CONSTRAINTS:
            limits.append(f"no constraint but {', '.join(constraints)}")
        further = {name for scope in self.scope for name in scope.constraints}
        if "waits" in further:
            limits.append("waits or buffers only without skips and levels")
        if self.machines is not None:
            limits.append(f"{self.machines} machines")
        if not self.under_free_order:
            limits.append("same order")
        if "no-idle" in further:
            limits.append("some shops with no-idle machines" + " or lines" * bool(self.on_lines))
        return ", ".join(limits)

    def variant_for(self, problem: Problem) -> "Method":
        """The row that stands for it under free order or on several lines, if there is one."""
        changes = self.on_lines if problem.lines > 1 else {}
        return replace(self, **(self.under_free_order if problem.free_order else changes))

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "summary": self.summary,
            "source": self.source,
            "exact": self.exact,
            "scope": self.scope_in_words,
            "objectives": self.scope.objectives,
            "rules": self.scope.constraints,
            "iteration": self.iteration,
            "warm_start": self.start,
            "parameters": list(self.parameters),
        }

    def arguments(self, params: dict[str, Any]) -> dict[str, Any]:
        """The user's parameters, checked and converted."""
        for name in params:
            require_choice(f"parameter of {self.name}", name, self.parameters)
        return {name: self.parameters[name].convert(name, value) for name, value in params.items()}
