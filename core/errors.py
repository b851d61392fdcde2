"""The errors that bad input raises, and the wording their messages share."""

import difflib
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """An instance, file or argument that cannot be used. The message names the cause."""


class Infeasible(InputError):
    """No schedule keeps the shop's rules, or the constraints that were added to a model."""


class BrokenRule(InputError):
    """A sequence stands for no schedule."""


class NoScheduleFound(TimeoutError):
    """The search has ended without a schedule, and without a proof that there is none."""


def shown(value: object, limit: int = 40) -> str:
    """Quote a user's value for a message, cut to a readable length."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number of over 38 digits"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def listed(things: Iterable[object], most: int = 5) -> str:
    """The first few of some things, and how many more there are."""
    texts = list(map(str, things))
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def require_choice(kind: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`, else raise an error that suggests the nearest."""
    if isinstance(value, str) and value in choices:
        return value
    spelt = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(value)[:80].lower(), list(spelt), n=1)
    hint = f" Did you mean {spelt[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(list(choices)[:40]) + (", ..." if len(choices) > 40 else "")
    raise InputError(f"unknown {kind} {shown(value)}.{hint} Choose from: {listed or 'none'}")


def name_or_number(kind: str, wanted: str, names: list[str]) -> str:
    """The name that `wanted` stands for: itself, in any case, or its place counted from 1."""
    known = {str(place): name for place, name in enumerate(names, 1)}
    known |= {name.lower(): name for name in names} | {name: name for name in names}
    if wanted not in known and wanted.isdigit():
        raise InputError(f"there is no {kind} {wanted[:20]}: the file holds {len(names)}")
    return known.get(wanted) or known.get(wanted.lower()) or require_choice(kind, wanted, names)


def require_whole(name: str, value: object, least: int) -> int:
    """Return `value` as an int if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {shown(value)}")
    return int(value.__index__())
