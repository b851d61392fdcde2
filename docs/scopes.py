"""Writes the table of scopes.md from the scopes in the code. Run it after changing one."""

from pathlib import Path

from flowshop.core.scope import (
    BASIC_CONSTRAINTS,
    BASIC_OBJECTIVES,
    FREE_ORDER_CONSTRAINTS,
    LOWERED_CONSTRAINTS,
    MODEL_OBJECTIVES,
    SUMS,
    Scope,
)
from flowshop.hybrid.bounding.bound_table import BOUNDS
from flowshop.hybrid.methods import METHODS

PAGE = Path(__file__).with_suffix(".md")
HEADING = "| Methods | Bounds | Objectives | Rules |\n|---|---|---|---|\n"
#: Users cannot name these, or they only refine another.
UNNAMED = {"added", "last families", "no-idle last", "unequal lines"}
OBJECTIVE_GROUPS = {"all": MODEL_OBJECTIVES, "makespan, sums": BASIC_OBJECTIVES, "sums": SUMS}
RULE_GROUPS = {
    "all": LOWERED_CONSTRAINTS,
    "*overtaking*": FREE_ORDER_CONSTRAINTS,
    "*basic*": BASIC_CONSTRAINTS,
}


def in_words(names: tuple[str, ...], groups: dict[str, tuple[str, ...]]) -> str:
    """With the first group that it has wholly in the place of that group's names."""
    left = [name for name in dict.fromkeys(names) if name not in UNNAMED]
    for word, group in groups.items():
        if set(group) - UNNAMED <= set(left):
            return ", ".join([word, *(name for name in left if name not in group)])
    return ", ".join(left) or "none"


def cells_of(scope: Scope) -> tuple[str, str]:
    rules = in_words(scope.constraints, RULE_GROUPS)
    if scope.needs is not None:
        rules += f"; needs {scope.needs}"
    return in_words(scope.objectives, OBJECTIVE_GROUPS), rules


def table() -> str:
    rows: dict[tuple[str, str], tuple[list[str], list[str]]] = {}
    scopes = [
        (0, method.name, variant["scope"])
        for method in METHODS.values()
        for variant in (vars(method), method.under_free_order, method.on_lines)
        if "scope" in variant
    ]
    scopes += [(1, bound.name, bound.scope) for bound in BOUNDS.values()]
    for column, name, scope in scopes:
        for alternative in scope:
            names = rows.setdefault(cells_of(alternative), ([], []))[column]
            names += [f"`{name}`"] * (f"`{name}`" not in names)
    lines = (
        f"| {' '.join(methods)} | {' '.join(bounds)} | {objectives} | {rules} |\n"
        for (objectives, rules), (methods, bounds) in rows.items()
    )
    return HEADING + "".join(lines)


def page_text() -> str:
    return PAGE.read_text(encoding="utf-8").partition(HEADING)[0] + table()


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8")
