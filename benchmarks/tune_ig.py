"""The parameters of `ig` side by side, on generated shops that are in no benchmark set."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from common import heading, main, row, warm_up

import flowshop

REMOVED, TEMPERATURES = (2, 4, 8, 12), (0.02, 0.07, 0.2)
#: Jobs, machines and the longest setup.
SHOPS = [(50, 5, 10), (50, 10, 50), (50, 20, 100), (50, 5, 125), (100, 5, 100), (100, 10, 50)]


def setups(arguments: Namespace) -> None:
    """The mean percent above the best value of each shop, on one thread."""
    shops = [flowshop.generate(n, m, setups=most, seed=1) for n, m, most in SHOPS]
    seconds = float(arguments.seconds or 2)
    warm_up(shops[0], method="ig")

    def values(removed: int, temperature: float) -> list[float]:
        options = {"threads": 1, "params": {"removed": removed, "temperature": temperature}}
        return [flowshop.solve(shop, "makespan", "ig", seconds, **options).value for shop in shops]

    with ThreadPoolExecutor(2) as executor:
        runs = [[executor.submit(values, r, t) for t in TEMPERATURES] for r in REMOVED]
    table = np.array([[run.result() for run in line] for line in runs])
    above = 100 * (table / table.min(axis=(0, 1)) - 1).mean(axis=2)
    heading("Removed", *(f"Temperature {temperature}" for temperature in TEMPERATURES))
    for removed, line in zip(REMOVED, above.tolist()):
        row(removed, *line)


if __name__ == "__main__":
    main(__doc__, {"setups": setups}, ("--seconds", "for each run, instead of two"))
