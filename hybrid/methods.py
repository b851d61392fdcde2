"""The method table. A new method is one function of a `Search`, and one row here."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from flowshop.core.errors import InputError, require_choice
from flowshop.core.problem import OBJECTIVES, RULES, Problem
from flowshop.hybrid.parameters import Choice, Parameter, Real, Reals, Whole


@dataclass(frozen=True)
class Method:
    """One row of the table."""

    name: str
    function: str  # "module:name" below `flowshop`, imported only when it runs
    summary: str
    source: str = ""
    start: str | None = None  # its default warm start; None if it takes none
    exact: bool = False  # whether it proves the optimum, given the time
    iteration: str = ""  # what `--iterations` counts; empty if it ends by itself
    objectives: tuple[str, ...] = OBJECTIVES
    rules: tuple[str, ...] = RULES
    machines: range = range(1, 2**31)
    parameters: dict[str, Parameter] = field(default_factory=dict)

    def load(self) -> Callable[..., None]:
        module, name = self.function.split(":")
        return getattr(importlib.import_module(f"flowshop.{module}"), name)

    def obstacle(self, problem: Problem) -> str | None:
        """What about a problem this method does not support, if anything."""
        if problem.objective not in self.objectives:
            return f"the objective {problem.objective}"
        if unknown := [rule for rule in RULES if rule in problem.rules and rule not in self.rules]:
            return " and ".join(unknown)
        return None if problem.m in self.machines else f"{problem.m} machines"

    @property
    def scope(self) -> str:
        """The problems that it supports, in words."""
        limits = [] if self.objectives == OBJECTIVES else [" or ".join(self.objectives)]
        if self.rules != RULES:
            limits.append(
                f"no rule but {', '.join(self.rules)}" if self.rules else "no further rules"
            )
        if len(self.machines) < 3:
            limits.append(f"{' or '.join(map(str, self.machines))} machines")
        return ", ".join(limits) or "every problem"

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "summary", "source", "exact", "scope", "objectives", "rules", "iteration")
        described = {key: getattr(self, key) for key in keys}
        return described | {"warm_start": self.start, "parameters": list(self.parameters)}

    def arguments(self, params: dict[str, Any]) -> dict[str, Any]:
        """The user's parameters, checked and converted."""
        for name in params:
            require_choice(f"parameter of {self.name}", name, self.parameters)
        return {name: self.parameters[name].convert(name, value) for name, value in params.items()}


_MAKESPAN = ("makespan",)
_SURVEY = "as in Wei et al. 2000"
_CHANCE = Real(0, 1)


def _rule(name: str, module: str, summary: str, source: str, **scope: Any) -> Method:
    """A constructive method, by default for the makespan with no rule but levels."""
    scope = {"objectives": _MAKESPAN, "rules": ("levels",)} | scope
    return Method(
        name, f"heuristics.constructive.{module}:{name.replace('-', '_')}", summary, source, **scope
    )


_ROWS = [
    Method(
        "auto",
        "hybrid.portfolio:auto",
        "Heuristics and proofs side by side",
        start="neh",
        exact=True,
        iteration="iteration of ig",
    ),
    Method(
        "bnb",
        "hybrid.exact_methods:bnb",
        "Branch and bound under a rising threshold",
        "after Gmys et al. 2020, and Zhao and Tang",
        start="ig",
        exact=True,
        iteration="node",
    ),
    Method(
        "zhao-tang",
        "hybrid.exact_methods:zhao_tang",
        "Plain branch and bound",
        "Zhao and Tang",
        start="none",
        exact=True,
        iteration="node",
        objectives=("flowtime", "weighted-completion"),
        rules=("levels",),
    ),
    Method(
        "mip",
        "models.mip.method:mip",
        "Pyomo model solved by HiGHS",
        start="ig",
        exact=True,
        iteration="node",
    ),
    Method(
        "cpsat",
        "models.cpsat.method:cpsat",
        "OR-Tools model solved by CP-SAT",
        start="ig",
        exact=True,
        iteration="hundredth of a deterministic second",
    ),
    Method(
        "ig",
        "heuristics.iterated_greedy:ig",
        "Iterated greedy",
        "after Ruiz and Stützle 2007",
        start="neh",
        iteration="destruction and repair",
        parameters={"removed": Whole(1), "temperature": Real()},
    ),
    Method(
        "beam",
        "heuristics.beam.driver:beam",
        "Iterative beam search",
        "after Libralesso et al. 2022",
        start="neh",
        iteration="pass",
        parameters={"width": Whole(1)},
    ),
    Method(
        "lns",
        "hybrid.lns:lns",
        "Parts of the incumbent, solved exactly",
        start="ig",
        iteration="subproblem",
        parameters={
            "engine": Choice(("bnb", "cpsat", "mip")),
            "free": Choice(("both", "window", "critical")),
            "size": Whole(1),
        },
    ),
    Method(
        "avns",
        "heuristics.avns:avns",
        "Adaptive variable neighbourhood search",
        "Wang and Xu 2016",
        start="neh",
        iteration="shake",
        parameters={"elite": Whole(1), "epsilon": Real(1e-9, 1)},
    ),
    Method(
        "vns",
        "heuristics.avns:vns",
        "Variable neighbourhood search",
        "Wang and Xu 2016",
        start="neh",
        iteration="shake",
    ),
    Method(
        "memetic",
        "heuristics.genetic:memetic",
        "A conventional memetic algorithm",
        start="neh",
        iteration="child",
        parameters={"population": Whole(2, 1000), "mutation": _CHANCE},
    ),
    Method(
        "ga-bb",
        "heuristics.ga_bb:ga_bb",
        "Genetic algorithm with branch and bound as its crossover",
        "Chen et al. 2002",
        start="neh",
        iteration="generation",
        objectives=_MAKESPAN,
        rules=("levels",),
        parameters={
            "population": Whole(2, 1000),
            "candidates": Whole(2, 2000),
            "selection": Real(0, 1000),
            "crossover": _CHANCE,
            "mutation": _CHANCE,
            "nodes": Whole(1),
        },
    ),
    Method(
        "tabu",
        "heuristics.tabu:tabu",
        "Tabu search on insertions",
        "Taillard 1990",
        start="neh",
        iteration="move",
        objectives=_MAKESPAN,
        rules=(),
        parameters={"tenure": Whole(1, 1000)},
    ),
    Method(
        "reeves-ga",
        "heuristics.genetic:reeves_ga",
        "Genetic algorithm",
        "Reeves 1995",
        start="neh",
        iteration="child",
        parameters={
            "population": Whole(2, 1000),
            "mutation": _CHANCE,
            "decay": _CHANCE,
            "similarity": _CHANCE,
        },
    ),
    Method(
        "neh",
        "heuristics.constructive.neh:neh",
        "Insertion in order of priority",
        "Nawaz et al. 1983",
    ),
    _rule(
        "wys",
        "insertion_rules",
        "The best insertion from five indices",
        "Wei et al. 2000",
        rules=RULES,
        parameters={"weights": Reals()},
    ),
    *(
        _rule(
            name,
            "insertion_rules",
            f"Insertion by machine weights {index}",
            "Wei et al. 2000",
            rules=RULES,
        )
        for name, index in (
            ("rw1", "m-i+1"),
            ("wys1", "m-i+2"),
            ("wys2", "m^2-(i-1)^2"),
            ("wys3", "(m-i+1)i"),
            ("wys4", "m+i-1"),
        )
    ),
    _rule(
        "johnson",
        "sorting_rules",
        "Optimal on two machines",
        "Johnson 1954",
        rules=(),
        machines=range(2, 3),
        exact=True,
    ),
    _rule("palmer", "sorting_rules", "Slope index", "Palmer 1965"),
    _rule("gupta", "sorting_rules", "Index from adjacent machines", "Gupta 1971"),
    _rule("cds", "sorting_rules", "The best of m-1 two-machine orders", "Campbell et al. 1970"),
    _rule("ra", "sorting_rules", "Rapid access", "Dannenbring 1977"),
    _rule("racs", "sorting_rules", "Rapid access, then one adjacent swap", "Dannenbring 1977"),
    _rule("raes", "sorting_rules", "Rapid access, then adjacent swaps", "Dannenbring 1977"),
    _rule(
        "critical-job", "sorting_rules", "The longest job in the middle", f"Chen 1983, {_SURVEY}"
    ),
    _rule("wsh", "sorting_rules", "Mean machine number", f"Shen et al. 1996, {_SURVEY}"),
    _rule(
        "widmer-hertz",
        "insertion_rules",
        "Cheapest insertion into a path",
        f"Widmer and Hertz 1989, {_SURVEY}",
        rules=(),
    ),
    _rule(
        "sl",
        "appending",
        "Least idle time on the last machine",
        f"Sarin and Lefoka 1993, {_SURVEY}",
        rules=(),
    ),
    _rule("swh", "appending", "sl from every first job", f"Shen et al. 1996, {_SURVEY}", rules=()),
    _rule(
        "rajendran",
        "insertion_rules",
        "Insertion into the later half",
        f"Rajendran 1993, {_SURVEY}",
        objectives=("makespan", "flowtime"),
    ),
]

METHODS = {method.name: method for method in _ROWS}


def method_for(name: str, problem: Problem) -> Method:
    """The method of that name, if it supports the problem."""
    method = METHODS[require_choice("method", name, METHODS)]
    if obstacle := method.obstacle(problem):
        able = ", ".join(other.name for other in _ROWS if not other.obstacle(problem))
        raise InputError(f"{name} does not support {obstacle}. These methods do: {able}")
    return method
