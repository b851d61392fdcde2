"""Tunes the weights of the beam guides by CMA-ES, on generated shops that are in no benchmark set.

It begins with the weights in `heuristics/beam/styles.py`, and prints those to put in their place.
An entry that is 0 there stays 0. It needs `pip install cma`.
"""

import itertools
import time
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import cma
import numpy as np
from common import heading, main, row, with_due_dates

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.heuristics.beam import styles
from flowshop.heuristics.beam.aims import Aim
from flowshop.heuristics.beam.driver import pass_steps

POPULATION, SHOPS_IN_A_ROUND, FIRST_STEP = 16, 10, 0.2
#: A pass has this width on 100 jobs and 20 machines, and takes about as long on other sizes.
WIDTH = 250
#: The weights that are printed are the mean over these last rounds.
ROUNDS_AVERAGED = 6
#: Plain numbers, such as a share, move this much less than the entries of a curve.
PLAIN_STEP = 0.3


class Case(NamedTuple):
    """A shop, with a good sequence: the model for tardiness, and the target for the makespan."""

    problem: Problem
    sequence: list[int]


def numbers(style: Any, step: float = PLAIN_STEP) -> Iterator[tuple[float, float]]:
    """Each weight that is not 0, with the size of its steps."""
    for part in style:
        if isinstance(part, tuple):
            yield from numbers(part, 1.0 if isinstance(part, styles.Curve) else PLAIN_STEP)
        elif part:
            yield part, step * (max(abs(part), 1) if step == PLAIN_STEP else 1)


def with_numbers(style: Any, values: Iterator[float]) -> Any:
    """The reverse of `numbers`."""
    return style._make(
        with_numbers(part, values) if isinstance(part, tuple) else part and next(values)
        for part in style
    )


def one_pass(case: Case, style: styles.Style) -> tuple[int, list[int]]:
    """The value and the sequence of a pass, even if it is worse than the case's."""
    problem = case.problem
    search = Search(case.problem, Settings())
    search.offer(case.sequence, "model")
    aim = Aim(search.value)
    search.value = problem.ceiling + 1
    width = max(1, round(WIDTH * (100 / problem.n) ** 1.5 * 20 / problem.m))
    for _ in pass_steps(search, width, style, aim):
        pass
    return search.value, search.incumbent()[0].tolist()


def tune(arguments: Namespace, style: Any, objective: str, shops: list[flowshop.Instance]) -> None:
    """A round ranks the candidates on a few shops, each of which then keeps a good sequence."""
    cases = [
        Case(Problem.of(shop, objective), flowshop.solve(shop, objective, "beam", 0.1).sequence)
        for shop in shops
    ]
    start, steps = zip(*numbers(style))
    options = {"popsize": POPULATION, "CMA_stds": steps, "CMA_diagonal": True, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, options | {"seed": 1})
    random = np.random.default_rng(0)
    means = []
    end = time.monotonic() + float(arguments.seconds or 120)
    heading("Round", "The candidates above the first weights, %")
    with ProcessPoolExecutor() as executor:
        while time.monotonic() < end:
            chosen = random.choice(len(cases), SHOPS_IN_A_ROUND, replace=False)
            asked = strategy.ask()
            tried = [with_numbers(style, iter(values.tolist())) for values in asked]
            runs = [
                executor.submit(passes, cases[index], [*tried, style]) for index in chosen.tolist()
            ]
            above = []
            for index, run in zip(chosen, runs):
                values, sequences = zip(*run.result())
                problem = cases[index].problem
                base = max(
                    min(values), problem.times.sum() * problem.weights.mean() * problem.summed
                )
                above.append(100 * (np.array(values) - min(values)) / base)
                cases[index] = Case(problem, sequences[int(np.argmin(values))])
            # The root keeps one pass that went far astray from deciding a round.
            strategy.tell(asked, np.sqrt(np.array(above) + 0.2).mean(axis=0)[:-1].tolist())
            means.append(strategy.mean.copy())
            row(len(means), float(np.mean(above, axis=0)[:-1].mean() - np.mean(above, axis=0)[-1]))
    tuned = np.mean(means[-ROUNDS_AVERAGED:], axis=0).round(2)
    print("\n", with_numbers(style, iter(tuned.tolist())))


def passes(case: Case, tried: list[styles.Style]) -> list[tuple[int, list[int]]]:
    return [one_pass(case, style) for style in tried]


def generated(sizes: list[tuple[int, int]], count: int, **options: Any) -> list[flowshop.Instance]:
    return [
        flowshop.generate(*size, seed=seed, **options) for size in sizes for seed in range(count)
    ]


def makespan(arguments: Namespace) -> None:
    sizes = [(50, 20), (50, 50), (100, 20), (150, 50), (200, 20), (400, 40)]
    tune(arguments, styles.MAKESPAN, "makespan", generated(sizes, 8))


def blocking(arguments: Namespace) -> None:
    shops = generated([(50, 20), (100, 10), (100, 20), (200, 20)], 12)
    tune(arguments, styles.BLOCKING, "makespan", [s.replace(buffer="blocking") for s in shops])


def setups(arguments: Namespace) -> None:
    sizes = [(50, 10), (100, 5), (100, 20), (150, 10)]
    shops = [shop for most in (10, 50, 125) for shop in generated(sizes, 4, setups=most)]
    tune(arguments, styles.CONSTRAINED_MAKESPAN, "makespan", shops)


def flowtime(arguments: Namespace) -> None:
    shops = generated([(50, 10), (100, 5), (100, 20), (200, 20)], 12)
    tune(arguments, styles.FLOWTIME, "flowtime", shops)


def weighted(arguments: Namespace) -> None:
    shops = generated([(50, 10), (100, 5), (100, 20), (200, 20)], 12, weights=True)
    tune(arguments, styles.WEIGHTED, "weighted-completion", shops)


def tardiness(arguments: Namespace) -> None:
    """Every fourth shop has weights."""
    sizes = [(60, 20), (100, 10), (100, 50), (150, 30), (200, 10)]
    kinds = itertools.product(sizes, (0.2, 0.4, 0.6), (0.2, 0.6, 1.0))
    shops = [
        with_due_dates(flowshop.generate(*size, weights=seed % 4 == 0, seed=seed), *factors, seed)
        for seed, (size, *factors) in enumerate(kinds)
    ]
    tune(arguments, styles.TARDINESS, "weighted-tardiness", shops)


if __name__ == "__main__":
    suites = makespan, blocking, setups, flowtime, weighted, tardiness
    main(
        __doc__,
        {suite.__name__: suite for suite in suites},
        ("--seconds", "for each style, instead of 120"),
    )
