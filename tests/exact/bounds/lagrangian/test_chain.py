"""The chain bound against enumeration, whatever its masses and multipliers are."""

import itertools

import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.exact.bounds.lagrangian.chain import relaxation as relaxing
from flowshop.exact.bounds.lagrangian.chain.bound import complete, steps
from flowshop.exact.bounds.lagrangian.chain.certificate import bound_of, new_certificate
from flowshop.exact.bounds.lagrangian.chain.coupling import couple
from flowshop.exact.bounds.lagrangian.chain.relaxation import NO_CELL, relax
from support import SCALES, new_search, one_level_problems, optimum


def problems(count, jobs=(1, 6)):
    return itertools.islice(filter(relaxing.is_affordable, one_level_problems(jobs, SCALES)), count)


@pytest.mark.slow
def test_tuned_bounds_never_exceed_the_optimum_at_any_stop():
    ratios = []
    for seed, problem in enumerate(problems(2000)):
        search, best = new_search(problem), optimum(problem)
        for _ in steps(search, rounds=1 + seed % 150):
            pass
        assert search.bound <= best, problem.instance
        ratios.append(search.bound / best if best else 1)
    assert np.median(ratios) > 0.95


@pytest.mark.slow
def test_any_masses_and_multipliers_give_a_bound():
    for seed, problem in enumerate(problems(2000)):
        relaxation, rng = relax(problem), np.random.default_rng(seed)
        cells, states = relaxation.chain.cells, relaxation.states
        masses = rng.random((states + 1, len(cells))).cumsum(axis=1) / len(cells)
        masses = masses[::-1].cumsum(axis=0)[::-1] * rng.choice([0.5, 2, 5])
        masses.flat[rng.integers(masses.size)] = rng.choice([np.nan, 1e30, -1, 0])
        multipliers = rng.normal(size=len(relaxation.jobs)) * rng.choice([0, 1, 100, 1e30])
        certificate = new_certificate(relaxation, masses, multipliers)
        list(complete(relaxation, certificate))
        assert bound_of(relaxation, certificate) <= optimum(problem), problem.instance

        size = rng.choice(relaxation.chain.sizes)
        state = rng.integers(states - size + 1)
        before, after = certificate.masses[state], certificate.masses[state + size]
        sources, flows = certificate.sources, certificate.flows
        couple(cells, before, after, sources, flows)
        targets = np.arange(len(sources)) - sources
        assert flows.min() >= 0 and NO_CELL not in cells[sources, targets]
        assert np.bincount(sources, flows).cumsum().tolist() == before.tolist()
        assert np.bincount(targets, flows).cumsum().tolist() == [*after[:-1], before[-1]]


@pytest.mark.parametrize(
    ("objective", "fields", "gap"),
    [
        ("makespan", {"buffer": "blocking"}, 0.08),
        ("makespan", {"setups": 100}, 0.08),
        ("makespan", {"buffer": "no-wait", "release": True}, 0.08),
        ("flowtime", {"release": True}, 0.15),
        ("weighted-completion", {"weights": True}, 0.05),
        ("weighted-tardiness", {"weights": True, "due": True}, 0.3),
    ],
)
@pytest.mark.slow
def test_it_is_close_on_a_larger_shop(objective, fields, gap):
    problem = Problem.of(flowshop.generate(35, 5, **fields), objective)
    search = new_search(problem)
    search.run([steps(search, rounds=400)])
    value = flowshop.solve(problem.instance, objective, "ig", iterations=500, threads=1).value
    assert (1 - gap) * value < search.bound <= value
