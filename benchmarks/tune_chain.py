"""Tunes `TuningParams` on generated shops, one parameter at a time."""

import math
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from statistics import mean

from common import main, with_due_dates

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.exact.bounds.lagrangian.chain.bound import steps
from flowshop.exact.bounds.lagrangian.tuning import TuningParams

#: As few as a large shop gets in ten seconds.
ROUNDS = 200


def problems() -> list[Problem]:
    def shop(machines: int, **fields: object) -> flowshop.Instance:
        return flowshop.generate(31, machines, seed=machines, **fields)

    return [
        Problem.of(shop(5, buffer="blocking")),
        Problem.of(shop(15, buffer="blocking")),
        Problem.of(shop(8, setups=10)),
        Problem.of(shop(16, setups=100)),
        Problem.of(shop(4), "flowtime"),
        Problem.of(shop(18), "flowtime"),
        Problem.of(shop(7, weights=True), "weighted-completion"),
        Problem.of(shop(6, release=True), "flowtime"),
        Problem.of(with_due_dates(shop(6), 0.2, 0.2, 1), "tardiness"),
        Problem.of(with_due_dates(shop(20), 0.4, 0.6, 2), "tardiness"),
        Problem.of(with_due_dates(shop(10), 0.6, 1.0, 3), "tardiness"),
        Problem.of(with_due_dates(flowshop.generate(90, 10), 0.2, 0.2, 4), "tardiness"),
    ]


def bound(problem: Problem, params: TuningParams) -> int:
    search = Search(problem, Settings())
    search.run([steps(search, ROUNDS, params)])
    return search.bound


def tune(_: Namespace) -> None:
    """The score is the geometric mean of the gaps, so that each shop counts alike."""
    shops = problems()
    values = [flowshop.solve(p.instance, p.objective, "ig", 0.2).value for p in shops]

    def score(params: TuningParams) -> float:
        with ThreadPoolExecutor(2) as threads:
            bounds = threads.map(bound, shops, [params] * len(shops))
        return math.exp(mean(math.log(100 * (v - b + 1) / v) for v, b in zip(values, bounds)))

    best = TuningParams()
    least = score(best)
    print(f"{least:.3f} at the start", flush=True)
    for factor in (2.0, 1.4):
        for name in best._fields:
            for change in (factor, 1 / factor):
                while True:
                    value = getattr(best, name)
                    changed = value**change if name in ("growth", "shrinkage") else value * change
                    trial = best._replace(**{name: changed})
                    if (found := score(trial)) > 0.998 * least:
                        break
                    best = trial
                    least = found
                    print(f"{least:.3f} with {name} = {changed:.3g}", flush=True)
    print(best)


if __name__ == "__main__":
    main(__doc__, {"tune": tune})
