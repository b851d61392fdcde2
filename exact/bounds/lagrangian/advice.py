"""The bounds from paths, as advice for a certificate's one shortest walk.

That walk is at least as long as the assignment bound and the arc bound under the same masses, if
its multipliers are the duals of their assignment.
"""

import numpy as np

from flowshop.core.evidence import WalkAdvice
from flowshop.core.numbers import Array, Ints


def walk_advice(
    masses: Ints, multipliers: Ints, unit: int, size_weight: int, shift: int
) -> WalkAdvice:
    """From masses for a unit of size, and multipliers in those and in ticks of `2**shift`."""
    rows = masses.tolist()
    rows[0] = [rows[0][-1]] * len(rows[0])  # every path may begin at the first job's release
    return WalkAdvice(
        unit=unit,
        size_weight=size_weight,
        masses=[[mass * size_weight for mass in row] for row in rows],
        multipliers=[multiplier * size_weight << shift for multiplier in multipliers.tolist()],
    )


def assignment_duals(costs: Array) -> tuple[Ints, Ints]:
    """For the rows and the columns: no cost is below their sum, and the cheapest assignment's
    costs equal it. The costs are whole numbers, or infinite."""
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(costs)
    assigned = costs[rows, columns]
    of_columns = np.zeros_like(assigned)
    for _ in range(len(costs) + 1):  # Bellman and Ford's shortest paths
        of_rows = assigned - of_columns[columns]
        lowered = (costs - of_rows[:, None]).min(axis=0)
        if (lowered == of_columns).all():
            break
        of_columns = lowered
    return of_rows.astype(np.int64), of_columns.astype(np.int64)
