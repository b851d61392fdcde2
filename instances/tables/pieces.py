"""Times that depend on a job's quantity: those for one piece, and rates."""

from decimal import Decimal
from typing import Any, NamedTuple

from flowshop.core.errors import InputError
from flowshop.core.numbers import split_decimal
from flowshop.instances.files import blaming
from flowshop.instances.rounding import Rounding


class Rate(NamedTuple):
    """Pieces in a unit of time. It stands for a time until the quantities are known."""

    pieces: Decimal
    place: str  # for messages


def times_for_whole_jobs(fields: dict[str, Any], rounding: Rounding) -> dict[str, Any]:
    """With the times for one piece multiplied by any quantities, and those divided by rates."""
    if "quantities" not in fields:
        return fields

    def for_whole_job(time: object, quantity: object) -> Any:
        if isinstance(time, Rate):
            whole = rounding.number(Decimal(str(quantity)) / time.pieces)
            with blaming(f"{time.place}, {quantity} pieces at a rate of {time.pieces}"):
                split_decimal(whole)
            return whole
        if isinstance(time, list):
            return [for_whole_job(own, quantity) for own in time]
        if isinstance(time, dict):
            return {unit: for_whole_job(own, quantity) for unit, own in time.items()}
        return time and Decimal(str(time)) * Decimal(str(quantity))

    if isinstance(fields["times"][0][0], list):
        levels = fields["times"]
    else:
        levels = [fields["times"]]
    times = [list(map(for_whole_job, level, fields["quantities"])) for level in levels]
    others = {key: value for key, value in fields.items() if key != "quantities"}
    return others | {"times": times}


def rate_in(value: object, place: str) -> Rate:
    if not value:
        raise InputError(f"{place}: at a rate of 0 no piece is made. Leave the cell empty to skip")
    return Rate(Decimal(str(value)), place)
