"""The no-wait makespan as a travelling-salesman problem, for CP-SAT's circuit constraint."""

from collections.abc import Callable

import numpy as np
from ortools.sat.python import cp_model

from flowshop.core.numbers import Array
from flowshop.core.problem import Problem
from flowshop.core.timing.timetable import Timetable
from flowshop.models.cpsat.costs import Hint
from flowshop.models.structure import DEPOT, neighbours, ruled_out, tour_distances


class CircuitModel:
    """For the no-wait makespan without release dates. `check` is called between the slow parts."""

    def __init__(self, problem: Problem, check: Callable[[], None]) -> None:
        self.problem = problem
        self.model = cp_model.CpModel()
        cities = [DEPOT, *range(problem.n)]
        distances = tour_distances(problem).tolist()
        self._follows: dict[tuple[int, int], cp_model.IntVar] = {}
        for a in cities:
            check()
            self._follows |= {
                (a, b): self.model.new_bool_var(f"follows({a}, {b})") for b in cities if b != a
            }
        self.model.add_circuit([(a + 1, b + 1, x) for (a, b), x in self._follows.items()])
        lengths = [distances[a][b] for a, b in self._follows]
        self.model.minimize(cp_model.LinearExpr.weighted_sum(list(self._follows.values()), lengths))

    def hints(self, timetable: Timetable) -> list[Hint]:
        """Every variable with its value under a schedule."""
        taken = neighbours(tuple(range(self.problem.n)), timetable.sequence)
        return [(x, int(pair in taken)) for pair, x in self._follows.items()]

    def sequence(self, value: Callable[[cp_model.IntVar], int]) -> list[int]:
        """The sequence that a solution stands for."""
        following = dict(pair for pair, x in self._follows.items() if value(x))
        sequence = [following[DEPOT]]
        while len(sequence) < self.problem.n:
            sequence.append(following[sequence[-1]])
        return sequence

    def required(self, precedes: Array) -> list[cp_model.LiteralT]:
        """Literals that forbid the pairs of neighbours which the precedences rule out."""
        places = ~ruled_out(precedes)
        adjacent = places[:, :-1] @ places[:, 1:].T & ~precedes.T
        return [~self._follows[a, b] for a, b in np.argwhere(~adjacent).tolist() if a != b]
