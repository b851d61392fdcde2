"""The method table. A new method is one function of a `Search`, and one row here."""

from typing import Any

from flowshop.core.errors import InputError, require_choice
from flowshop.core.problem import Problem
from flowshop.core.scope import (
    BASIC_CONSTRAINTS,
    CLASSIC,
    MAKESPAN,
    ON_LANES,
    ON_LINES,
    SCORED_ON_LANES,
    SUBSETS_SCOPE,
    TREE_SCOPE,
    Scope,
    under_free_order,
)
from flowshop.hybrid.derived.buffer_machines import with_buffers_as_machines
from flowshop.hybrid.derived.committed import searched_problem
from flowshop.hybrid.method_row import Method
from flowshop.hybrid.parameters import Choice, Real, Reals, Whole
from flowshop.models.structure import FORMULATIONS, MODEL_SCOPE

_ANY = SCORED_ON_LANES
_ANY_MAKESPAN = Scope(MAKESPAN, BASIC_CONSTRAINTS)
_WITH_LEVELS = Scope(MAKESPAN, ("levels",))
_SURVEY = "as in Wei et al. 2000"
_CHANCE = Real(0, 1)
_NO_PARAMETERS: dict[str, Any] = {"parameters": {}}
_ONLY_SIZE = {"parameters": {"size": Whole(1)}}


def _constructive(
    name: str, module: str, scope: Scope, summary: str, source: str, **others: Any
) -> Method:
    """A method that is the function of its own name in a module of `heuristics.constructive`."""
    function = f"heuristics.constructive.{module}:{name.replace('-', '_')}"
    return Method(name, function, scope, summary, source, **others)


_ROWS = [
    Method(
        "auto",
        "hybrid.portfolios.phases:auto",
        MODEL_SCOPE,
        "Heuristics and proofs side by side",
        start="neh",
        exact=True,
        iteration="iteration of ig",
    ),
    Method(
        "bnb",
        "hybrid.exact_methods:bnb",
        TREE_SCOPE,
        "Branch and bound under a rising threshold",
        "after Gmys et al. 2020, and Zhao and Tang",
        start="ig",
        exact=True,
        iteration="node",
        on_lines={"function": "hybrid.exact_methods:bnb_on_lines", "scope": SUBSETS_SCOPE},
    ),
    Method(
        "zhao-tang",
        "hybrid.exact_methods:zhao_tang",
        Scope(("flowtime", "weighted-completion"), ("levels",)),
        "Plain branch and bound",
        "Zhao and Tang",
        start="none",
        exact=True,
        iteration="node",
    ),
    Method(
        "mip",
        "models.mip.method:mip",
        MODEL_SCOPE,
        "Pyomo model solved by HiGHS",
        start="ig",
        exact=True,
        iteration="node",
        parameters={"formulation": Choice(FORMULATIONS)},
        under_free_order=_NO_PARAMETERS,
        on_lines=_NO_PARAMETERS,
    ),
    Method(
        "cpsat",
        "models.cpsat.method:cpsat",
        MODEL_SCOPE,
        "OR-Tools model solved by CP-SAT",
        start="ig",
        exact=True,
        iteration="hundredth of a deterministic second",
    ),
    Method(
        "ig",
        "heuristics.iterated_greedy:ig",
        _ANY,
        "Iterated greedy",
        "after Ruiz and Stützle 2007",
        start="neh",
        iteration="destruction and repair",
        parameters={"removed": Whole(1), "temperature": Real()},
        under_free_order={"function": "heuristics.dispatch.greedy:ig", "scope": under_free_order()},
        on_lines={"function": "heuristics.lines.greedy:ig", "scope": ON_LINES},
    ),
    Method(
        "annealing",
        "heuristics.annealing.rounds:annealing",
        MODEL_SCOPE,
        "Simulated annealing on jobs and on single operations",
        start="neh",
        iteration="slice of up to 10 ms",
    ),
    Method(
        "beam",
        "heuristics.beam.driver:beam",
        ON_LANES,
        "Iterative beam search",
        "after Libralesso et al. 2022",
        start="neh",
        iteration="pass",
        parameters={"width": Whole(1)},
    ),
    Method(
        "lns",
        "hybrid.lns.method:lns",
        MODEL_SCOPE,
        "Parts of the incumbent, solved exactly",
        start="ig",
        iteration="subproblem",
        parameters={
            "engine": Choice(("bnb", "cpsat", "mip")),
            "free": Choice(("both", "window", "critical")),
            "size": Whole(1),
        },
        under_free_order=_ONLY_SIZE,
        on_lines=_ONLY_SIZE,
    ),
    Method(
        "avns",
        "heuristics.avns:avns",
        _ANY,
        "Adaptive variable neighbourhood search",
        "Wang and Xu 2016",
        start="neh",
        iteration="shake",
        parameters={"elite": Whole(1), "epsilon": Real(1e-9, 1)},
    ),
    Method(
        "vns",
        "heuristics.avns:vns",
        _ANY,
        "Variable neighbourhood search",
        "Wang and Xu 2016",
        start="neh",
        iteration="shake",
    ),
    Method(
        "memetic",
        "heuristics.genetic:memetic",
        _ANY,
        "A conventional memetic algorithm",
        start="neh",
        iteration="child",
        parameters={"population": Whole(2, 1000), "mutation": _CHANCE},
    ),
    Method(
        "ga-bb",
        "heuristics.ga_bb:ga_bb",
        _WITH_LEVELS,
        "Genetic algorithm with branch and bound as its crossover",
        "Chen et al. 2002",
        start="neh",
        iteration="generation",
        parameters={
            "population": Whole(2, 1000),
            "candidates": Whole(2, 2000),
            "selection": Real(0, 1000),
            "crossover": _CHANCE,
            "mutation": _CHANCE,
            "nodes": Whole(1),
            "branching": Choice(("precedences", "positions")),
        },
    ),
    Method(
        "tabu",
        "heuristics.tabu:tabu",
        CLASSIC,
        "Tabu search on insertions",
        "Taillard 1990",
        start="neh",
        iteration="move",
        parameters={"tenure": Whole(1, 1000)},
    ),
    Method(
        "reeves-ga",
        "heuristics.genetic:reeves_ga",
        _ANY,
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
        _ANY,
        "Insertion in order of priority",
        "Nawaz et al. 1983",
        under_free_order={
            "function": "heuristics.dispatch.greedy:neh",
            "scope": under_free_order(),
        },
        on_lines={"function": "heuristics.lines.neh:neh", "scope": ON_LINES},
    ),
    _constructive(
        "wys",
        "insertion_rules",
        _ANY_MAKESPAN,
        "The best insertion from five indices",
        "Wei et al. 2000",
        parameters={"weights": Reals()},
    ),
    *(
        _constructive(
            name,
            "insertion_rules",
            _ANY_MAKESPAN,
            f"Insertion by machine weights {index}",
            "Wei et al. 2000",
        )
        for name, index in (
            ("rw1", "m-i+1"),
            ("wys1", "m-i+2"),
            ("wys2", "m^2-(i-1)^2"),
            ("wys3", "(m-i+1)i"),
            ("wys4", "m+i-1"),
        )
    ),
    _constructive(
        "johnson",
        "sorting_rules",
        CLASSIC,
        "Optimal on two machines",
        "Johnson 1954",
        machines=2,
        exact=True,
    ),
    _constructive("palmer", "sorting_rules", _WITH_LEVELS, "Slope index", "Palmer 1965"),
    _constructive(
        "gupta", "sorting_rules", _WITH_LEVELS, "Index from adjacent machines", "Gupta 1971"
    ),
    _constructive(
        "cds",
        "sorting_rules",
        _WITH_LEVELS,
        "The best of m-1 two-machine orders",
        "Campbell et al. 1970",
    ),
    _constructive("ra", "sorting_rules", _WITH_LEVELS, "Rapid access", "Dannenbring 1977"),
    _constructive(
        "racs",
        "sorting_rules",
        _WITH_LEVELS,
        "Rapid access, then one adjacent swap",
        "Dannenbring 1977",
    ),
    _constructive(
        "raes",
        "sorting_rules",
        _WITH_LEVELS,
        "Rapid access, then adjacent swaps",
        "Dannenbring 1977",
    ),
    _constructive(
        "critical-job",
        "sorting_rules",
        _WITH_LEVELS,
        "The longest job in the middle",
        f"Chen 1983, {_SURVEY}",
    ),
    _constructive(
        "wsh", "sorting_rules", _WITH_LEVELS, "Mean machine number", f"Shen et al. 1996, {_SURVEY}"
    ),
    _constructive(
        "widmer-hertz",
        "insertion_rules",
        CLASSIC,
        "Cheapest insertion into a path",
        f"Widmer and Hertz 1989, {_SURVEY}",
    ),
    _constructive(
        "sl",
        "appending",
        CLASSIC,
        "Least idle time on the last machine",
        f"Sarin and Lefoka 1993, {_SURVEY}",
    ),
    _constructive(
        "swh",
        "appending",
        CLASSIC,
        "sl from every first job",
        f"Shen et al. 1996, {_SURVEY}",
    ),
    _constructive(
        "rajendran",
        "insertion_rules",
        Scope(("makespan", "flowtime"), ("levels",)),
        "Insertion into the later half",
        f"Rajendran 1993, {_SURVEY}",
    ),
]

METHODS = {method.name: method for method in _ROWS}


def method_for(name: str, problem: Problem) -> Method:
    """The method of that name, if it supports the problem."""
    searched = searched_problem(problem)
    table = {row.name: row.variant_for(problem) for row in _ROWS}
    method = table[require_choice("method", name, table)]
    if not (obstacle := method.obstacle(searched)):
        return method
    blocking = with_buffers_as_machines(problem)
    forms = [searched] if blocking is None else [searched, searched_problem(blocking)]
    able = [one.name for one in table.values() if any(not one.obstacle(form) for form in forms)]
    if name not in able:
        obstacle = method.obstacle(problem) or obstacle
        raise InputError(f"{name} does not support {obstacle}. These methods do: {', '.join(able)}")
    return method
