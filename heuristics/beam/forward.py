"""Forward beam search with dominance, for one level under any constraints."""

from flowshop.core.problem import Problem
from flowshop.core.scope import BASIC_OBJECTIVES, Scope, basic_without
from flowshop.core.search import Search
from flowshop.heuristics.beam.candidates import fill, new_candidates
from flowshop.heuristics.beam.forward_layer import Tables, make_layer, new_layer, new_tables
from flowshop.heuristics.beam.passes import Pass, Widths, trace_back
from flowshop.heuristics.beam.price_guide import PriceGuide
from flowshop.heuristics.beam.prices import makespan_prices, tardiness_prices
from flowshop.heuristics.beam.regret_guide import RegretGuide
from flowshop.heuristics.beam.styles import ForwardStyle, RegretStyle, TardinessStyle

#: Of the pass and its dominance rule.
SCOPE = Scope(BASIC_OBJECTIVES, basic_without("levels"))

_Style = RegretStyle | ForwardStyle | TardinessStyle


def node_bytes(problem: Problem) -> int:
    """The memory that each unit of width takes."""
    return 32 * problem.m + (17 if problem.linear else 9) * problem.n + 500


def forward_pass(search: Search, widths: Widths, style: _Style) -> Pass:
    """One pass. Returns its best sequence."""
    problem = search.problem
    size = widths.largest
    candidates = new_candidates(2 * size, problem.n)
    tables = new_tables(problem, size)
    layer = new_layer(problem, tables)
    following = new_layer(problem, tables)
    guide = _guide(search, tables, style)
    effort = 6 * problem.m * layer.free.shape[1] + 500
    history = []
    nodes = 1
    for depth in range(problem.n):
        expand = guide.expander(layer, nodes, depth, candidates)
        keep = widths.at(depth)
        yield from fill(candidates, keep + keep // 2, nodes, effort, expand)
        nodes = make_layer(tables, layer, following, candidates, keep)
        history.append((candidates.parents[:nodes].copy(), candidates.moves[:nodes].copy()))
        layer, following = following, layer
    return trace_back(history, int(layer.costs[:nodes].argmin()))


def _guide(search: Search, tables: Tables, style: _Style) -> RegretGuide | PriceGuide:
    problem = search.problem
    if isinstance(style, RegretStyle):
        return RegretGuide(problem, tables, style)
    if isinstance(style, ForwardStyle):
        return PriceGuide(problem, tables, style, makespan_prices(problem, style))
    model, _ = search.incumbent()
    return PriceGuide(problem, tables, style, tardiness_prices(problem, style, model))
