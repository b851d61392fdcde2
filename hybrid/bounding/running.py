"""How some rows of the bound table work their bounds out, given a search."""

from collections.abc import Callable

from flowshop.core.problem import Problem
from flowshop.core.search import Search, Steps
from flowshop.exact import active_schedules, pivot_search
from flowshop.exact.bounds.closed_form import two_machine
from flowshop.exact.bounds.lagrangian.chain import bound as chain
from flowshop.exact.bounds.lagrangian.chain.certificate import bound_of
from flowshop.exact.bounds.lagrangian.tuning import TuningParams
from flowshop.exact.lines import prover as subsets
from flowshop.exact.tree.explorer import Tree
from flowshop.hybrid.starts.warm_starts import short_ig
from flowshop.models.cpsat.method import cpsat

#: Each thread of `flowshop bound` tunes the chain in a way of its own.
_CHAIN_VARIANTS = (
    TuningParams(),
    TuningParams(first_temperature=1.0, last_temperature=0.0005),
    TuningParams(first_temperature=0.2, climb_step=0.2),
)


def prove_closed_form(value: Callable[[Problem], int], search: Search) -> None:
    search.prove(value(search.problem), "root")


def prove_in_steps(steps: Callable[[Search], Steps], search: Search) -> None:
    search.run([steps(search)])


def prove_two_machines(search: Search) -> None:
    for bound in two_machine.two_machine_bounds(search.problem):
        search.prove(bound, "two-machine bound")
        if search.halted:
            return


def prove_root_of_tree(search: Search) -> None:
    explorer = Tree(search.problem).start()
    explorer.run(search.value, 1)
    search.prove(min(explorer.children())[0], "re-entrant bound")


def prove_by_subsets(search: Search) -> None:
    if search.solution is None:
        short_ig(search)
    prover = subsets.SubsetProver(search)
    search.run([prover.steps() for _ in range(search.settings.threads)])


def prove_by_cpsat(search: Search) -> None:
    if search.solution is None:
        short_ig(search)
    cpsat(search)


def prove_by_active_schedules(search: Search) -> None:
    short_ig(search)
    active_schedules.prove(search)


def prove_by_pivot(search: Search) -> None:
    short_ig(search)
    search.run([pivot_search.steps(search)])


def prove_chain(search: Search) -> chain.Certified | None:
    """Returns the best tuning that has come to its end."""
    tuned: list[chain.Certified] = []

    def steps(params: TuningParams) -> Steps:
        tuned.append((yield from chain.steps(search, params=params)))

    search.run([steps(params) for params in _CHAIN_VARIANTS[: search.settings.threads]])
    return max(tuned, key=lambda own: bound_of(*own), default=None)


def tour_steps(search: Search) -> Steps:
    """CP-SAT's circuit model keeps one thread until it is done."""
    yield
    phase = search.phase(threads=1)
    phase.offer(search.incumbent()[0], search.found_by)
    cpsat(phase)
