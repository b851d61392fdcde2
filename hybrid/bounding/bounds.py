"""`lower_bound`: every bound that applies, each worked out on its own."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from flowshop.core.errors import InputError
from flowshop.core.numbers import Number
from flowshop.core.problem import Problem
from flowshop.core.result import Progress
from flowshop.core.scope import has_line_rules
from flowshop.core.search import Search
from flowshop.exact.bounds.closed_form.root import CLOSED_FORMS
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.hybrid.bounding.bound_row import Bound
from flowshop.hybrid.bounding.bound_table import BOUNDS, prove_by_tree
from flowshop.hybrid.certifying import certify, evidence_for
from flowshop.hybrid.derived.committed import for_usual_bounds, narrowed
from flowshop.hybrid.infeasibility.clashes import raise_failure, refuse_hopeless_job
from flowshop.hybrid.long_proofs.attending import attended, require_tree
from flowshop.hybrid.resources import make_settings
from flowshop.hybrid.supervisor import supervise
from flowshop.instances.instance import as_instance

FORMAT = 1
#: In a long proof, the bounds before the tree get this share of the time.
_BEFORE_TREE_SHARE = 0.1
#: In its first run they get at least these seconds.
_BEFORE_TREE_SECONDS = 10.0
#: A bound that is weaker than the tree gets this share of the time, and any that the tree leaves.
_BRIEF_SHARE = 0.03
#: A bound was hurried if it has left less than this share of the time that it took.
_HURRIED = 0.3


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
    interrupted, cluster_failed
        Whether Ctrl-C, or the loss of the cluster, ended the work early.
    warnings
        What went wrong with a checkpoint, a cluster or a certificate.
    certified_bound
        What the certificate proves, if one was written.
    """

    instance: str
    objective: str
    bound: Number
    bounds: dict[str, Number] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    optimal: bool = False
    interrupted: bool = False
    cluster_failed: bool = False
    warnings: list[str] = field(default_factory=list)
    certified_bound: Number | None = None

    def to_dict(self) -> dict[str, Any]:
        """The bounds as a JSON document."""
        return {"format": FORMAT} | asdict(self)

    def __float__(self) -> float:
        return float(self.bound)

    def __str__(self) -> str:
        lines = [
            f"{name:<14} {value:>12} {self.times[name]:9.3f} s"
            for name, value in self.bounds.items()
        ]
        lines += [f"{name:<14} {'-':>12}   {reason}" for name, reason in self.skipped.items()]
        verdict = "   the optimum" if self.optimal else ""
        lines.append(f"{'best':<14} {self.bound:>12}{verdict}")
        if self.certified_bound is not None:
            lines.append(f"{'certified':<14} {self.certified_bound:>12}")
        return "\n".join(lines)


def lower_bound(
    instance: object,
    objective: str = "makespan",
    time_limit: float | None = None,
    *,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    certificate: str | os.PathLike[str] | None = None,
) -> Bounds:
    """Work out every lower bound that applies, within `time_limit` seconds: by default 10.

    `checkpoint`, `scheduler` and `certificate` are as for `solve`. The two can share a checkpoint.
    """
    problem = Problem.of(as_instance(instance), objective)
    search = Search(problem, make_settings(time_limit, threads=threads))
    if certificate is not None:
        search.evidence = evidence_for(certificate, instance, checkpoint)
    if scheduler is not None:
        require_tree(problem)
    refuse_hopeless_job(problem)
    given = narrowed(search)
    with attended(given, checkpoint, scheduler):
        listing = _Listing(given)
        supervise(search, listing.work, progress)
    if search.infeasible_by is not None:
        raise_failure(search, search.infeasible_by)
    stopped_by = search.close()
    if search.bound > search.value:
        raise RuntimeError(f"internal error: {search.proved_by} is above a sequence's value")
    parts = dict(listing.parts)
    done = {name: part for name, part in parts.items() if listing.stands(name)}
    times = {name: round(listing.times.get(name, part.elapsed), 6) for name, part in done.items()}
    if "chain" in done and problem.linear and problem.weights.min() == problem.weights.max():
        done["pair"] = done["chain"]  # its name for the flowtime
        times["pair"] = 0.0
    certified_bound = None if certificate is None else _certified_bound(search, certificate)
    return Bounds(
        instance=problem.instance.name,
        objective=objective,
        bound=problem.in_units(search.bound),
        bounds={name: part.problem.in_units(part.bound) for name, part in done.items()},
        times=times,
        skipped={name: listing.reason(name) for name in parts if name not in done},
        optimal=search.bound == search.value,
        interrupted=stopped_by == "interrupt",
        cluster_failed=stopped_by == "cluster-failure",
        warnings=list(search.warnings),
        certified_bound=certified_bound,
    )


def _certified_bound(search: Search, path: str | os.PathLike[str]) -> Number | None:
    try:
        return certify(search, None if search.solution is None else search.timetable(), path)
    except InputError as error:
        search.warn(f"there is no certificate: {error}")
        return None


class _Listing:
    """Runs each bound in a phase that starts from nothing, so that its value is its own."""

    def __init__(self, given: Search) -> None:
        self.parts: dict[str, Search] = {}
        self.times: dict[str, float] = {}
        saved = given.findings() if given.earlier_runs else None
        if saved is not None:
            self.parts["checkpoint"] = Search(given.problem, given.settings)
            self.parts["checkpoint"].adopt(saved)
            self.times["checkpoint"] = 0.0
        self._given = given
        self._search = search = for_usual_bounds(given)
        self._saved = saved
        self._deadline = math.inf  # of the bounds that do not resume
        self._bounds = [
            bound
            for bound in BOUNDS.values()
            if self._takes_all_rules(bound) or bound.applies(search.problem)
        ]
        self._has_tree = BOUNDS["tree"] in self._bounds
        self._cut_short: set[str] = set()
        self._chain: Certified | None = None
        for bound in self._bounds:
            if bound.name in CLOSED_FORMS:  # at once, so that even an interrupt has a bound
                self._run(bound, bound.time_share)

    def work(self) -> None:
        """Where a tree raises the bound, the weaker ones get only a brief turn beside it."""
        self._deadline = self._end_before_tree()
        bounds = [bound for bound in self._bounds if bound.name not in CLOSED_FORMS]
        aside = [bound for bound in bounds if self._stands_aside(bound)]
        with ThreadPoolExecutor(1) as spare_thread:
            brief_turns = spare_thread.submit(self._run_briefly, aside)
            if self._search.settings.threads == 1:
                brief_turns.result()
            for bound in bounds:
                if bound not in aside:
                    self._run(bound, bound.time_share)
            brief_turns.result()
        for bound in aside:
            if bound.name in self._cut_short and not self._search.halted:
                self._run(bound, 1.0 if bound.has_own_process else bound.time_share)

    def stands(self, name: str) -> bool:
        """Whether this bound gave a value, which no sequence has refuted."""
        return bool(self.parts[name].proved_by) and not self._is_refuted(name)

    def reason(self, name: str) -> str:
        if self._is_refuted(name):
            return "withdrawn, because a sequence has a lower value"
        return next(iter(self.parts[name].warnings), "not finished in the time")

    def _takes_all_rules(self, bound: Bound) -> bool:
        """The others are worked out for the shop without the rules of real lines."""
        problem = self._given.problem
        return (has_line_rules(problem) or problem.lines > 1) and bound.applies(problem)

    def _stands_aside(self, bound: Bound) -> bool:
        if bound.has_own_process:
            return True
        return self._has_tree and bound.is_weaker_than_tree(self._search.problem)

    def _run_briefly(self, bounds: list[Bound]) -> None:
        """The one that has its own process comes last, since it takes longest."""
        for bound in sorted(bounds, key=lambda bound: bound.has_own_process):
            share = _BRIEF_SHARE
            if bound.has_own_process:
                has_spare_thread = self._search.settings.threads > 1
                share = 1.0 if has_spare_thread and not self._has_tree else bound.time_share
            if self._run(bound, share).remaining < _HURRIED * self.times[bound.name]:
                self._cut_short.add(bound.name)

    def _is_refuted(self, name: str) -> bool:
        if name in BOUNDS:
            source = BOUNDS[name].solver
        else:
            source = self.parts[name].proved_by
        return source in self._search.refuted | self._given.refuted

    def _end_before_tree(self) -> float:
        search = self._search
        proof = self._search.proof
        is_long = proof.is_kept or proof.cluster is not None
        if not is_long or not self._has_tree:
            return math.inf
        least = 0.0 if proof.resumed else _BEFORE_TREE_SECONDS
        return search.elapsed + max(least, _BEFORE_TREE_SHARE * search.remaining)

    def _run(self, bound: Bound, share: float) -> Search:
        search = self._given if self._takes_all_rules(bound) else self._search
        seconds = search.remaining
        if not bound.resumes:
            seconds = min(seconds, self._deadline - search.elapsed)
        settings = replace(search.settings, time_limit=share * seconds)
        earlier = self.parts.get(bound.name)
        part = self.parts[bound.name] = Search(search.problem, settings, search)
        part.warnings = []
        if bound.resumes:
            part.proof = search.proof
            if self._saved is not None and search is self._given:
                part.adopt(self._saved._replace(solver_bounds={}))
        if not part.halted or not search.proved_by:
            self._prove(bound, part)
        if earlier is not None:
            part.adopt(earlier.findings())
        self.times[bound.name] = self.times.get(bound.name, 0.0) + part.elapsed
        return part

    def _prove(self, bound: Bound, part: Search) -> None:
        """The tree goes on from the chain's multipliers."""
        if bound is BOUNDS["tree"]:
            prove_by_tree(part, self._chain if part.problem is self._search.problem else None)
        elif isinstance(found := bound.prove(part), Certified):
            self._chain = found
