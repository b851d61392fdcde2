"""Masses of paths as integers, so that a bound can be proved from them without rounding."""

import numpy as np

from flowshop.core.numbers import Array, Ints

#: The mass of one whole path.
PATH_BITS = 16
PATH = 2**PATH_BITS


def in_path_units(values: Array, least: int, most: int) -> Ints:
    """Any floats as integers within limits."""
    return np.clip(np.nan_to_num(np.rint(values * PATH)), least, most).astype(np.int64)


def whole_masses(masses: Array, summed: bool, sinks: bool) -> Ints:
    """Masses `[state, up to a row]` near to any given ones, which paths can really have.

    No unit of size sends more than one path. From one state to the next a path stays on its row or
    goes on to a later one, unless it `sinks` to the machine before.
    """
    states = len(masses) - 1
    last = masses.shape[1] - 1
    shares = in_path_units(-np.diff(masses[:, last]), 0, PATH)
    if not summed:
        shares = np.r_[np.zeros(states - 1, dtype=np.int64), PATH]
    totals = np.r_[shares[::-1].cumsum()[::-1], 0]
    whole = np.maximum.accumulate(in_path_units(masses, 0, states * PATH), axis=1)
    whole = np.minimum(whole, totals[:, None])
    whole[:, last] = totals
    limiting_row = np.arange(last + 1)
    if sinks:
        limiting_row[1:last] += 1
    for state in range(1, states + 1):
        np.minimum(whole[state], whole[state - 1, limiting_row], out=whole[state])
    return whole
