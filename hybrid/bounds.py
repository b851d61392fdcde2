"""`lower_bound`: every bound that applies, each worked out on its own."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from flowshop.core.numbers import Number
from flowshop.core.problem import Problem
from flowshop.core.result import Progress
from flowshop.core.search import Search
from flowshop.exact.bounds import capacity, pair, relaxed_tree, root
from flowshop.exact.bounds.two_machine import two_machine_bounds
from flowshop.exact.tree.explorer import MAX_TREE_JOBS, Tree
from flowshop.exact.tree.prover import Prover
from flowshop.hybrid.exact_methods import settle_by_rule
from flowshop.hybrid.resources import make_settings
from flowshop.hybrid.supervisor import supervise
from flowshop.hybrid.warm_starts import short_ig
from flowshop.instances.sources import as_instance
from flowshop.models.cpsat.method import cpsat
from flowshop.models.mip.method import lp_bound
from flowshop.models.structure import is_tour

FORMAT = 1


@dataclass(frozen=True)
class Bounds:
    """Lower bounds on the optimum.

    Attributes
    ----------
    bound
        The best of them.
    bounds, times
        Each bound and the seconds it took, by name.
    skipped
        For each bound that applies but gave no value, the reason.
    optimal
        Whether a sequence was found that reaches `bound`.
    """

    instance: str
    objective: str
    bound: Number
    bounds: dict[str, Number] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    optimal: bool = False
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The bounds as a JSON document."""
        return {"format": FORMAT} | vars(self)

    def __float__(self) -> float:
        return float(self.bound)

    def __str__(self) -> str:
        lines = [
            f"{name:<14} {value:>12} {self.times[name]:9.3f} s"
            for name, value in self.bounds.items()
        ]
        lines += [f"{name:<14} {'-':>12}   {reason}" for name, reason in self.skipped.items()]
        return "\n".join(
            [*lines, f"{'best':<14} {self.bound:>12}" + "   the optimum" * self.optimal]
        )


def lower_bound(
    instance: Any,
    objective: str = "makespan",
    time_limit: float | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Bounds:
    """Work out every lower bound that applies, within `time_limit` seconds: by default 10."""
    problem = Problem.of(as_instance(instance), objective)
    search = Search(problem, make_settings(time_limit, threads=threads))
    listing = _Listing(search)
    supervise(search, listing.work, progress)
    interrupted = search.close() == "interrupt"
    if search.bound > search.value:
        raise RuntimeError(f"internal error: {search.proved_by} is above a sequence's value")
    parts = dict(listing.parts)
    done = {name: part for name, part in parts.items() if listing.stands(name)}
    return Bounds(
        instance=problem.instance.name,
        objective=objective,
        bound=problem.in_units(search.bound),
        bounds={name: problem.in_units(part.bound) for name, part in done.items()},
        times={
            name: round(listing.times.get(name, part.elapsed), 6) for name, part in done.items()
        },
        skipped={name: listing.reason(name) for name in parts if name not in done},
        optimal=search.bound == search.value,
        interrupted=interrupted,
    )


class _Listing:
    """Runs each bound in a phase that starts from nothing, so that its value is its own."""

    def __init__(self, search: Search) -> None:
        self.parts: dict[str, Search] = {}
        self.times: dict[str, float] = {}
        self._search = search
        for name, bound in root.applicable(search.problem).items():
            self._run(name, partial(_closed_form, bound))

    def work(self) -> None:
        problem = self._search.problem
        self._run("polynomial", settle_by_rule)
        if not self.parts["polynomial"].proved_by:
            del self.parts["polynomial"]
        if not problem.summed and "skips" not in problem.rules and problem.m > 1:
            self._run("two-machine", _two_machine, 0.2)
        # HiGHS works in a process of its own, beside the others if there is a thread to spare.
        beside = self._search.settings.threads > 1
        lp = threading.Thread(target=self._run, args=("lp", lp_bound, 1.0 if beside else 0.3))
        lp.start()
        lp.join(0 if beside else None)
        if "levels" in problem.rules and not problem.summed and problem.n <= MAX_TREE_JOBS:
            self._run("re-entrant", _root_of_tree)
        for name, kind in (
            ("pair", pair),
            ("capacity", capacity),
            ("relaxed-tree", relaxed_tree),
        ):
            if kind.applies(problem):
                self._run(name, partial(_stepped, kind.steps), 0.35)
        if is_tour(problem):
            self._run("tour", cpsat, 0.8)
        if problem.n <= MAX_TREE_JOBS:
            self._run("tree", _tree)
        lp.join()

    def stands(self, name: str) -> bool:
        """Whether this bound gave a value, which no sequence has refuted."""
        source = self.parts[name].proved_by
        return bool(source) and source not in self._search.refuted

    def reason(self, name: str) -> str:
        if ("cpsat" if name == "tour" else name) in self._search.refuted:
            return "withdrawn, because a sequence has a lower value"
        return next(iter(self.parts[name].warnings), "not finished in the time")

    def _run(self, name: str, work: Callable[[Search], Any], share: float = 1.0) -> None:
        search = self._search
        part = Search(
            search.problem, replace(search.settings, time_limit=share * search.remaining), search
        )
        part.warnings, self.parts[name] = [], part
        if not search.halted or not search.proved_by:
            work(part)
        self.times[name] = part.elapsed


def _closed_form(bound: Callable[[Problem], int], search: Search) -> None:
    search.prove(bound(search.problem), "root")


def _two_machine(search: Search) -> None:
    for bound in two_machine_bounds(search.problem):
        search.prove(bound, "two-machine bound")
        if search.halted:
            return


def _root_of_tree(search: Search) -> None:
    explorer = Tree(search.problem).start()
    explorer.run(search.value, 1)
    search.prove(min(explorer.children())[0], "re-entrant bound")


def _stepped(steps: Callable[[Search], Any], search: Search) -> None:
    search.run([steps(search)])


def _tree(search: Search) -> None:
    search.prove(max(root.root_bounds(search.problem).values()), "root")
    short_ig(search)
    prover = Prover(search, search.settings.threads)
    search.run([prover.steps() for _ in range(search.settings.threads)])
