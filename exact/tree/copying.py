"""Copies of an explorer's state, which is nested named tuples of arrays."""

from typing import Any, TypeVar

import numpy as np
from numba.core import cgutils, types

from flowshop.kernels.lane_type import Emitter, emit, intrinsic
from flowshop.kernels.lanes import aligned

T = TypeVar("T", bound=type)

_NEVER_COPIED: set[type] = set()


def never_copied(kind: T) -> T:
    """Mark a named tuple of which all explorers of a tree use the same one."""
    _NEVER_COPIED.add(kind)
    return kind


def cloned(state: object) -> Any:
    """A copy, but for the parts that are `never_copied`."""
    if isinstance(state, np.ndarray):
        copy = aligned(state.shape, state.dtype)
        copy[...] = state
        return copy
    if isinstance(state, tuple) and type(state) not in _NEVER_COPIED:
        return type(state)(*map(cloned, state))
    return state


@intrinsic
def copy_arrays(_: Any, source: Any, target: Any) -> Any:
    """What `cloned` does, inside a kernel, into an earlier clone."""

    def copy(e: Emitter, kind: Any, *pair: Any) -> None:
        is_tuple = isinstance(kind, types.BaseTuple)
        if is_tuple and getattr(kind, "instance_class", None) not in _NEVER_COPIED:
            for place, part in enumerate(kind):
                copy(e, part, *(e.builder.extract_value(one, place) for one in pair))
        elif isinstance(kind, types.Array):
            old, new = (e.context.make_array(kind)(e.context, e.builder, array) for array in pair)
            cgutils.raw_memcpy(e.builder, new.data, old.data, old.nitems, old.itemsize)

    return types.none(source, target), emit(lambda e: copy(e, source, *e.values))
