"""Whatever is added to the Pyomo model is kept, or refused by name."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

import flowshop
from support import DEMO

pytestmark = pytest.mark.slow

ORDERS = ("same", "free")


def proved(model):
    result = model.solve(60, threads=1)
    assert result.status == "optimal" and result.bound == result.value
    return result


@pytest.mark.parametrize("order", ORDERS)
def test_a_disjunction_far_beyond_the_shops_own_horizon(order):
    model = flowshop.model(DEMO.replace(order=order))
    late = [[model.start("A", "cut") >= 500], [model.start("B", "cut") >= 700]]
    model.raw.either = Disjunction(expr=late)
    assert proved(model).value == 505
    assert model.raw.either.active  # the user's model was not transformed
    model.add(model.completion("A") <= 100)
    assert proved(model).value == 705
    model.raw.either.deactivate()
    for disjunct in model.raw.either.disjuncts:
        disjunct.deactivate()
    assert proved(model).value == 9


def test_disjunctions_agree_with_or_else_under_cpsat():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        shop = flowshop.generate(4, 2, seed=seed, max_time=9)
        mip, cpsat = (flowshop.model(shop, "flowtime", solver) for solver in ("mip", "cpsat"))
        mip.raw.down = Disjunction(pyo.Any)
        for job, k in itertools.product(range(4), range(2)):
            closes, opens = sorted(rng.integers(0, 30, 2).tolist())
            mip.raw.down[job, k] = [[mip.start(job, k) <= closes], [mip.start(job, k) >= opens]]
            cpsat.add(cpsat.start(job, k) <= closes, or_else=cpsat.start(job, k) >= opens)
        assert proved(mip).value == proved(cpsat).value, seed


def test_a_logical_constraint_binds_disjuncts_and_binary_variables():
    model = flowshop.model(DEMO)
    raw = model.raw
    raw.late, raw.free = Disjunct(), Disjunct()
    raw.late.wait = pyo.Constraint(expr=model.start("A", "cut") >= 50)
    raw.either = Disjunction(expr=[raw.late, raw.free])
    raw.rush, raw.is_rush = pyo.BooleanVar(), pyo.Var(domain=pyo.Binary)
    raw.rush.associate_binary_var(raw.is_rush)
    model.add(model.start("B", "cut") >= 70 * raw.is_rush)
    assert proved(model).value == 9
    raw.one = pyo.LogicalConstraint(expr=pyo.lor(raw.late.indicator_var, raw.rush))
    assert proved(model).value == 55
    raw.both = pyo.LogicalConstraint(expr=raw.late.indicator_var.implies(raw.rush))
    assert proved(model).value == 75
    raw.neither = pyo.LogicalConstraint(expr=~raw.rush)
    with pytest.raises(flowshop.Infeasible):
        model.solve()


def with_piecewise(**options):
    model = flowshop.model([[5]])
    raw = model.raw
    raw.x, raw.y = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 100))
    raw.curve = pyo.Piecewise(
        raw.y, raw.x, pw_pts=[0, 1, 2], f_rule=[10, 40, 20], pw_constr_type="EQ", **options
    )
    model.add(raw.x >= 1)
    model.add(model.start(0, 0) >= raw.y)
    return model


@pytest.mark.parametrize("form", ["INC", "CC"])
def test_a_piecewise_function_in_binary_variables(form):
    assert with_piecewise(pw_repn=form).solve(60).value == 25


def test_what_highs_cannot_take_is_named():
    def refused(message, **components):
        model = flowshop.model(DEMO)
        model.raw.x = pyo.Var([0, 1])
        for name, make in components.items():
            model.raw.add_component(name, make(model.raw))
        with pytest.raises(flowshop.InputError, match=message):
            model.solve()

    def lone_disjunct(raw):
        return Disjunct(rule=lambda d: d.add_component("c", pyo.Constraint(expr=raw.x[0] >= 1)))

    foreign = flowshop.model(DEMO).start(0, 0)
    refused("SOSConstraint one", one=lambda raw: pyo.SOSConstraint(var=raw.x, sos=1))
    refused("variable step", step=lambda _: pyo.Var(domain=pyo.RangeSet(0, 20, 10)))
    refused("variable half", half=lambda _: pyo.Var(domain=pyo.RangeSet(0.5, 3.5, 1)))
    refused("Disjunct alone", alone=lone_disjunct)
    refused("another model", other=lambda _: pyo.Constraint(expr=foreign >= 1))
    refused(
        "Complementarity pair",
        pair=lambda raw: Complementarity(expr=complements(raw.x[0] >= 0, raw.x[1] >= 0)),
    )
    refused(
        "cannot be made linear.*unbounded",
        either=lambda raw: Disjunction(expr=[[raw.x[0] >= 1], [raw.x[1] >= 1]]),
    )
    refused(
        "coefficients of wide lie too far apart",
        wide=lambda raw: pyo.Constraint(expr=raw.x[0] >= 1e-20 * raw.x[1]),
    )
    with pytest.raises(flowshop.InputError, match=r"Piecewise curve.*pw_repn"):
        with_piecewise().solve()


def test_a_tiny_coefficient_counts():
    model = flowshop.model([[5]])
    model.raw.huge = pyo.Var(bounds=(3e11, 4e11))
    model.add(model.start(0, 0) >= 1e-10 * model.raw.huge)
    assert model.solve(60).value == 35


@pytest.mark.parametrize("solver", ["mip", "cpsat"])
@pytest.mark.parametrize("factor", [1e-7, 1e-10, 1e-14])
def test_a_constraint_of_tiny_numbers_counts(solver, factor):
    model = flowshop.model([[5]], solver=solver)
    model.add(factor * model.start(0, 0) >= factor * 100)
    assert proved(model).value == 105


def test_a_time_that_is_made_an_integer():
    for times, kept in ([[5], [3]], True), ([[0.5], [3]], False):
        model = flowshop.model(times)
        model.raw.start[0, 1, 0].domain = pyo.Integers
        if kept:
            assert proved(model).value == 8
        else:
            with pytest.raises(flowshop.InputError, match="cannot be an integer variable"):
                model.solve()
