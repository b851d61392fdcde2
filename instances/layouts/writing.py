"""A shop as a text in one of the benchmark layouts, which are what other programs read."""

from collections.abc import Iterable
from typing import Any

from flowshop.core.errors import InputError, listed
from flowshop.core.shop.shop import Shop, scaled_of

#: The keys of a shop's JSON that hold no numbers of their own. A layout has no place for them.
_LABELS = frozenset(("format", "name", "jobs", "machines", "families"))
#: Beside the times, a layout holds one of these groups of keys.
_GROUPS = (
    {"lines"},
    {"due", "weights"},
    {"setups", "family_setups"},
    {"parallel", "order"},
)


def layout_obstacle(shop: Shop) -> str | None:
    """What about a shop no layout can hold, if anything."""
    document = shop.to_dict()
    keys = {key for key, value in document.items() if value is not None and value != "unlimited"}
    keys -= {*_LABELS, "times"}
    scaled = scaled_of(shop)
    if shop.levels > 1 or not scaled.visits.all() or any(scaled.stages.names):
        return "levels, skips or unequal machines"
    if scaled.lacks_some_due_dates or (scaled.due is not None and scaled.due.min() < 0):
        return "missing or negative due dates"
    if shop.setups is not None and shop.setups.diagonal(axis1=1, axis2=2).any():
        return "setups before a machine's first job"
    if keys == {"order"}:
        return "free order without parallel machines"
    if any(keys <= group for group in _GROUPS):
        return None
    return listed(sorted(keys), 10) + " together" * (len(keys) > 1)


def layout_text(shop: Shop) -> str:
    """The size, and for each job its pairs of machine and time. It keeps no names."""
    if obstacle := layout_obstacle(shop):
        raise InputError(f"no plain layout holds {obstacle}. Save the shop as .json")
    times = shop.times.tolist()
    rows: list[Iterable[Any]] = [(shop.n_jobs, shop.n_machines)]
    if shop.order == "free":
        rows += [shop.parallel, *times]
    else:
        rows += [(shop.lines,)] if shop.lines > 1 else []
        rows += [[number for pair in enumerate(own) for number in pair] for own in times]
    if shop.due is not None or shop.weights is not None:
        due = [0] * shop.n_jobs if shop.due is None else shop.due.tolist()
        weights = [1] * shop.n_jobs if shop.weights is None else shop.weights.tolist()
        rows += [("Reldue",), *((-1, date, -1, weight) for date, weight in zip(due, weights))]
    if shop.setups is not None:
        rows.append(("SSD",))
        for k, matrix in enumerate(shop.setups.tolist()):
            rows += [(f"M{k}",), *matrix]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)
