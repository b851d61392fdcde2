"""Where an earlier plan had each operation."""

from typing import NamedTuple

from flowshop.core.numbers import Ints

#: For an operation that it lacked.
NO_UNIT = -1


class EarlierPlaces(NamedTuple):
    """Both arrays go by operation."""

    unit: Ints
    ahead: Ints  # the operation before it on that unit, or `NO_OPERATION`
