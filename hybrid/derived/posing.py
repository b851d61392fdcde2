"""Which form of a problem a method gets."""

from flowshop.core.search import Search
from flowshop.hybrid.derived.buffer_machines import with_buffers_as_machines
from flowshop.hybrid.derived.committed import RelaxedSearch, narrowed, searched_problem
from flowshop.hybrid.method_row import Method


def posed_for(method: Method, search: Search) -> Search:
    """The search that a method is given. It reports to this one."""
    if method.obstacle(searched_problem(search.problem)):
        blocking = with_buffers_as_machines(search.problem)
        assert blocking is not None
        search = RelaxedSearch(search, blocking, log=search.settings.log).sharing_details()
    return narrowed(search)
