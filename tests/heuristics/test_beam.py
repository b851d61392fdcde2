import numpy as np
import pytest

import flowshop
from flowshop.core.problem import Problem
from flowshop.core.timing.recurrence import value_of
from flowshop.heuristics.beam import styles
from flowshop.heuristics.beam.aims import Aim, Aims
from flowshop.heuristics.beam.driver import pass_steps
from flowshop.heuristics.beam.prices import tardiness_prices
from flowshop.heuristics.iterated_greedy import ig_steps
from flowshop.heuristics.population import Population
from support import KINDS, SCALES, enumerated, new_search, optimum, random_problem, solve


@pytest.mark.parametrize("kind", KINDS)
def test_a_beam_as_wide_as_the_tree_is_exact(kind):
    for seed in range(80):
        problem = random_problem(seed, kind, (1, 5), SCALES[:2])
        assert solve(problem, "beam", params={"width": 120}).value == optimum(problem), seed


@pytest.mark.parametrize(
    ("objective", "fields"),
    [
        ("makespan", {}),
        ("flowtime", {}),
        ("weighted-completion", {}),
        ("makespan", {"buffer": "blocking"}),
        ("makespan", {"setups": 50}),
        ("tardiness", {"due": True}),
        ("weighted-tardiness", {"due": True}),
    ],
)
def test_a_narrow_beam_beats_neh_on_a_long_sequence(objective, fields):
    problem = Problem.of(flowshop.generate(90, 15, weights=True, **fields), objective)
    assert solve(problem, "beam", params={"width": 200}).value < solve(problem, "neh").value


@pytest.mark.parametrize("kind", KINDS)
def test_a_narrow_beam_reports_the_true_value_and_no_false_bound_on_huge_numbers(kind):
    for seed in range(30):
        problem = random_problem(seed, kind, (1, 6), SCALES[-1:])
        result, values = solve(problem, "beam", params={"width": 2}), enumerated(problem)
        assert result.value == values[tuple(result.sequence)], seed
        assert result.bound <= min(values.values()), seed


def test_a_wide_pass_finds_the_best_sequence_with_the_kept_end_whatever_its_target():
    for seed in range(60):
        random = np.random.default_rng(seed)
        problem = Problem.of(
            flowshop.Instance(random.integers(0, 6, (seed % 5 + 1, 3))), "makespan"
        )
        side, kept = seed % 2, random.permutation(problem.n)[: random.integers(problem.n + 1)]
        kept, search = tuple(kept.tolist()), new_search(problem)
        list(pass_steps(search, 120, styles.MAKESPAN, Aim(random.integers(30), 0.0, side, kept)))
        allowed = {
            sequence: value
            for sequence, value in enumerated(problem).items()
            if (sequence[::-1] if side else sequence)[: len(kept)] == kept
        }
        assert allowed[tuple(search.sequence.tolist())] == search.value == min(allowed.values())


def test_only_a_tolerant_pass_hands_on_a_sequence_that_is_no_better():
    problem = Problem.of(flowshop.generate(6, 3), "makespan")
    search, population = new_search(problem), Population(1)
    search.offer(min(enumerated(problem), key=enumerated(problem).get), "test")
    list(pass_steps(search, 720, styles.MAKESPAN, Aim(), population))
    assert population.take_start() is None
    list(pass_steps(search, 720, styles.MAKESPAN, Aim(tolerance=1.0), population))
    sequence, value = population.take_start()
    assert value == value_of(problem, sequence) == optimum(problem)


def test_targets_lie_below_the_incumbent_and_not_below_the_bound():
    search = new_search(Problem.of(flowshop.generate(30, 5), "makespan"))
    sequence, value = search.incumbent()
    search.prove(value - 4, "test")
    aims = Aims(search, np.random.default_rng(0), None)
    first, *later = (aims.next() for _ in range(40))
    assert first.target is None and any(aim.kept for aim in later)
    for aim in later:
        assert value - 4 <= aim.target < value
        assert list(aim.kept) == sequence[:: -1 if aim.first_side else 1][: len(aim.kept)].tolist()


def test_prices_put_the_job_that_is_due_sooner_first_even_when_positions_share_them():
    jobs = 1500
    shop = flowshop.Instance(np.full((jobs, 1), 10), due=10 * np.arange(jobs))
    prices = tardiness_prices(Problem.of(shop, "tardiness"), styles.TARDINESS, np.arange(jobs))
    halfway = prices.jobs(jobs // 2)
    assert (np.diff(halfway[: jobs // 2]) < 0).all() and np.isfinite(prices.jobs(jobs - 1)).all()


def test_a_population_keeps_copies_of_its_best_sequences():
    population, sequence = Population(1), np.zeros(1, int)
    assert population.draw(np.random.default_rng(0)) is None
    for value in [*range(20, 0, -1), 3, 50]:
        sequence[0] = value
        population.offer(sequence, value)
    random = np.random.default_rng(0)
    assert {population.draw(random)[0] for _ in range(200)} == {1, 2, 3, 4, 5, 6}


def test_a_walk_improves_a_start_that_is_worse_than_the_incumbent():
    problem = Problem.of(flowshop.generate(40, 10), "makespan")
    search, population, start = new_search(problem), Population(1), np.arange(40)
    search.offer(solve(problem, "neh").sequence, "neh", 1)  # a value that no walk reaches
    steps = ig_steps(search, population=population)
    for _ in range(2):  # the second start ends the walk from the first
        population.add_start(start, value_of(problem, start))
        next(steps)
    improved = population.draw(np.random.default_rng(0))
    assert value_of(problem, improved) < value_of(problem, start)


def test_a_walk_leaves_a_new_start_waiting_only_while_it_holds_the_incumbent():
    problem = Problem.of(flowshop.generate(40, 10), "makespan")
    search, population, start = new_search(problem), Population(1), np.arange(40)
    steps = ig_steps(search, population=population)

    def takes_a_start():
        population.add_start(start, value_of(problem, start))
        next(steps)
        return population.take_start() is None

    assert takes_a_start()
    assert not takes_a_start()
    search.offer(start, "neh", search.value - 1)  # as if another part had got ahead
    assert takes_a_start()
