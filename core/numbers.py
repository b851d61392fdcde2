"""Exact conversion between the user's decimal numbers and the integers that solvers use."""

from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowshop.core.errors import InputError, shown
from flowshop.core.limits import MAX_DECIMAL_MAGNITUDE, MAX_DECIMALS, MAX_MAGNITUDE

Number = int | float
Ints = NDArray[np.int64]
Array = NDArray[Any]

#: A float prints with so many digits when arithmetic has left noise in it.
_NOISY_DIGITS = range(15, 18)
#: It then stands for a number of at most this many digits, if one is near.
_CLEAN_DIGITS = 10
#: How near that has to be, as a share of its size.
_NOISE = Decimal("1e-13")
_ROUND_HINT = "Use --round N, or read(..., round=N), to round all numbers to N decimals"


class Exact(NamedTuple):
    """Decimals as `digits / 10**places`. Missing entries have digits 0."""

    digits: Ints
    places: int
    present: NDArray[np.bool_]

    @property
    def scale(self) -> int:
        return 10**self.places

    def scaled(self, scale: int) -> Ints:
        """The same numbers as read-only integers in units of `1 / scale`."""
        return in_finer_units(self.digits, self.scale, scale)


def in_finer_units(numbers: Ints, scale: int, finer_scale: int) -> Ints:
    """From units of `1 / scale` to those of `1 / finer_scale`. Both are powers of ten."""
    factor = finer_scale // scale
    if finer_scale > 1 and int(abs(numbers).max(initial=0)) * factor >= MAX_DECIMAL_MAGNITUDE:
        raise _too_many_digits(places=len(str(finer_scale)) - 1)
    return frozen(numbers * factor)


def ceil_div(dividend: Any, divisor: Any) -> Any:
    """The quotient rounded up, exactly. For integers, and for arrays of them."""
    return -(-dividend // divisor)


def frozen(array: Array) -> Array:
    """Mark an array read-only, and return it."""
    array.flags.writeable = False
    return array


def to_exact(values: Array, place: Callable[..., str], *, allow_none: bool = False) -> Exact:
    """Check and convert an array of numbers. `place(*index)` names an entry in a message."""
    present = np.ones(values.shape, dtype=bool)
    if values.dtype == object and set(map(type, values.flat)) == {int}:
        if values.min() >= 0 and values.max() < MAX_MAGNITUDE:
            return Exact(values.astype(np.int64), 0, present)
    elif values.dtype.kind in "iu" and values.min() >= 0 and values.max() < MAX_MAGNITUDE:
        return Exact(values.astype(np.int64), 0, present)

    parts: list[tuple[int, int]] = []
    seen: dict[tuple[type, Any], tuple[int, int]] = {}
    for position, value in enumerate(values.flat):
        if value is None and allow_none:
            present.flat[position] = False
            value = 0
        try:
            key = (type(value), value)
            if key not in seen:
                seen[key] = split_decimal(value)
            parts.append(seen[key])
        except (InputError, TypeError) as error:
            if isinstance(error, InputError):
                cause = str(error)
            else:
                cause = f"{shown(value)} is not a number"
            where = place(*map(int, np.unravel_index(position, values.shape)))
            raise InputError(f"{where}: {cause}") from None
    places = max(own for _, own in seen.values())
    digits = [number * 10 ** (places - own) for number, own in parts]
    if places and max(digits) >= MAX_DECIMAL_MAGNITUDE:
        raise _too_many_digits(places)
    return Exact(np.array(digits, dtype=np.int64).reshape(values.shape), places, present)


def split_decimal(value: object) -> tuple[int, int]:
    """Return `(digits, places)` of one non-negative number. A float counts as it prints.

    Noise in its last digits, as in 0.30000000000000004, is dropped.
    """
    if isinstance(value, bool | np.bool_ | np.timedelta64):
        raise InputError(f"{shown(value)} is not a number")
    if isinstance(value, int | np.integer):
        number = Decimal(int(value))
    elif isinstance(value, float | np.floating):
        number = Decimal(str(value))
    elif isinstance(value, Fraction):
        number = Decimal(value.numerator) / Decimal(value.denominator)
    elif isinstance(value, Decimal):
        number = value
    else:
        raise InputError(f"{shown(value)} is not a number")
    if not number.is_finite():
        raise InputError(f"{shown(value)} is not a finite number")
    if number < 0:
        raise InputError(f"{shown(value)} is negative")
    if number >= MAX_MAGNITUDE:
        raise InputError(f"{shown(value)} is too large: the limit is 2^61, about 2.3e18")
    number = _without_noise(number)
    if number == 0 or number.adjusted() >= -MAX_DECIMALS:
        numerator, denominator = number.as_integer_ratio()
        for places in range(MAX_DECIMALS + 1):
            if 10**places % denominator == 0:
                return numerator * 10**places // denominator, places
    raise InputError(f"{shown(value)} has more than {MAX_DECIMALS} decimals. {_ROUND_HINT}")


def _without_noise(number: Decimal) -> Decimal:
    """The short number that a long one stands for, if the long one could not be used as it is."""
    _, digits, exponent = number.as_tuple()
    decimals = -int(exponent)
    usable = decimals <= 0 or (decimals <= MAX_DECIMALS and len(digits) <= 15)
    if usable or len(digits) not in _NOISY_DIGITS:
        return number
    clean = Context(prec=_CLEAN_DIGITS).plus(number)
    return clean if abs(clean - number) <= _NOISE * number else number


def to_units(scaled: int, scale: int) -> Number:
    """One integer back in the user's units: an int where it is whole."""
    whole, rest = divmod(int(scaled), scale)
    return int(scaled) / scale if rest else whole


def array_to_units(scaled: Ints, scale: int) -> Array:
    """A read-only array back in the user's units."""
    return scaled if scale == 1 else frozen(scaled / scale)


def with_gaps(values: Array, present: NDArray[np.bool_]) -> Array:
    """With None wherever an entry is missing. An array without gaps keeps its type."""
    if present.all():
        return values
    return frozen(np.where(present, values.astype(object), np.array(None)))


def _too_many_digits(places: int) -> InputError:
    return InputError(
        f"with {places} decimals the largest number needs more than 15 digits. "
        f"{_ROUND_HINT}, or use a larger unit"
    )
