"""The state that all methods share: incumbent, bound, deadline, stop request and trace."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import BrokenRule, NoScheduleFound
from flowshop.core.evidence import Advisor, Evidence, Proved
from flowshop.core.numbers import Ints
from flowshop.core.problem import Problem
from flowshop.core.proof import Proof
from flowshop.core.result import Progress
from flowshop.core.settings import Settings
from flowshop.core.system import clock
from flowshop.core.system.threads import run_side_by_side
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.lines import Arrangement
from flowshop.core.timing.recurrence import earliest_timetable, valid_timetable, value_of
from flowshop.core.timing.timetable import Timetable

#: A method at work. Each `next` does one slice, of some milliseconds.
Steps = Iterator[None]


class Findings(NamedTuple):
    """What a search has to show."""

    solution: Ints | Timetable | None
    value: int
    found_by: str
    own_bound: int
    proved_by: str  # the source of `own_bound`
    solver_bounds: dict[str, int]


class Search:
    """Methods offer solutions and bounds here, and ask whether to go on. Thread-safe.

    A solution is a sequence, which stands for its earliest schedule, or a timetable of its own.
    Values are the problem's scaled integers. Until the first offer, `solution` is None and `value`
    is above every sequence's.
    """

    def __init__(
        self, problem: Problem, settings: Settings, parent: "Search | None" = None, spent: float = 0
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.solution: Ints | Timetable | None = None
        self.value = problem.ceiling + 1
        self.bound = 0
        #: The best bound that does not rest on HiGHS or CP-SAT, and so is never withdrawn.
        self.own_bound = 0
        self.found_by = self.proved_by = ""
        self.trace: list[Progress] = []
        self.details: dict[str, Any] = {}
        self.warnings: list[str] = [] if parent is None else parent.warnings
        self.stop_reason: str | None = None
        #: The name of a solver that the method wants to run, until that solver begins to search.
        self.waiting_solver: str | None = None
        #: Offers the starting sequence. A method that takes one calls this when it wants it.
        self.warm_start: Callable[[], None] = lambda: None
        #: A sequence that breaks a rule, from which a search can begin while it has no incumbent.
        self.draft: list[int] | None = None if parent is None else parent.draft
        #: The solver that has found that no schedule exists, if one has.
        self.infeasible_by: str | None = None
        self.proof = Proof()
        #: Is kept only if a certificate is wanted.
        self.evidence: Evidence | None = None if parent is None else parent.evidence
        #: How many runs have worked on the same checkpoint before this one.
        self.earlier_runs: int = 0 if parent is None else parent.earlier_runs
        self._parent = parent
        self._own_source = ""
        self._solver_bounds: dict[str, int] = {}  # by source
        #: The solvers of which a sequence has shown a bound to be wrong.
        self.refuted: set[str] = set() if parent is None else parent.refuted
        self._gap = Fraction(settings.gap)
        self._started = clock.now() - spent
        self._closed = False
        self._lock = threading.Lock()

    def phase(self, **limits: Any) -> "Search":
        """A search with tighter settings and its own incumbent, which reports to this one."""
        child = Search(self.problem, replace(self.settings, **limits), self)
        with self._lock:
            child.bound = self.bound
            child.proved_by = self.proved_by
            child.own_bound = self.own_bound
            child._own_source = self._own_source
            child._solver_bounds = dict(self._solver_bounds)
        return child

    def offer(self, sequence: Iterable[int], source: str, value: int | None = None) -> None:
        """Keep a sequence if it is the best so far. A value not given is worked out.

        One that turns out to break a rule becomes the `draft`.
        """
        if value is not None and value >= self.value:
            return
        if self.problem.lines > 1:
            self.offer_on_lines(Arrangement([int(job) for job in sequence]), source)
            return
        order = np.array(sequence, dtype=np.int64)
        try:
            value = value_of(self.problem, order) if value is None else int(value)
        except BrokenRule:
            self.draft = order.tolist()
        else:
            self.keep(order, value, source)

    def offer_on_lines(self, arrangement: Arrangement, source: str) -> None:
        """Like `offer`, where each job may have been given its line."""
        if self.problem.lines == 1:
            self.offer(arrangement.sequence, source)
            return
        try:
            timetable = valid_timetable(self.problem, *arrangement)
        except BrokenRule:
            self.draft = list(arrangement.sequence)
            return
        if (value := self.problem.cost(timetable.completions)) < self.value:
            self.keep(timetable.in_order_of_entry(), value, source)

    def offer_like(self, solution: Ints | Timetable, source: str) -> None:
        """Another problem's sequence and lines, in an order that the rules of this one allow."""
        if not isinstance(solution, Timetable):
            self.offer(self.problem.allowed_like(solution.tolist()), source)
            return
        sequence = self.problem.allowed_like(solution.sequence)
        self.offer_on_lines(Arrangement(sequence, solution.line.tolist()), source)

    def offer_timetable(self, timetable: Timetable, source: str) -> None:
        """Keep timed operations if they are the best so far. They have to be feasible."""
        if violation := first_violation(timetable):
            raise RuntimeError(f"internal error: {source} breaks a constraint. {violation}")
        self.keep(timetable, self.problem.cost(timetable.completions), source)

    def begin_with(self, timetable: Timetable, source: str) -> None:
        """Offer feasible times, or only their sequence if that is all that a solution is."""
        if self.problem.chooses_units:
            self.offer_timetable(timetable, source)
        else:
            self.offer(timetable.sequence, source)

    def retime(self, timetable: Timetable) -> None:
        """Put other feasible times in the incumbent's place, if their value is no higher."""
        self.offer_timetable(timetable, self.found_by)
        with self._lock:
            if self.problem.cost(timetable.completions) == self.value and not self._closed:
                self.solution = timetable

    def keep(self, solution: Ints | Timetable, value: int, source: str) -> None:
        """Make a solution the incumbent if its value is the best so far."""
        with self._lock:
            if (value < self.value or self.solution is None) and not self._closed:
                self.value = value
                self.solution = solution
                self.found_by = source
                self._withdraw_refuted_bounds()
                self.trace.append(self.progress(source))
        if self._parent is not None:
            self._parent.keep(solution, value, source)

    def prove(self, bound: int, source: str, advisor: Advisor | None = None) -> None:
        """Keep a lower bound on the whole problem if it is the best so far."""
        if self.evidence is not None:
            self.evidence.note(Proved(self.problem, int(bound), source, advisor))
        with self._lock:
            if (bound > self.own_bound or not self._own_source) and not self._closed:
                self.own_bound = max(self.own_bound, int(bound))
                self._own_source = source
                self._raise_bound(int(bound), source)
        if self._parent is not None:
            self._parent.prove(bound, source)

    def prove_by_solver(self, bound: int, source: str) -> None:
        """Like `prove`, for the bound of HiGHS or CP-SAT.

        Once a sequence refutes it, now or later, all the bounds of that source are withdrawn.
        """
        with self._lock:
            if not self._closed:
                self._solver_bounds[source] = max(int(bound), self._solver_bounds.get(source, 0))
                self._withdraw_refuted_bounds()
                if source not in self.refuted:
                    self._raise_bound(int(bound), source)
        if self._parent is not None:
            self._parent.prove_by_solver(bound, source)

    def _raise_bound(self, bound: int, source: str) -> None:
        if bound > self.bound or not self.proved_by:
            self.bound = max(self.bound, bound)
            self.proved_by = source
            self.trace.append(self.progress(source))

    def _withdraw_refuted_bounds(self) -> None:
        in_units = self.problem.in_units
        for source, bound in self._solver_bounds.items():
            if bound > self.value and source not in self.refuted:
                self.refuted.add(source)
                self.warn(
                    f"the bound of {source} is withdrawn: it was {in_units(bound)}, and a "
                    f"sequence has the value {in_units(self.value)}"
                )
        # A phase shares `refuted` with its parent, so another search may have added to it.
        if withdrawn := [source for source in self._solver_bounds if source in self.refuted]:
            for source in withdrawn:
                del self._solver_bounds[source]
            standing = [(bound, source) for source, bound in self._solver_bounds.items()]
            self.bound, self.proved_by = max([(self.own_bound, self._own_source), *standing])
            most = in_units(self.bound)
            self.trace = [point._replace(bound=min(point.bound, most)) for point in self.trace]

    def findings(self) -> Findings:
        """The incumbent and the bounds, all of one moment."""
        with self._lock:
            return Findings(
                solution=self.solution,
                value=self.value,
                found_by=self.found_by,
                own_bound=self.own_bound,
                proved_by=self._own_source,
                solver_bounds=dict(self._solver_bounds),
            )

    def adopt(self, findings: Findings) -> None:
        """Take over what another search of the same problem has found."""
        if findings.solution is not None:
            self.keep(findings.solution, findings.value, findings.found_by)
        if findings.proved_by:
            self.prove(findings.own_bound, findings.proved_by)
        for source, bound in findings.solver_bounds.items():
            self.prove_by_solver(bound, source)

    def warn(self, warning: str) -> None:
        """Add a warning to the result, once."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def open_solver_details(self) -> None:
        """Start the figures that `mip` and `cpsat` report, whether or not the solver gets far."""
        start = None if self.solution is None else self.problem.in_units(self.value)
        self.details |= {"solver_value": None, "solver_bound": None, "nodes": 0}
        self.details |= {"start_value": start, "start_accepted": False}

    def log(self, line: str) -> None:
        """Pass on a line of a solver's log, if the user asked for it."""
        if self.settings.log is not None:
            self.settings.log(line)

    @property
    def sequence(self) -> Ints | None:
        """The order in which the incumbent's jobs enter the shop."""
        solution = self.solution
        if isinstance(solution, Timetable):
            return np.array(solution.sequence)
        return solution

    def incumbent(self) -> tuple[Ints, int]:
        """A copy of the best solution's sequence, with the value of that sequence."""
        solution, value = self._best()
        if isinstance(solution, Timetable):
            return np.array(solution.sequence), value_of(self.problem, solution.sequence)
        return solution.copy(), value

    def timetable(self) -> Timetable:
        """The best solution's timed operations."""
        solution, _ = self._best()
        if isinstance(solution, Timetable):
            return solution
        return earliest_timetable(self.problem, solution.tolist())

    def draft_timetable(self) -> Timetable:
        """The incumbent's or, while there is none, one that may break a `Limit`."""
        if self.solution is None and self.draft is None:
            self.offer_input_order()
        if self.solution is not None or self.draft is None:
            return self.timetable()
        try:
            return earliest_timetable(self.problem, self.draft)
        except BrokenRule:
            raise NoScheduleFound from None

    def _best(self) -> tuple[Ints | Timetable, int]:
        """The incumbent. If there is none, the input order becomes it, if that keeps the rules."""
        if self.solution is None:
            self.offer_input_order()
        with self._lock:
            if self.solution is None:
                raise NoScheduleFound
            return self.solution, self.value

    def offer_input_order(self) -> None:
        self.offer(self.problem.allowed_like(range(self.problem.n)), "input order")

    def begin(self) -> tuple[Ints, int]:
        """Make the warm start, and return the incumbent."""
        self.warm_start()
        return self.incumbent()

    def count(self, name: str, amount: int = 1) -> None:
        """Add to one of the method's figures in `details`."""
        with self._lock:
            self.details[name] = self.details.get(name, 0) + amount

    def report_infeasible(self, solver: str) -> None:
        """A solver has found that no schedule exists. That is its failure if one is known."""
        if self.solution is not None:
            self.warn(f"{solver} failed: it called the model infeasible")
            return
        self.infeasible_by = solver
        self.stop("infeasible")
        if self._parent is not None:
            self._parent.report_infeasible(solver)

    def stop(self, reason: str) -> None:
        """Ask every method to return. The first reason given stands."""
        self.stop_reason = self.stop_reason or reason

    def close(self) -> str | None:
        """Freeze the incumbent and the bound. Returns the reason for any earlier stop."""
        with self._lock:
            reason = self.stop_reason
            self._closed = True
        self.stop("closed")
        return reason

    def progress(self, source: str = "") -> Progress:
        """The present state, in the user's units."""
        in_units = self.problem.in_units
        value = None if self.solution is None else in_units(self.value)
        return Progress(self.elapsed, value, in_units(self.bound), source or self.found_by)

    def random(self, stream: int = 0) -> np.random.Generator:
        """An independent generator for each stream, fixed by the seed.

        A run from a checkpoint gets other numbers, or it would repeat the run before.
        """
        run = [self.earlier_runs] if self.earlier_runs else []
        return np.random.default_rng([self.settings.seed, stream, *run])

    @property
    def elapsed(self) -> float:
        return clock.now() - self._started

    @property
    def remaining(self) -> float:
        own = self.settings.time_limit - self.elapsed
        return own if self._parent is None else min(own, self._parent.remaining)

    @property
    def halted(self) -> bool:
        """Whether the time is up or a stop was requested."""
        return self.overdue(0.0)

    def cut_short(self) -> bool:
        """Like `halted`, for a construction with work left. The result then says that it is cut."""
        if halted := self.halted:
            self.details["cut_short"] = True
        return halted

    def overdue(self, grace: float) -> bool:
        """Whether the time has been up for `grace` seconds, or a stop was requested."""
        if self.stop_reason is not None or self.elapsed >= self.settings.time_limit + grace:
            return True
        return self._parent is not None and self._parent.overdue(grace)

    @property
    def sufficient_bound(self) -> int:
        """The least bound that brings the incumbent within the requested gap."""
        value = self.value
        if not self._gap or not self.found_by:
            return value
        return max(value - math.floor(self._gap * (value + self.problem.offset)), 0)

    @property
    def settled(self) -> bool:
        """Whether the incumbent is proved to be within the requested gap."""
        return self.solution is not None and self.bound >= self.sufficient_bound

    @property
    def done(self) -> bool:
        return self.settled or self.halted

    def rounds(self) -> Iterator[int]:
        """Count a method's iterations until the search is done or they are used up."""
        count = 0
        while not self.done:
            if count == self.settings.iterations:
                self.stop("iterations")
                return
            yield count
            count += 1

    def run(self, workers: list[Steps]) -> None:
        """Drive each worker on a thread of its own, until it ends or the search is done."""
        run_side_by_side(workers, lambda: self.done, lambda: self.stop("error"))

    def run_on_each_thread(self, steps_of_stream: Callable[[int], Steps]) -> None:
        """Each thread is given its number, for a random stream of its own."""
        self.run([steps_of_stream(stream) for stream in range(self.settings.threads)])
