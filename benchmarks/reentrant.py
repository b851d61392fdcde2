"""Re-entrant shops, by `auto`: its gaps, and its sequences beside those of longer runs."""

import itertools
from argparse import Namespace
from statistics import mean

from common import heading, main, row, warm_up

import flowshop
from flowshop.experiments.papers.published import AVNS_GAPS

#: Jobs, machines and levels.
SIZES = [(30, 20, 5), (50, 20, 10), (70, 10, 3), (100, 20, 5)]
SECONDS = 10


def gaps(arguments: Namespace) -> None:
    """Targets: n <= 10 proved, a mean of 0.55%, and half the paper's figure on m = 20."""
    heading("Size", "Proved", "Above our bound, %", "The paper's AVNS, %")
    warm_up(flowshop.generate(20, 20, levels=3))
    means = []
    for (n, m, levels), published in AVNS_GAPS.items():
        seeds = range(1, 1 + min(3, arguments.count))
        shops = [flowshop.generate(n, m, levels=levels, seed=seed) for seed in seeds]
        results = [flowshop.solve(shop, time_limit=SECONDS, threads=2) for shop in shops]
        means.append(mean(100 * (r.value - r.bound) / r.bound for r in results))
        proved = sum(r.status == "optimal" for r in results)
        row(f"{n}x{m}x{levels}", proved, means[-1], published[-1])
    row("Mean", "", mean(means), mean(gaps[-1] for gaps in AVNS_GAPS.values()))


def sequences(_: Namespace) -> None:
    """Target: within 0.2% of a run that is ten times as long, and has another seed."""
    heading("Objective", "Size", "Value", "The longer run's", "Above it, %", "Gap, %")
    for objective, (n, m, levels) in itertools.product(("makespan", "weighted-completion"), SIZES):
        shop = flowshop.generate(n, m, levels=levels, weights=True, seed=1)
        warm_up(shop, objective)
        short = flowshop.solve(shop, objective, time_limit=SECONDS, threads=2)
        long = flowshop.solve(shop, objective, time_limit=10 * SECONDS, threads=2, seed=1)
        above = 100 * (short.value / long.value - 1)
        row(objective, f"{n}x{m}x{levels}", short.value, long.value, above, 100 * short.gap)


if __name__ == "__main__":
    main(__doc__, {suite.__name__: suite for suite in (gaps, sequences)})
