"""How far a search that cools down has come."""

from collections.abc import Iterator

from flowshop.core.search import Search
from flowshop.kernels.lane_shop import SLICE_SECONDS


def progress_of_slices(
    search: Search, seconds: float, slice_seconds: float = SLICE_SECONDS
) -> Iterator[float]:
    """Before each slice, the share of these seconds that has passed. Iterations count slices."""
    began = search.elapsed
    slices = 0
    passed = 0.0
    while passed < seconds:
        yield passed / seconds
        slices += 1
        is_counted = search.settings.iterations is not None
        passed = slices * slice_seconds if is_counted else search.elapsed - began
