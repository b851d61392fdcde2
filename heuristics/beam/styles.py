"""The weights of the beam guides.

They were tuned by CMA-ES on generated shops, none of them from a benchmark set, and
`benchmarks/tune_beam.py` goes on from here. Other values change how good the sequences are, never
whether they are valid. Times are in units of the mean processing time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem

#: The standard deviations by which `varied` changes each entry of a curve.
_VARIATION = [0.15, 0.15, 0.15, 0, 0, 0]
#: The `early` part of a curve fades over about this many layers.
_EARLY_LAYERS = 15


class Curve(NamedTuple):
    """A number that changes along a pass, and with the size of the shop."""

    level: float
    slope: float = 0.0
    bend: float = 0.0
    early: float = 0.0
    jobs: float = 0.0
    machines: float = 0.0

    def values(self, problem: Problem) -> Array:
        """The number at each depth."""
        depths = np.arange(problem.n)
        along = 2 * (depths + 1) / problem.n - 1
        # No size counts beyond those that the weights were tuned for, or a little more.
        jobs = min(max(problem.n, 30), 800)
        machines = min(max(problem.m, 5), 60)
        size = self.jobs * math.log(jobs / 100) + self.machines * math.log(machines / 20)
        early = self.early * np.exp(-depths / _EARLY_LAYERS)
        return self.level + self.slope * along + self.bend * along**2 + early + size

    def exp(self, problem: Problem) -> Array:
        """For a curve of logarithms, the number itself at each depth."""
        return np.exp(self.values(problem))


class Starvation(NamedTuple):
    """How long each machine is likely to wait for the next job.

    A machine waits if it is free too soon after the one before it. It is *starved* by what that gap
    lacks of the wanted one, plus a share of the starvation of the machine before.
    """

    wanted_gap: float  # in mean times of the machine before
    carried: float  # the share
    weight: Curve  # a logarithm

    def gaps(self, times: Array) -> Array:
        """The wanted gap before each machine, from `times[job, machine]`."""
        return np.append(0.0, self.wanted_gap * times.mean(axis=0)[:-1])


class Emphasis(NamedTuple):
    """Each machine's share in a mean over the machines."""

    tilt: Curve  # towards the last machine
    bend: float  # towards both ends

    def shares(self, problem: Problem) -> Array:
        """`[depth, machine]`."""
        return machine_shares(problem.m, self.tilt.values(problem)[:, None], self.bend)


def machine_shares(machines: int, tilt: Array | float, bend: float = 0.0) -> Array:
    """Shares that add up to 1 over the machines, which are the last axis."""
    places = np.linspace(-1, 1, machines)
    shares = np.exp(tilt * places + bend * places**2)
    return shares / shares.sum(axis=-1, keepdims=True)


class TwoEndedStyle(NamedTuple):
    """For the classic makespan. The curves but `slope` are logarithms."""

    idleness: Curve
    offset: Curve  # added to the fronts by which idle times are divided
    starvation: Starvation
    critical: Curve  # the further weight of starvation on the machines that are nearly critical
    nearness: Curve  # how nearly
    barrier: Curve  # the weight of 1 / (a machine's slack to the target + `cushion`)
    cushion: float
    overshoot: float  # the weight of the bound's excess over the target
    slope: Curve  # the reward for a job whose times rise away from its end of the sequence


class RegretStyle(NamedTuple):
    """For completion times. `regret` and `idle` are logarithms."""

    emphasis: Emphasis
    regret: Curve
    idle: Curve
    work_tilt: float  # of the mean that gives a job's work
    lag: float  # the extra cost of weight left


class ForwardStyle(NamedTuple):
    """For the makespan under constraints."""

    emphasis: Emphasis
    starvation: Starvation
    work: Curve  # what a job left for later will cost, for each unit of its mean time
    spread: Curve  # and for each unit of its times' standard deviation


class TardinessStyle(NamedTuple):
    """For tardiness. `idle` is a logarithm."""

    emphasis: Emphasis
    starvation: Starvation
    idle: Curve
    work_tilt: float  # of the mean that gives a job's work
    work_share: float  # how much of a job's work above the mean delays the later ones
    doubt: float  # a job that ends about this near its due date counts as partly late
    rounding: float  # the width of the bend in a job's future tardiness
    least_late: float  # this many more jobs count as late at the start, and none at the end


Style = TwoEndedStyle | RegretStyle | ForwardStyle | TardinessStyle

MAKESPAN = TwoEndedStyle(
    idleness=Curve(1.47, -0.01, early=1.28, jobs=-0.22, machines=1.7),
    offset=Curve(1.06, 1.25, early=1.06, jobs=-0.05, machines=0.34),
    starvation=Starvation(1.62, 0.82, Curve(-0.62, 0.03, early=0.07, jobs=0.56, machines=2.28)),
    critical=Curve(0.82, 1.35, early=0.08, jobs=0.08, machines=0.36),
    nearness=Curve(2.88, -0.46, early=1.31, jobs=-1.56, machines=-0.7),
    barrier=Curve(0.58, 0.08, early=0.54, jobs=0.13, machines=0.57),
    cushion=1.7,
    overshoot=13.5,
    slope=Curve(3.04, jobs=-0.73, machines=0.73),
)
FLOWTIME = RegretStyle(
    emphasis=Emphasis(Curve(0.0, 0.54, -0.86, jobs=-0.17, machines=-0.14), 0.39),
    regret=Curve(0.02, -0.10, 0.04, jobs=-0.34, machines=0.32),
    idle=Curve(0.28, 0.05, -0.37, jobs=-0.04, machines=0.53),
    work_tilt=-0.48,
    lag=0.06,
)
WEIGHTED = RegretStyle(
    emphasis=Emphasis(Curve(-0.09, 0.37, -0.86, jobs=-0.30, machines=-0.05), 0.67),
    regret=Curve(0.37, 0.00, 0.17, jobs=-0.40, machines=0.14),
    idle=Curve(0.27, -0.34, -0.16, jobs=-0.04, machines=0.61),
    work_tilt=-0.70,
    lag=0.22,
)
BLOCKING = ForwardStyle(
    emphasis=Emphasis(Curve(-0.06, 0.21, 0.58), -0.28),
    starvation=Starvation(1.85, 0.79, Curve(-1.82, 1.11, machines=0.98)),
    work=Curve(0.3, 0.97),
    spread=Curve(0.66, 0.19),
)
CONSTRAINED_MAKESPAN = ForwardStyle(
    emphasis=Emphasis(Curve(0.07, 0.56, 0.37, jobs=0.07, machines=-0.07), -0.2),
    starvation=Starvation(1.67, 0.91, Curve(-1.29, 0.47, machines=0.43)),
    work=Curve(0.2, 0.39),
    spread=Curve(0.27, -0.01),
)
TARDINESS = TardinessStyle(
    emphasis=Emphasis(Curve(0.18, 0.84, -0.58, machines=-0.3), 0.37),
    starvation=Starvation(1.35, 0.96, Curve(-0.61, 0.56, machines=-0.21)),
    idle=Curve(-0.13, -0.45, jobs=-0.17, machines=0.19),
    work_tilt=-0.85,
    work_share=0.73,
    doubt=3.5,
    rounding=0.5,
    least_late=0.3,
)


def style_for(problem: Problem) -> Style:
    """The tuned weights."""
    if problem.classic:
        return MAKESPAN
    if not problem.summed:
        if "blocking" in problem.constraints:
            return BLOCKING
        return CONSTRAINED_MAKESPAN
    if not problem.linear:
        return TARDINESS
    return WEIGHTED if np.ptp(problem.weights) else FLOWTIME


def varied(style: Any, random: np.random.Generator) -> Any:
    """Nearby weights, for a pass that should not repeat an earlier one."""
    if isinstance(style, Curve):
        return Curve(*(style + random.normal(0, _VARIATION)).tolist())
    if isinstance(style, float):
        return style
    return style._make(varied(part, random) for part in style)
