"""Values that a file or a program claims for a sequence. The tables use the true ones."""

import re
from decimal import Decimal

from flowshop.core.numbers import Number
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.timing.schedule import Schedule

#: By objective, or under "value" for that of the run.
Claims = dict[str, str]

#: By their names without punctuation.
_FIGURES = {
    **{objective.replace("-", ""): objective for objective in OBJECTIVES},
    "cmax": "makespan",
    "totalflowtime": "flowtime",
    "totaltardiness": "tardiness",
    **dict.fromkeys(("value", "objectivevalue", "cost", "fitness"), "value"),
}


def figure_called(name: str) -> str | None:
    """The key of the `Claims` that a heading stands for, if any."""
    return _FIGURES.get(re.sub(r"[\W_]", "", name.lower()))


def wrong_claims(
    claims: Claims, schedule: Schedule, objective: str
) -> dict[str, tuple[str, Number]]:
    """What is claimed and what the schedule has, for each figure on which they differ."""
    wrong = {}
    for figure, claimed in claims.items():
        actual = schedule.values.get(objective if figure == "value" else figure)
        if actual is not None and not _agrees(claimed, actual):
            wrong[figure] = claimed, actual
    return wrong


def _agrees(claimed: str, actual: Number) -> bool:
    """Up to the last decimal that the claim shows, and a float's noise."""
    try:
        number = Decimal(claimed.replace(",", "."))
        last_place = Decimal(10) ** min(int(number.as_tuple().exponent), 0)
        error = abs(number - Decimal(str(actual)))
    except (ArithmeticError, ValueError):
        return False
    return error <= last_place / 2 or (last_place < 1 and error <= 1e-12 * actual)
