"""A search of a related problem, whose solutions and bounds its owner must not take on trust."""

from dataclasses import replace
from typing import Any

from flowshop.core.problem import Problem
from flowshop.core.search import Search


class DetachedSearch(Search):
    """It stops with its owner, but tells it nothing. `limits` replace the owner's settings."""

    def __init__(self, owner: Search, problem: Problem, **limits: Any) -> None:
        limits = {"time_limit": owner.remaining, "log": None} | limits
        super().__init__(problem, replace(owner.settings, **limits))
        self._owner = owner
        self.earlier_runs = owner.earlier_runs

    def overdue(self, grace: float) -> bool:
        return super().overdue(grace) or self._owner.overdue(grace)
