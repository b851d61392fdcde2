"""Writing the certificate of a search that has ended."""

import json
import os
from dataclasses import replace

from flowshop.certificates import arguments, checker
from flowshop.certificates.checker import Record
from flowshop.certificates.data import schedule_data, shop_data
from flowshop.core.errors import InputError
from flowshop.core.evidence import Evidence
from flowshop.core.numbers import Number
from flowshop.core.problem import Problem
from flowshop.core.search import Search
from flowshop.core.timing.timetable import Timetable
from flowshop.exact.bounds.closed_form.open_time import open_time_bound
from flowshop.exact.bounds.lagrangian.chain import bound as chain
from flowshop.exact.bounds.lagrangian.chain.relaxation import is_affordable
from flowshop.hybrid.bounding.bound_table import BOUNDS
from flowshop.instances.files import PathLike, check_destination, write_text

#: If the search's bound cannot be certified, those that can get this share of its time once more.
_EXTRA_SHARE = 0.05
#: They get at least these seconds.
_EXTRA_SECONDS = 1.0
#: Closed periods are listed up to this multiple of the makespan, which is beyond all prices.
_LISTED_SPAN = 2


def evidence_for(path: PathLike, *inputs: object) -> Evidence:
    """A path that cannot be written is refused at once."""
    check_destination(path, inputs=[own for own in inputs if isinstance(own, str | os.PathLike)])
    return Evidence()


def certify(search: Search, timetable: Timetable | None, path: PathLike) -> Number:
    """Write the file, and return the bound that it proves."""
    assert search.evidence is not None
    problem = search.problem
    data = shop_data(problem, _LISTED_SPAN * _makespan(problem, timetable))
    shop = checker.Shop(data)
    reported = search.bound + problem.offset
    may_go_on = search.stop_reason != "interrupt"
    if search.earlier_runs or search.proof.cluster is not None:
        search.evidence.needs_tables = True
        _tune_chain_again(search)
    claim = arguments.best_claim(problem, shop, search.evidence, reported)
    if claim.bound < reported and may_go_on:
        _prove_again(search, timetable)
        claim = arguments.best_claim(problem, shop, search.evidence, reported)
    document = {
        "flowshop_certificate": checker.FORMAT,
        "name": problem.instance.name,
        "bound": claim.bound,
        "reported_bound": reported,
        "shop": data,
        "schedule": None if timetable is None else schedule_data(problem, timetable),
        "argument": claim.argument,
    }
    text = _as_json(document) + "\n"
    if len(text) > checker.MOST_BYTES:
        raise InputError(f"{path}: it would be larger than {checker.MOST_BYTES >> 20} MB")
    write_text(path, text)
    return problem.in_units(claim.bound - problem.offset)


def _makespan(problem: Problem, timetable: Timetable | None) -> int:
    if timetable is not None:
        return int(timetable.end.max())
    return open_time_bound(problem) if problem.lowered.has_closures else 0


def _as_json(value: Record | object) -> str:
    """With a line for each key, so that a reader finds the way."""
    if not isinstance(value, dict):
        return json.dumps(value, separators=(",", ":"))
    return "{\n" + ",\n".join(f'"{key}": {_as_json(own)}' for key, own in value.items()) + "\n}"


def _extra_search(search: Search, problem: Problem) -> Search:
    seconds = max(_EXTRA_SHARE * search.elapsed, _EXTRA_SECONDS)
    settings = replace(search.settings, time_limit=seconds, iterations=None, gap=0.0, log=None)
    extra = Search(problem, settings)
    extra.evidence = search.evidence
    return extra


def _tune_chain_again(search: Search) -> None:
    """A checkpoint keeps a tree's bound, but not the multipliers that made the tree small."""
    assert search.evidence is not None
    problem = search.problem.relaxed_to(arguments.LINE_RULES)
    is_tuned = any(
        own.advisor and own.source == arguments.CHAIN for own in search.evidence.best_first()
    )
    is_used = not problem.classic or arguments.subsets_fit(problem)
    if arguments.has_forward_tree(problem) and is_affordable(problem) and is_used and not is_tuned:
        extra = _extra_search(search, problem)
        extra.run([chain.steps(extra)])


def _prove_again(search: Search, timetable: Timetable | None) -> None:
    """By the bounds that can be certified, on as much of the shop as the checker knows."""
    problem = _known_part(search.problem)
    names = ["capacity", "deadline"]
    if arguments.has_forward_tree(problem) or arguments.has_two_ended_tree(problem):
        names = ["arc", "assignment", "capacity", "chain", "tree"]
    extra = _extra_search(search, problem)
    if timetable is not None and not problem.chooses_units:
        extra.offer(timetable.sequence, search.found_by)
    for bound in (BOUNDS[name] for name in names):
        if bound.applies(problem) and extra.bound < search.bound and not extra.done:
            part = extra.phase(time_limit=bound.time_share * extra.remaining)
            part.adopt(extra.findings())
            bound.prove(part)


def _known_part(problem: Problem) -> Problem:
    if not arguments.is_one_line(problem):
        return problem
    is_reentrant_makespan = problem.levels > 1 and not problem.criterion.is_sum
    return problem.relaxed_to(() if is_reentrant_makespan else arguments.LINE_RULES)
