"""The user's `now` and `freeze`, as times on the shop's clock."""

import re
from contextlib import suppress
from decimal import Decimal
from numbers import Real

from flowshop.core.errors import InputError, shown
from flowshop.core.shop import moments
from flowshop.core.shop.calendar import DATE_DECIMALS, UNITS, Calendar
from flowshop.instances.dates import DateReader

_DURATION = re.compile(rf"(.*?) *({'|'.join(UNITS)})?")


def time_of_now(now: object, calendar: Calendar | None) -> Decimal:
    if now is None:
        raise InputError('previous needs now, such as --now "2027-03-23 10:00", or a number')
    if isinstance(now, str):
        with suppress(InputError):  # it may be a number
            now = DateReader(None, [now]).read(now)
    time = _number(moments.of_one("now", now, "the plan", calendar))
    if time is None:
        raise InputError(f'now must be like "2027-03-23 10:00", or a number, not {shown(now)}')
    return time


def length_of_freeze(freeze: object, calendar: Calendar | None) -> Decimal:
    """Of a number in the shop's unit, or of a text such as "4h"."""
    if freeze is None:
        return Decimal(0)
    match = _DURATION.fullmatch(freeze.strip()) if isinstance(freeze, str) else None
    size, unit = match.groups() if match else (freeze, None)
    length = _number(size)
    if length is None:
        raise InputError(f"freeze must be like 4h, 90min or a number, not {shown(freeze)}")
    if unit is None:
        return length
    if calendar is None:
        raise InputError(f"this shop's times have no unit, so give freeze as a number: {length}")
    return round(length * UNITS[unit][0] / calendar.unit_seconds, DATE_DECIMALS).normalize()


def _number(given: object) -> Decimal | None:
    if isinstance(given, Decimal):
        return moments.number_in(f"{given.normalize():f}")
    if isinstance(given, str | Real) and not isinstance(given, bool):
        return moments.number_in(str(given))
    return None
