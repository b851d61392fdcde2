"""One run of a campaign, and the row of the log that records it."""

import math
import platform
import time
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib import metadata
from typing import Any

from flowshop.core.errors import InputError, NoScheduleFound
from flowshop.core.numbers import Number
from flowshop.core.problem import Problem
from flowshop.core.result import Result
from flowshop.core.search import Search
from flowshop.core.settings import Settings
from flowshop.core.shop.shop import Shop
from flowshop.core.timing.lines import Arrangement
from flowshop.core.timing.recurrence import value_of
from flowshop.core.timing.schedule import Schedule, breach_of_first, users_timetable
from flowshop.core.timing.timetable import Timetable
from flowshop.core.version import VERSION
from flowshop.experiments.comparator.algorithms import Builtin, Function, Listed
from flowshop.experiments.comparator.answers import Answer, answers_in
from flowshop.experiments.comparator.claims import wrong_claims
from flowshop.experiments.comparator.fingerprints import digest
from flowshop.experiments.comparator.programs.command import UserProgram
from flowshop.experiments.comparator.programs.output import answers_printed
from flowshop.experiments.comparator.user_code import describe, passed_user_code
from flowshop.hybrid.concluding import bounded_search, conclude
from flowshop.hybrid.solver import solve
from flowshop.instances.plans.solutions import parse_sequence

FORMAT = 1
Row = dict[str, Any]

#: A user's function or program is stopped after this many times its time limit.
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
    algorithm: Builtin | Function | UserProgram | Listed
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

    @cached_property
    def hard_limit(self) -> float | None:
        """The seconds after which it is killed. Our own methods end by themselves."""
        if not isinstance(self.algorithm, Function | UserProgram) or self.time_limit == math.inf:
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
            with closing(_ask(run, algorithm)) as answers:
                result = _check(run, answers)
        except InputError as error:
            is_from_user_code = passed_user_code(error)  # as from a call of flowshop inside it
            return run.row(error=describe(error) if is_from_user_code else str(error)[:500])
        except (Exception, SystemExit) as error:
            return run.row(error=describe(error))
    return run.row(result=result.to_dict(schedule=False))


@cache
def versions() -> dict[str, str]:
    """Of Python and the libraries that solve."""
    libraries = ("numpy", "numba", "pyomo", "highspy", "ortools")
    own = {"python": platform.python_version(), "flowshop": VERSION}
    return own | {name: metadata.version(name) for name in libraries}


def _ask(run: Run, algorithm: Function | UserProgram | Listed) -> Generator[Answer, None, None]:
    if isinstance(algorithm, Listed):
        if algorithm.sequence is None:
            raise InputError(f"the file has no sequence for {run.instance.name}")
        solution = parse_sequence(algorithm.sequence, run.instance)
        yield Answer(solution, algorithm.seconds, algorithm.claims)
    elif isinstance(algorithm, UserProgram):
        limits = run.time_limit, run.hard_limit
        with closing(algorithm.run(run.instance, run.objective, run.seed, limits)) as lines:
            yield from answers_printed(lines, Problem.of(run.instance, run.objective))
    else:
        algorithm.load()  # an import does not count as the run's time
        began = time.perf_counter()
        returned = algorithm.call(
            run.instance, objective=run.objective, seed=run.seed, time_limit=run.time_limit
        )
        yield from answers_in(returned, time.perf_counter() - began, run.instance, run.time_limit)


def _check(run: Run, answers: Iterable[Answer]) -> Result:
    """Each answer is verified, and its value and the bound are worked out here."""
    search = bounded_search(Problem.of(run.instance, run.objective), Settings(seed=run.seed))
    trace = []
    runtime = 0.0
    wrong: dict[str, tuple[str, Number]] = {}
    for solution, runtime, claims in answers:
        before = search.value
        if solution is not None:
            _offer(solution, search)
        if search.value < before:
            trace.append(search.progress()._replace(time=runtime))
        if claims:
            schedule = Schedule(run.instance, solution or search.timetable())
            wrong = wrong_claims(claims, schedule, run.objective) | wrong
    if wrong:
        search.details["wrong_claims"] = wrong
    return replace(conclude(search, run.label), runtime=runtime, trace=tuple(trace))


def _offer(solution: Arrangement | Timetable, search: Search) -> None:
    """Unlike the search's own methods, it raises an `InputError` for one that breaks a rule."""
    problem = search.problem
    if isinstance(solution, Timetable):
        search.offer_timetable(solution, "given")
    elif problem.lines > 1:
        search.offer_timetable(users_timetable(problem, solution), "given")
    elif breach := breach_of_first(problem.instance, solution.sequence):
        raise InputError(breach)
    else:
        search.offer(solution.sequence, "given", value_of(problem, solution.sequence))
