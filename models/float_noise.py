"""The number that a user meant by a float in a constraint."""

import math
from decimal import Context, Decimal
from fractions import Fraction

from flowshop.core.errors import InputError
from flowshop.core.limits import MAX_DECIMALS

#: A float holds every decimal of this many digits.
_FLOAT_DIGITS = 15
#: Arithmetic leaves about this much noise in a float, as a share of the numbers that went in.
NOISE = 2e-15
#: A decimal of at most this many digits is too short to lie within the noise by chance.
_SHORT_DIGITS = 13
#: Nor does a fraction with at most this denominator.
_SMALL_DENOMINATOR = 1000


def exact(number: float | Decimal, size: float = 0.0) -> Fraction:
    """A float counts as it prints, unless that is too long to have been typed.

    So 1234567.1234 is itself, 0.1 + 0.2 is 3/10, and 1 / 3 is a third. `size` is that of the
    largest number from which the float may have been worked out.
    """
    if not math.isfinite(number):
        raise InputError(f"a constraint cannot hold the number {number}")
    if isinstance(number, Decimal):
        return Fraction(number)
    if number == int(number):
        return Fraction(int(number))
    printed = Decimal(str(number)).normalize()
    _, digits, exponent = printed.as_tuple()
    if len(digits) <= _FLOAT_DIGITS and -int(exponent) <= MAX_DECIMALS:
        return Fraction(printed)

    value = Fraction(printed)
    noise = NOISE * max(abs(float(number)), size)
    whole_digits = max(printed.adjusted() + 1, 0)
    most_places = min(_SHORT_DIGITS - whole_digits, MAX_DECIMALS)
    simple = [round(value, places) for places in range(most_places + 1)]
    for candidate in [*simple, value.limit_denominator(_SMALL_DENOMINATOR)]:
        if abs(candidate - value) <= noise:
            return candidate
    kept_digits = min(whole_digits + MAX_DECIMALS, _FLOAT_DIGITS)
    return Fraction(Context(prec=kept_digits).plus(printed))
