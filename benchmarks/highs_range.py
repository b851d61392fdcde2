"""In which range of times HiGHS proves no wrong bound, on shops made to provoke one.

The shops are tiny, so that every sequence is evaluated. Their times are nearly equal or 0, and each
run starts from one of the three best sequences that are not optimal.
"""

import itertools
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from common import heading, main, row

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES
from flowshop.core.timing.recurrence import value_of
from flowshop.models.mip import scaling as limits
from flowshop.models.mip.highs_protocol import Branch, Event, Limits, Relax
from flowshop.models.mip.highs_worker import HighsSolver
from flowshop.models.mip.scaling import Scaling
from flowshop.models.structure import default_formulation


def provoking_problem(random: np.random.Generator, horizon: float, has_setups: bool) -> Problem:
    """Of 3 to 5 jobs, with a horizon of roughly this length."""
    n = int(random.integers(3, 6))
    m = int(random.integers(2, 5))
    parts = int(random.choice([1, 3, 9]))
    short = max(1, int(horizon * random.uniform(0.3, 1) / (1.3 * n * m + 5) / parts))
    long = parts * short
    usual = np.array([0, 0, 1, short - 2, short, short, long - 3, long, long, long]).clip(0)
    is_uniform = random.random() < 0.25

    def times(*shape: int) -> np.ndarray:
        return random.integers(0, long + 1, shape) if is_uniform else random.choice(usual, shape)

    fields = {"due": random.integers(0, (n + m) * long, n), "weights": random.integers(1, 6, n)}
    if has_setups:
        size = random.choice([1, n])
        fields["setups"] = np.broadcast_to(times(m, size, size), (m, n, n))
    if random.random() < 0.6:
        fields["release"] = times(n) * random.integers(1, 6, n)
    if has_setups and random.random() < 0.6:
        fields["available"] = random.integers(0, 5 * long + 1, m)
    buffer = str(random.choice(["unlimited", "blocking", "blocking", "no-wait"]))
    shop = flowshop.Instance(times(n, m), buffer=buffer, **fields)
    return Problem.of(shop, str(random.choice(["flowtime", *BASIC_OBJECTIVES])))


def bound_and_optimum(problem: Problem, random: np.random.Generator) -> tuple[int, int]:
    values = {order: value_of(problem, order) for order in itertools.permutations(range(problem.n))}
    optimum = min(values.values())
    starts = sorted(values, key=lambda order: (values[order] == optimum, values[order]))[:3]
    start = np.array(starts[random.integers(3)])
    events: list[Event] = []
    scaling = Scaling.of(problem)
    solver = HighsSolver(problem, default_formulation(problem), events.append)
    solver.answer(Relax.of(problem, scaling.time_unit, math.inf))
    solver.answer(Branch(Limits(math.inf, heuristics=bool(random.random() < 0.75)), start))
    figures = [event[1] for event in events if event[0] in ("bound", "relaxed")]
    return max(map(scaling.bound, figures)), optimum


@contextmanager
def without_the_log() -> Iterator[None]:
    """HiGHS writes it past Python."""
    output = os.dup(sys.stdout.fileno())
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
        try:
            yield
        finally:
            os.dup2(output, sys.stdout.fileno())
            os.close(output)


def faults(has_setups: bool, arguments: Namespace) -> None:
    """Target: no wrong bound within the limits that flowshop uses."""
    runs = int(arguments.runs or 5000)
    if arguments.largest:
        limits.LARGEST_TIME = float(arguments.largest)
    if arguments.steps:
        limits.MOST_STEPS = limits.MOST_STEPS_WITH_SETUPS = int(float(arguments.steps))
    heading("Horizons up to about", "Runs", "Wrong", "Not proved")
    for horizon in map(float, (arguments.horizons or "1e5,1e6,1e9").split(",")):
        wrong = unproved = 0
        with without_the_log():
            for seed in range(runs):
                random = np.random.default_rng(seed)
                problem = provoking_problem(random, horizon, has_setups)
                bound, optimum = bound_and_optimum(problem, random)
                wrong += bound > optimum
                unproved += bound < optimum
        row(f"{horizon:,.0f}", runs, wrong, unproved)


if __name__ == "__main__":
    main(
        __doc__,
        {"setups": partial(faults, True), "plain": partial(faults, False)},
        ("--runs", "for each horizon [default: 5000]"),
        ("--horizons", "between commas [default: 1e5,1e6,1e9]"),
        ("--largest", "try this in place of the largest time that flowshop gives HiGHS"),
        ("--steps", "try this in place of the most steps in a horizon"),
    )
