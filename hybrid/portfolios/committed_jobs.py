"""The `auto` method for committed jobs in a shop with several levels."""

from flowshop.core.search import Search
from flowshop.hybrid.committed import RelaxedSearch
from flowshop.hybrid.lns.same_order import lns
from flowshop.hybrid.portfolios import same_order as portfolio

#: Of the time, for the shop without the commitment. Chosen by hand.
_RELAXED_SHARE = 0.3


def auto(search: Search) -> None:
    """A bound and a start from the shop without the commitment, and then `lns`.

    Its parts grow until one is the whole problem, which proves a small shop.
    """
    sequence, _ = search.begin()
    relaxed = RelaxedSearch(search, time_limit=_RELAXED_SHARE * search.remaining)
    relaxed.offer(sequence, search.found_by)
    portfolio.auto(relaxed)
    search.warm_start = lambda: None
    lns(search)
