"""The options for the rules of real lines: waits, buffers, downtime and the like.

They add to what a source says, and win where both name the same machines.
"""

import datetime
import re
from collections.abc import Sequence
from typing import Any

from flowshop.core.errors import listed
from flowshop.core.rules.buffer import BUFFERS
from flowshop.core.rules.waits import limits_in, wait_entry
from flowshop.core.shop.downtime import periods_in
from flowshop.core.shop.fields import is_list
from flowshop.core.shop.machine_hours import in_one_text
from flowshop.core.shop.naming import ALL, entries_of, named_entries, named_values
from flowshop.core.shop.shop import Shop
from flowshop.instances.dates import DateReader, is_typed_date
from flowshop.instances.files import blaming
from flowshop.instances.notes import Note, Topic
from flowshop.instances.reading import ReadOptions
from flowshop.instances.tables.headings import machine_called

Fields = dict[str, Any]

#: The fields that these options change.
LINE_FIELDS = ("wait", "buffer", "down", "overtime", "no_pause", "unattended", "no_idle")
#: As in "2027-03-06 07:00-12:00".
_DAY_AND_SPANS = re.compile(
    r"(.+?)[ T]([0-9]{1,2}(?::[0-9]{2})? ?[-–] ?[0-9]{1,2}(?::[0-9]{2})?(?:,.*)?)"
)
#: As in "2027-03-06 07:00..12:00".
_WITHIN_DAY = re.compile(r"(.+?)[ T]([0-9]{1,2}:[0-9]{2}) ?(?:[-–]|\.\.) ?([0-9]{1,2}:[0-9]{2})")


def line_fields(fields: Fields, options: ReadOptions, machines: Sequence[str]) -> Fields:
    """Of the `LINE_FIELDS`, those that the options change."""
    changes: Fields = {}
    if options.wait is not None:
        changes["wait"] = _waits(
            fields.get("wait"), _spelt(named_values(options.wait), machines), machines
        )
    if options.buffer is not None:
        changes["buffer"] = _buffer(fields.get("buffer"), options.buffer, machines)
    if options.down is not None:
        given = [(name, one) for name, own in named_values(options.down) for one in periods_in(own)]
        with blaming("--down"):
            periods = [(name, _period(period, options)) for name, period in _spelt(given, machines)]
        known = [
            (name, one) for name, own in named_values(fields.get("down")) for one in periods_in(own)
        ]
        changes["down"] = _grouped(overridden(known, periods))
    if options.overtime is not None:
        with blaming("--overtime"):
            entries = [
                (name, _overtime(entry, options)) for name, entry in named_entries(options.overtime)
            ]
        entries = overridden(named_entries(fields.get("overtime")), _spelt(entries, machines))
        changes["overtime"] = [in_one_text(*entry) for entry in entries]
    for field in ("no_pause", "unattended", "no_idle"):
        if (names := getattr(options, field)) is not None:
            spelt = [spelt_as_in(str(name), machines) for name in entries_of(names)]
            changes[field] = list(dict.fromkeys([*entries_of(fields.get(field)), *spelt]))
    return changes


def overridden(known: list[tuple[str, Any]], given: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """The given entries, after the known ones of any other names."""
    names = {name.casefold() for name, _ in given}
    return [entry for entry in known if entry[0].casefold() not in names] + given


def spelt_as_in(name: str, machines: Sequence[str]) -> str:
    """One name, or several between commas, in any case."""
    if name in machines:
        return name
    names = (machine_called(part.strip(), machines) for part in name.split(","))
    return ",".join(ALL if one.lower() == ALL and one not in machines else one for one in names)


def line_notes(instance: Shop) -> list[Note]:
    """So that a user sees how each rule was taken."""
    machine_notes = {
        "waits": [
            f"{_in_words(entry)} after {name}" for name, entry in (instance.wait or {}).items()
        ],
        "places": _places(instance.buffer),
        "setups for each operation on": list(instance.setup or ()),
        "down": [
            f"{name} {_through(*ends)}"
            for name, own in (instance.down or {}).items()
            for ends in own
        ],
        "no pause on": instance.no_pause,
        "unattended": instance.unattended,
        "no idle time on": instance.no_idle,
    }
    notes = [
        Note(Topic.MACHINES, f"{what} {listed(own, 8)}")
        for what, own in machine_notes.items()
        if own
    ]
    if instance.buffer in BUFFERS[1:]:
        notes.append(Note(Topic.MACHINES, instance.buffer))
    if instance.overtime:
        notes.append(Note(Topic.CALENDAR, f"overtime {listed(instance.overtime)}"))
    if count := sum(time is not None for time in instance.deadline or ()):
        notes.append(Note(Topic.JOBS, f"{count} with a hard deadline"))
    if instance.after:
        notes.append(Note(Topic.JOBS, f"{len(instance.after)} after others"))
    return notes


def _spelt(entries: list[tuple[str, Any]], machines: Sequence[str]) -> list[tuple[str, Any]]:
    return [(spelt_as_in(name, machines), value) for name, value in entries]


def _grouped(entries: list[tuple[str, Any]]) -> dict[str, list[Any]]:
    grouped: dict[str, list[Any]] = {}
    for name, value in entries:
        grouped.setdefault(name, []).append(value)
    return grouped


def _stages_in(name: str, machines: Sequence[str]) -> list[str]:
    return [name] if name in machines else name.split(",")


def _waits(known: object, given: list[tuple[str, Any]], machines: Sequence[str]) -> Fields:
    """A least wait and a greatest may come from two places, and then both hold."""
    waits = {
        stage: own for name, own in named_values(known) for stage in _stages_in(name, machines)
    }
    for name, value in sorted(given, key=lambda entry: entry[0] != ALL):
        for stage in [ALL, *waits] if name == ALL else _stages_in(name, machines):
            waits[stage] = _joined(waits.get(stage, waits.get(ALL)), value, stage)
    return waits


def _joined(known: Any, given: Any, stage: str) -> Any:
    if known is None or (is_list(known) and is_list(given) and len(known) != len(given)):
        return given
    if is_list(known) or is_list(given):
        count = len(known if is_list(known) else given)
        pairs = zip(*(own if is_list(own) else [own] * count for own in (known, given)))
        return [_joined(old, new, stage) for old, new in pairs]
    pairs = zip(limits_in(known, stage), limits_in(given, stage))
    return wait_entry(*(old if new is None else new for old, new in pairs))


def _buffer(known: Any, given: Any, machines: Sequence[str]) -> Any:
    entries = _spelt(named_values(given), machines)
    if [name for name, _ in entries] == [ALL]:
        (value,) = entries_of(entries[0][1])
        return value
    before = {"unlimited": None, "no-wait": None, "blocking": 0}.get(str(known), known)
    entries = overridden(named_values(before), entries)
    return {stage: count for name, count in entries for stage in _stages_in(name, machines)}


def _period(period: Any, options: ReadOptions) -> Any:
    """With its dates as a user may type them."""
    if not isinstance(period, str):
        return period
    ends = [end.strip() for end in period.split("..")]
    if match := _WITHIN_DAY.fullmatch(period.strip()):
        ends = [f"{match[1]} {time}" for time in match.group(2, 3)]
    dates = DateReader(options.dates, ends)
    if not any(is_typed_date(end.lower()) for end in ends):
        return period
    return [dates.read(end) if is_typed_date(end.lower()) else end for end in ends]


def _overtime(entry: Any, options: ReadOptions) -> Any:
    match = _DAY_AND_SPANS.fullmatch(entry.strip()) if isinstance(entry, str) else None
    if match is None:
        return entry
    return f"{DateReader(options.dates, [match[1]]).read(match[1])} {match[2]}"


def _in_words(entry: object) -> str:
    return "by job" if is_list(entry) else str(entry)


def _places(buffer: Any) -> list[str]:
    if isinstance(buffer, dict):
        return [f"{count} after {name}" for name, count in buffer.items()]
    return [] if isinstance(buffer, str) else [f"{buffer} after each stage"]


def _through(start: Any, end: Any) -> str:
    if not isinstance(start, str):
        return f"{start}..{end}"
    dates = [datetime.datetime.fromisoformat(text) for text in (start, end)]
    texts = [
        f"{date:%a %Y-%m-%d}" + f" {date:%H:%M}" * ("T" in text)
        for date, text in zip(dates, (start, end))
    ]
    return " to ".join(dict.fromkeys(texts))
