"""Nothing claims an objective or a constraint that it does not list."""

import pytest

import flowshop
from flowshop.core.objectives import OBJECTIVES, JobCost, Objective, Origin
from flowshop.core.problem import Problem
from flowshop.core.timing.checker import first_violation
from flowshop.core.timing.recurrence import earliest_timetable
from flowshop.exact.bounds.closed_form.root import root_bounds
from flowshop.exact.polynomial import polynomial_case
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.nodes import dominance, symmetry
from flowshop.heuristics.beam.driver import has_guide
from flowshop.hybrid.bounding.bound_row import Role
from flowshop.hybrid.bounding.bound_table import BOUNDS, uses
from flowshop.hybrid.methods import METHODS
from flowshop.kernels.makespan import is_accelerated
from flowshop.models.structure import is_tour, positions_suffice

SHOPS = [
    flowshop.generate(jobs, machines, due=True, **fields)
    for jobs, machines in ((1, 3), (4, 2), (30, 3))
    for fields in (
        {},
        {"levels": 2},
        {"buffer": "no-wait"},
        {"order": "free"},
        {"lines": 2},
        {"no_idle": "all"},
    )
]
SHOPS.append(flowshop.Instance([[1, 3, 1], [9, 9, 9], [3, 1, 3]], due=[1, 2, 3], no_idle="all"))


def problems():
    return [Problem.of(shop, objective) for shop in SHOPS for objective in OBJECTIVES]


@pytest.fixture
def unknown_constraint(monkeypatch):
    known = Problem.constraints.func
    monkeypatch.setattr(Problem, "constraints", property(lambda self: known(self) | {"unheard-of"}))


def claimants(problem):
    claims = {f"method {name}": not row.obstacle(problem) for name, row in METHODS.items()}
    claims |= {f"bound {name}": row.applies(problem) for name, row in BOUNDS.items()}
    claims |= {role.name: uses(role, problem) for role in Role}
    claims["dominance"] = len(dominance.new_dominance_memory(problem, 1, 10**6).headers) > 1
    claims["symmetry"] = symmetry.SCOPE.covers(problem)
    tests = (root_bounds, polynomial_case, has_guide, is_accelerated, is_tour, positions_suffice)
    claims |= {test.__name__: test(problem) for test in tests}
    return {name: bool(claim) for name, claim in claims.items()}


def test_each_claims_some_known_problem():
    claims = [claimants(problem) for problem in problems()]
    assert [name for name in claims[0] if not any(claim[name] for claim in claims)] == []


def test_none_claims_an_unknown_constraint(unknown_constraint):
    for problem in problems():
        assert [name for name, claim in claimants(problem).items() if claim] == []
        with pytest.raises(ValueError, match="no kind of node supports"):
            Tree(problem)


def test_the_public_functions_refuse_it_or_prove_nothing(unknown_constraint):
    for function in (flowshop.solve, flowshop.pyomo_model, flowshop.cpsat_model):
        with pytest.raises(flowshop.InputError, match="support unheard-of"):
            function(SHOPS[6])
    listed = flowshop.lower_bound(SHOPS[6])
    assert (listed.bound, listed.bounds) == (0, {})
    with pytest.raises(NotImplementedError, match="unheard-of"):
        first_violation(earliest_timetable(Problem.of(SHOPS[6]), range(4)))


@pytest.mark.parametrize("job_cost", JobCost)
def test_none_claims_an_unknown_objective_however_like_a_known_one(job_cost, monkeypatch):
    unknown = Objective("unheard-of", sum, Origin.RELEASE, job_cost)
    monkeypatch.setitem(OBJECTIVES, "unheard-of", unknown)
    for shop in SHOPS:
        problem = Problem.of(shop, "unheard-of")
        assert [name for name, claim in claimants(problem).items() if claim] == []
        for function in (flowshop.solve, flowshop.model, flowshop.pyomo_model, flowshop.Evaluator):
            with pytest.raises(
                flowshop.InputError, match=r"support (the objective un|several lines)"
            ):
                function(shop, "unheard-of")
        assert flowshop.lower_bound(shop, "unheard-of").bounds == {}
    late = Objective("unheard-of", sum, Origin.DUE_DATE, JobCost.LATE)
    monkeypatch.setitem(OBJECTIVES, "unheard-of", late)
    shop = flowshop.Instance([[2], [3], [4]], due=[2, 4, 8])
    assert flowshop.evaluate(shop, [0, 1, 2]).values["unheard-of"] == 2
