"""One run of a campaign, and the row of the log that records it."""

import math
import platform
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, cached_property
from importlib import metadata
from typing import Any

from flowshop.core.errors import InputError, NoScheduleFound
from flowshop.core.numbers import Number
from flowshop.core.problem import Problem
from flowshop.core.result import Result
from flowshop.core.search import Settings
from flowshop.core.shop.shop import Shop
from flowshop.core.timing.recurrence import value_of
from flowshop.core.timing.schedule import breach_of_first, users_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.core.version import VERSION
from flowshop.experiments.comparator.algorithms import Builtin, Function, Listed
from flowshop.experiments.comparator.answers import Answer, answers_in
from flowshop.experiments.comparator.fingerprints import digest
from flowshop.experiments.comparator.user_code import describe, passed_user_code
from flowshop.hybrid.solver import bounded_search, conclude, solve
from flowshop.instances.plans.solutions import parse_sequence

FORMAT = 1
Row = dict[str, Any]

#: A user's function is stopped after this many times its time limit.
_HARD_FACTOR = 2
#: It gets these further seconds, to compile or to load data.
_HARD_GRACE = 10.0
#: The hard limit where only iterations are counted.
_HARD_WITHOUT_LIMIT = 600.0


@dataclass(frozen=True)
class Run:
    """An algorithm on an instance. Its kind is "run", or "bound" for an instance's reference."""

    kind: str
    label: str
    algorithm: Builtin | Function | Listed
    instance: Shop
    content: str  # a digest of the instance
    objective: str
    seed: int
    time_limit: float | None
    iterations: int | None
    threads: int

    @property
    def settings(self) -> dict[str, Any]:
        """Everything that decides the outcome."""
        names = ("content", "objective", "seed", "time_limit", "iterations", "threads")
        return self.algorithm.identity() | {name: getattr(self, name) for name in names}

    @property
    def hard_limit(self) -> float | None:
        """The seconds after which its process is killed. Our own methods end by themselves."""
        if not isinstance(self.algorithm, Function) or self.time_limit == math.inf:
            return None
        if self.time_limit is None:
            return _HARD_WITHOUT_LIMIT
        return _HARD_FACTOR * self.time_limit + _HARD_GRACE

    @cached_property
    def key(self) -> str:
        return digest([self.kind, self.settings, VERSION])

    def row(self, **outcome: Any) -> Row:
        """The row of the log, with either a `result` or an `error`."""
        head = {"format": FORMAT, "kind": self.kind, "key": self.key}
        return head | {"settings": self.settings, "versions": versions()} | outcome


def execute(run: Run) -> Row:
    """Make a run. Whatever the user's code does wrong fails that run alone."""
    algorithm = run.algorithm
    if isinstance(algorithm, Builtin):
        try:
            result = solve(
                run.instance,
                run.objective,
                algorithm.method,
                run.time_limit,
                run.seed,
                iterations=run.iterations,
                threads=run.threads,
                warm_start=algorithm.warm_start,
                params=algorithm.params,
            )
        except (InputError, NoScheduleFound) as error:
            return run.row(error=str(error))
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
    else:
        try:
            result = _check(run, _ask(run, algorithm))
        except InputError as error:
            is_from_user_code = passed_user_code(error)  # as from a call of flowshop inside it
            return run.row(error=describe(error) if is_from_user_code else str(error)[:500])
        except (Exception, SystemExit) as error:
            return run.row(error=describe(error))
    if isinstance(algorithm, Listed) and (wrong := _wrong_claims(algorithm.claims, result)):
        result.details["wrong_claims"] = wrong
    return run.row(result=result.to_dict(schedule=False))


@cache
def versions() -> dict[str, str]:
    """Of Python and the libraries that solve."""
    libraries = ("numpy", "numba", "pyomo", "highspy", "ortools")
    own = {"python": platform.python_version(), "flowshop": VERSION}
    return own | {name: metadata.version(name) for name in libraries}


def _ask(run: Run, algorithm: Function | Listed) -> Iterable[Answer]:
    if isinstance(algorithm, Listed):
        if algorithm.sequence is None:
            raise InputError(f"the file has no sequence for {run.instance.name}")
        return [Answer(parse_sequence(algorithm.sequence, run.instance), algorithm.seconds)]
    algorithm.load()  # an import does not count as the run's time
    began = time.perf_counter()
    returned = algorithm.call(
        run.instance, objective=run.objective, seed=run.seed, time_limit=run.time_limit
    )
    return answers_in(returned, time.perf_counter() - began, run.instance, run.time_limit)


def _check(run: Run, answers: Iterable[Answer]) -> Result:
    """Each answer is verified, and its value and the bound are worked out here."""
    search = bounded_search(Problem.of(run.instance, run.objective), Settings(seed=run.seed))
    trace = []
    runtime = 0.0
    for solution, runtime in answers:
        before = search.value
        if isinstance(solution, Timetable):
            search.offer_timetable(solution, "given")
        elif solution is not None:
            if breach := breach_of_first(run.instance, solution.sequence):
                raise InputError(breach)
            if run.instance.lines > 1:
                search.offer_timetable(users_timetable(search.problem, solution), "given")
            else:
                search.offer(
                    solution.sequence, "given", value_of(search.problem, solution.sequence)
                )
        if search.value < before:
            trace.append(search.progress()._replace(time=runtime))
    return replace(conclude(search, run.label), runtime=runtime, trace=tuple(trace))


def _wrong_claims(claims: dict[str, str], result: Result) -> dict[str, tuple[str, Number]]:
    """What a file claims and what its sequence has, for each figure on which they differ."""
    wrong = {}
    for figure, claimed in claims.items():
        actual = result.value if figure == "value" else result.schedule.values.get(figure)
        if actual is not None and not _agrees(claimed, actual):
            wrong[figure] = claimed, actual
    return wrong


def _agrees(claimed: str, actual: Number) -> bool:
    """Up to the last decimal that the claim shows, and a float's noise."""
    try:
        number = Decimal(claimed.replace(",", "."))
        last_place = Decimal(10) ** min(int(number.as_tuple().exponent), 0)
        error = abs(number - Decimal(str(actual)))
    except (ArithmeticError, ValueError):
        return False
    return error <= last_place / 2 or (last_place < 1 and error <= 1e-12 * actual)
