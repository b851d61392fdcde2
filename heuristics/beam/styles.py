"""The weights of the beam guides.

They were tuned by CMA-ES on random instances of 50 to 500 jobs and 5 to 60 machines, none of them
from a benchmark set. Other values change how good the sequences are, never whether they are valid.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.problem import Problem

#: The standard deviations by which `varied` changes each entry of a curve.
_VARIATION = [0.15, 0.15, 0.15, 0, 0]


class Curve(NamedTuple):
    """A number that changes along a pass, and with the size of the shop."""

    level: float
    slope: float
    bend: float
    jobs: float
    machines: float

    def at(self, problem: Problem, depth: int) -> float:
        along = 2 * (depth + 1) / problem.n - 1
        # No size counts beyond those that the weights were tuned for, or a little more.
        jobs, machines = min(max(problem.n, 30), 800), min(max(problem.m, 5), 60)
        size = self.jobs * math.log(jobs / 100) + self.machines * math.log(machines / 20)
        return self.level + self.slope * along + self.bend * along**2 + size

    def exp(self, problem: Problem, depth: int) -> float:
        return math.exp(self.at(problem, depth))


class TwoEndedStyle(NamedTuple):
    """Logarithms; times are in units of the mean processing time."""

    idleness: Curve
    offset: Curve  # added to the fronts by which idle times are divided
    pressure: Curve  # the weight of idle time on the machines that are nearly critical
    nearness: Curve  # how nearly


class ForwardStyle(NamedTuple):
    """`regret` and `idle` are logarithms."""

    regret: Curve
    idle: Curve
    tilt: Curve  # of the machines' emphasis, towards the last
    bend: float  # of the machines' emphasis, towards both ends
    work_tilt: float  # of the mean that gives a job's work
    lag: float  # the extra cost of weight left; under the makespan, of work placed


MAKESPAN = TwoEndedStyle(
    idleness=Curve(1.21, -1.25, -1.81, 0.06, 2.6),
    offset=Curve(0.6, 0.51, 0.86, -0.35, 0.49),
    pressure=Curve(-2.09, 0.75, -1.43, 0.05, -0.63),
    nearness=Curve(2.84, -0.65, -0.54, -1.26, -0.3),
)
FLOWTIME = ForwardStyle(
    regret=Curve(0.02, -0.10, 0.04, -0.34, 0.32),
    idle=Curve(0.28, 0.05, -0.37, -0.04, 0.53),
    tilt=Curve(-0.00, 0.54, -0.86, -0.17, -0.14),
    bend=0.39,
    work_tilt=-0.48,
    lag=0.06,
)
WEIGHTED = ForwardStyle(
    regret=Curve(0.37, 0.00, 0.17, -0.40, 0.14),
    idle=Curve(0.27, -0.34, -0.16, -0.04, 0.61),
    tilt=Curve(-0.09, 0.37, -0.86, -0.30, -0.05),
    bend=0.67,
    work_tilt=-0.70,
    lag=0.22,
)
CONSTRAINED_MAKESPAN = ForwardStyle(
    regret=Curve(-0.61, 0.14, 0.34, -0.15, 0.33),
    idle=Curve(0.25, 0.41, 0.14, 0.45, -0.12),
    tilt=Curve(-0.15, 0.29, 0.17, 0.08, -0.04),
    bend=-0.21,
    work_tilt=-0.19,
    lag=-0.04,
)


def style_for(problem: Problem) -> TwoEndedStyle | ForwardStyle:
    """The tuned weights."""
    if not problem.summed:
        return MAKESPAN if problem.classic else CONSTRAINED_MAKESPAN
    return WEIGHTED if np.ptp(problem.weights) else FLOWTIME


def varied(style: Any, random: np.random.Generator) -> Any:
    """Nearby weights, for a pass that should not repeat an earlier one."""
    return style._make(
        Curve(*(part + random.normal(0, _VARIATION)).tolist()) if isinstance(part, Curve) else part
        for part in style
    )
