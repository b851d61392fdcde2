"""What passes between a search and its HiGHS process."""

import time
from typing import Any, NamedTuple

from flowshop.core.numbers import Array, Ints
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import MachineOrders, Timetable

#: ("started",), ("log", text), ("size", counts), ("relaxed", bound), ("fixed", counts),
#: ("sequence", jobs, objective), ("orders", machine orders, objective, starts),
#: ("lines", arrangement, objective), ("solution", values, objective), ("bound", value, nodes),
#: ("error", text) or ("done", status).
Event = tuple[Any, ...]


class Limits(NamedTuple):
    """Of one run of HiGHS's branch and bound."""

    deadline: float  # by `time.time()`
    gap: float = 0.0
    seed: int = 0
    nodes: int | None = None
    heuristics: bool = True


class Relax(NamedTuple):
    """A request for the bound of the linear relaxation. Its times are in the model's units."""

    deadline: float
    usual_time: float
    horizon: float

    @classmethod
    def of(cls, problem: Problem, time_unit: float, seconds: float) -> "Relax":
        usual_time = max(int(problem.times.max()), problem.horizon / problem.times.size, 1)
        return cls(time.time() + seconds, usual_time / time_unit, problem.horizon / time_unit)


class Branch(NamedTuple):
    """A request to solve the MIP, or the part of it in which `precedes[a, b]` puts a before b."""

    limits: Limits
    start: Ints | MachineOrders | Timetable | None = None
    precedes: Array | None = None
