"""`flowshop.model`: a formulation that takes a user's own constraints."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from flowshop.core.errors import InputError, require_choice, require_whole, shown
from flowshop.core.problem import Problem
from flowshop.core.result import Progress, Result
from flowshop.hybrid.concluding import conclude
from flowshop.hybrid.methods import METHODS
from flowshop.hybrid.resources import make_settings
from flowshop.hybrid.starts.warm_starts import start_name, warm_start_for
from flowshop.hybrid.supervisor import supervise
from flowshop.hybrid.user_models.constrained_search import ConstrainedSearch
from flowshop.hybrid.user_models.raw_models import buildable
from flowshop.instances.instance import as_instance
from flowshop.models.added_rows import frame_for
from flowshop.models.cpsat import method as cpsat
from flowshop.models.extensible import Extensible
from flowshop.models.mip import method as mip
from flowshop.models.structure import routes


def model(instance: object, objective: str = "makespan", solver: str = "mip") -> "Model":
    """A model of a shop to which you can add constraints, for ``"mip"`` (HiGHS) or ``"cpsat"``."""
    instance = as_instance(instance)
    if instance.lines > 1:
        raise InputError(
            "model does not support several lines, whose jobs have no common order. "
            "pyomo_model and cpsat_model give their formulations"
        )
    if require_choice("solver", solver, ("mip", "cpsat")) == "mip":
        from flowshop.models.mip.extensible import ExtensibleMip

        problem = buildable(instance, objective, partial(mip.model_cost, formulation="ordering"))
        return Model(problem, solver, ExtensibleMip(problem))
    from flowshop.models.cpsat.extensible import ExtensibleIntervals

    problem = buildable(instance, objective, cpsat.extensible_model_cost)
    return Model(problem, solver, ExtensibleIntervals(problem))


class Model:
    """What `flowshop.model` returns. Jobs and machines are given by name, or by index from 0.

    `before`, `start` and `completion` are linear expressions in the instance's units. Add them up,
    multiply them by numbers, and compare them with ``<=``, ``>=`` or ``==``.

    Attributes
    ----------
    raw
        The Pyomo model or the `CpModel`. Constraints and variables added to it count too.
    """

    def __init__(self, problem: Problem, solver: str, formulation: Extensible) -> None:
        self.raw = formulation.raw
        self._problem = problem
        self._solver = solver
        self._formulation = formulation
        self._routes = routes(problem)
        self._added = 0

    def before(self, first: int | str, second: int | str) -> Any:
        """1 if the first job comes anywhere before the second in the sequence, and otherwise 0.

        Under free order, the sequence lists the jobs by their first starts.
        """
        a = self._job(first)
        b = self._job(second)
        if a == b:
            raise InputError(f"before needs two different jobs, not {shown(first)} twice")
        return self._formulation.before(a, b)

    def start(self, job: int | str, machine: int | str, level: int | None = None) -> Any:
        """When a job starts on a machine: at its first visit, or at a level counted from 1."""
        k = _index("machine", machine, self._problem.instance.machines)
        visits = [key for key in self._routes[self._job(job)] if key[2] == k]
        if level is not None:
            visits = [key for key in visits if key[0] + 1 == require_whole("level", level, 1)]
        if not visits:
            at_level = "" if level is None else f" at level {level}"
            raise InputError(f"job {shown(job)} does not visit machine {shown(machine)}{at_level}")
        return self._formulation.start(visits[0])

    def completion(self, job: int | str) -> Any:
        """When a job's last operation ends."""
        return self._formulation.end(self._routes[self._job(job)][-1])

    def add(self, constraint: object, or_else: object = None) -> Any:
        """Require a constraint or, given `or_else`, at least one of the two.

        Warnings number the constraints from 1, in this order. Returns the solver's own constraint.
        """
        added = self._formulation.add(self._added + 1, constraint, or_else)
        self._added += 1
        return added

    def solve(
        self,
        time_limit: float | None = None,
        warm_start: object = None,
        *,
        seed: int = 0,
        gap: float = 0.0,
        threads: int | None = None,
        progress: Callable[[Progress], None] | None = None,
        log: Callable[[str], None] | None = None,
    ) -> Result:
        """The best schedule found that keeps the constraints, with a bound on all such schedules.

        The arguments are those of `flowshop.solve`. An operation starts later than it could only
        where a constraint needs it. A warm start that breaks a constraint is repaired or left out,
        and ``details["warnings"]`` says so.

        Raises
        ------
        Infeasible
            If the solver proves that there is no such schedule.
        TimeoutError
            If the time ends before it has found one.
        """
        settings = make_settings(time_limit, None, gap, threads, seed, log)
        rows, all_are_linear = self._formulation.added_rows()
        frame = frame_for(self._problem, rows, all_are_linear)
        method = METHODS[self._solver]
        start = warm_start_for(method, frame.problem, warm_start)
        search = ConstrainedSearch(frame, rows, settings)
        if name := start_name(method, warm_start):
            search.details["warm_start"] = name
        supervise(search, partial(search.solve, self._formulation, start), progress)
        if search.solution is None:
            if search.close() == "interrupt":
                raise KeyboardInterrupt
            remarks = "".join(f" Note that {warning}." for warning in search.warnings)
            raise TimeoutError(
                f"{self._solver} found no schedule that keeps the added constraints in "
                f"{search.elapsed:.1f} s, and no proof that there is none.{remarks} Give it more "
                "time, or a warm start that keeps them"
            )
        return conclude(search, self._solver)

    def __repr__(self) -> str:
        name = self._problem.instance.name
        objective = self._problem.objective
        return f"<Model of {name!r} for {self._solver}: {objective}, {self._added} added>"

    def _job(self, job: int | str) -> int:
        return _index("job", job, self._problem.instance.jobs)


def _index(kind: str, given: object, names: tuple[str, ...]) -> int:
    if isinstance(given, str):
        return names.index(require_choice(kind, given, names))
    if isinstance(given, bool) or not isinstance(given, int | np.integer):
        raise InputError(f"{shown(given)} is neither a {kind}'s index nor its name")
    if not 0 <= given < len(names):
        raise InputError(f"{kind} index {given} is outside 0 to {len(names) - 1}")
    return int(given)
