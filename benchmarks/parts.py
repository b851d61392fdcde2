"""`auto` beside the single methods that it could give its time to."""

from argparse import Namespace

from common import heading, main, row, warm_up

import flowshop

METHODS = ("auto", "ig", "beam", "lns", "bnb", "cpsat", "mip")
SHOPS = {
    "50x20, makespan": ("makespan", 50, 20, {}),
    "300x20, makespan": ("makespan", 300, 20, {}),
    "100x10, flowtime": ("flowtime", 100, 10, {}),
    "50x10, blocking": ("makespan", 50, 10, {"buffer": "blocking"}),
    "50x10, weighted tardiness": ("weighted-tardiness", 50, 10, {"weights": True, "due": True}),
    "30x20x3, makespan": ("makespan", 30, 20, {"levels": 3}),
}


def parts(arguments: Namespace) -> None:
    """Percent above the best value of the row / below its best bound, on two threads."""
    heading("Shop", *(f"`{method}`" for method in METHODS))
    for label, (objective, jobs, machines, fields) in SHOPS.items():
        instance = flowshop.generate(jobs, machines, seed=7, **fields)
        results = []
        for method in METHODS:
            warm_up(instance, objective, method)
            seconds = float(arguments.seconds or 3)
            results.append(flowshop.solve(instance, objective, method, seconds, threads=2))
        value = min(r.value for r in results)
        bound = max(r.bound for r in results)
        cells = (
            f"{100 * (r.value / value - 1):.2f} / {100 * (1 - r.bound / bound):.1f}"
            for r in results
        )
        row(label, *cells)


if __name__ == "__main__":
    main(__doc__, {"parts": parts}, ("--seconds", "for each method, instead of three"))
