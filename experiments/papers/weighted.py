"""Zhao and Tang print no table: the exact methods on their problem, and what warm starts do."""

from itertools import product
from statistics import fmean

from flowshop.core.result import relative_gap
from flowshop.experiments.papers import Compare
from flowshop.experiments.summaries import titles
from flowshop.models.structure import FORMULATIONS
from flowshop.reports.table import Table

_METHODS = ["zhao-tang", "bnb", "mip", "cpsat", "auto"]
_ALL_MODELS = (*FORMULATIONS, "cpsat")
#: A class of one shop, its objective, and the formulations that apply to it.
_MODEL_CASES = (
    ("10x5,weights", "weighted-completion", ("ordering", "cpsat")),
    ("10x5", "flowtime", _ALL_MODELS),
    ("20x10", "makespan", _ALL_MODELS),
    ("15x5,setups=99", "makespan", _ALL_MODELS),
)


def tables(compare: Compare, full: bool) -> list[Table]:
    """Nodes and time by size, the solvers' own figures by warm start, and by formulation."""
    return [_sizes(compare, full), _warm_starts(compare, full), _formulations(compare, full)]


def _sizes(compare: Compare, full: bool) -> Table:
    count, seconds = (10, 60) if full else (1, 4)
    table = Table(
        "Weighted completion time: the exact methods, on one thread",
        ["size", "method", "proved", "nodes", "time s", "gap %"],
        [],
        [f"{'Each size' if full else 'Reduced'}: {count} of 10 instances, with {seconds} of 60 s."],
    )
    sizes = [f"{n}x{m}" for n, m in product((8, 12, 16, 20), (5, 10))]
    classes = [f"{size},count={count},weights" for size in sizes]
    options = {"objective": "weighted-completion", "time_limit": seconds, "reference": "best"}
    runs = compare(classes, _METHODS, **options).runs
    named = titles(_METHODS, runs)
    for size, method in product(sizes, _METHODS):
        own = [
            run
            for run in runs
            if run["method"] == method and run["instance"].startswith(size + "-")
        ]
        table.rows.append(
            [
                size,
                named[method],
                sum(run["status"] == "optimal" for run in own),
                round(fmean(run["details"].get("nodes", 0) for run in own)),
                fmean(run["runtime"] for run in own),
                100 * fmean(relative_gap(run["value"], run["bound"]) for run in own),
            ]
        )
    return table


def _warm_starts(compare: Compare, full: bool) -> Table:
    seconds = 60 if full else 5
    methods = [
        f"{solver}+{start}" for solver in ("mip", "cpsat") for start in ("none", "neh", "ig")
    ]
    runs = compare(["ta001", "ta011", "ta021", "ta051"], methods, time_limit=seconds).runs
    return Table(
        "Makespan: what a warm start does for HiGHS and CP-SAT, on one thread",
        ["instance", "method+start", "start", "solver's value", "solver's bound", "time s"],
        [
            [
                run["instance"],
                run["method"],
                *(
                    None if (figure := run["details"][name]) is None else round(figure)
                    for name in ("start_value", "solver_value", "solver_bound")
                ),
                run["runtime"],
            ]
            for run in runs
        ],
        [f"{'Each run' if full else 'Reduced'}: {seconds} of 60 s. A dash means none."],
    )


def _formulations(compare: Compare, full: bool) -> Table:
    seconds = 60 if full else 5
    figures = ("formulation", "variables", "constraints", "lp_bound", "solver_bound", "nodes")
    table = Table(
        "The formulations, each from the sequence of ig, on one thread",
        [
            "shop",
            "objective",
            "value",
            "solver",
            "formulation",
            "variables",
            "constraints",
            "LP bound",
            "final bound",
            "nodes",
            "time s",
        ],
        [],
        [f"{'Each run' if full else 'Reduced'}: {seconds} of 60 s. CP-SAT counts its branches."],
    )
    for shop, objective, models in _MODEL_CASES:
        methods = {name: "cpsat" if name == "cpsat" else "mip" for name in models}
        params = {f"{name}.formulation": name for name in models if name != "cpsat"}
        options = {"objective": objective, "time_limit": seconds, "reference": "best"}
        for run in compare(f"{shop},count=1", methods, params=params, **options).runs:
            solver = "CP-SAT" if run["method"] == "cpsat" else "HiGHS"
            own = (run["details"].get(name) for name in figures)
            cells = [round(cell) if isinstance(cell, float) else cell for cell in own]
            table.rows.append([shop, objective, run["value"], solver, *cells, run["runtime"]])
    return table
