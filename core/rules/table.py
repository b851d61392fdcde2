"""The table of rules. A new one is a file in this folder, and one entry here."""

from collections.abc import Iterable

from flowshop.core.rules.after import After
from flowshop.core.rules.availability import Availability
from flowshop.core.rules.buffer import Buffer
from flowshop.core.rules.closures import ClosedMachines
from flowshop.core.rules.commitment import Commitment
from flowshop.core.rules.deadlines import Deadlines
from flowshop.core.rules.no_idle import NoIdle
from flowshop.core.rules.own_setups import OwnSetups
from flowshop.core.rules.release import Release
from flowshop.core.rules.rule import OneRule, Rule
from flowshop.core.rules.setups import Setups
from flowshop.core.rules.waits import Waits

#: In the order in which they enter a shop's digest, so add new ones at the end.
RULES: list[type[Rule]] = [
    Release, Setups, Buffer, Availability, Commitment, ClosedMachines, Waits, Deadlines, After,
    OwnSetups, NoIdle,
]  # fmt: skip


def rule_fields() -> list[str]:
    return [field for kind in RULES for field in kind.FIELDS]


def find_rule(rules: Iterable[Rule], kind: type[OneRule]) -> OneRule | None:
    """A shop has at most one of each."""
    return next((rule for rule in rules if isinstance(rule, kind)), None)
