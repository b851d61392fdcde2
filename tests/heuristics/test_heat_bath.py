import itertools

import flowshop
from flowshop.heuristics import heat_bath
from support import SCALES, new_search, optimum, random_problem, values_of


def test_it_finds_small_optima_under_any_basic_rules():
    drawn = (random_problem(seed, "constrained", scales=SCALES) for seed in itertools.count())
    for problem in itertools.islice(filter(heat_bath.SCOPE.covers, drawn), 25):
        search = new_search(problem, iterations=3)
        for _ in itertools.islice(heat_bath.heat_bath_steps(search, 0), 2):
            assert search.value == values_of(problem, search.sequence[None])[0], problem.instance
        assert search.value == optimum(problem), problem.instance


def test_auto_has_it_only_where_there_are_levels():
    for levels in (1, 3):
        shop = flowshop.generate(60, 10, levels=levels, weights=True)
        result = flowshop.solve(shop, "weighted-completion", iterations=30, threads=1)
        assert ("heat bath" in result.details["seconds"]) == (levels > 1)
        assert result.value < result.details["start_value"]
