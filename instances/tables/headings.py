"""What the usual headings mean. Their words are in `headings.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path

#: The roles of the columns that say something of a job, other than its times.
FACTS = ("weight", "release", "due", "family", "quantity", "deadline")
#: Those that say something of a job at one stage.
STAGE_FACTS = ("setup", "wait", "max-wait")
#: What a user can call a column. A "machine" is one machine's times; a "stage" names machines.
ROLES = (
    "job", "machine", "weight", "release", "due", "family", "level", "ignore",
    "stage", "time", "step", "from", "to", "quantity", "unit", "rate",
    "deadline", "after", "product", *STAGE_FACTS,
)  # fmt: skip

_FILE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _lists(section: str) -> dict[str, frozenset[str]]:
    return {name: frozenset(words.split()) for name, words in _FILE[section].items()}


def _meanings(section: str) -> dict[str, str]:
    """The name of the list that each word of a section is in."""
    return {word: name for name, words in _lists(section).items() for word in words}


def _any_of(section: str, name: str) -> str:
    """As a pattern."""
    return "|".join(_FILE[section][name].split())


_FILLERS = frozenset(_FILE["fillers"].split())
_ROLE = _meanings("roles")
_LETTER = _meanings("letters")
_UNIT = _meanings("units")
_STAGE_FACT = _meanings("stage_facts")
_ANYWHERE = _lists("anywhere")
_ENDINGS = _lists("endings")
_PHRASES = _lists("phrases")
_NOT_TIME = _lists("measures")["not_time"]
_MONEY = _lists("measures")["money"]
_MACHINE_COUNT = re.compile(
    rf"({_any_of('machine_count', 'before')})?(of)?({_any_of('machine_count', 'machines')})"
    rf"((per|at|in)(each)?stage|count)?|{_any_of('machine_count', 'alone')}"
)
_MACHINE = re.compile(
    r"(p|t|time|proc|processing)?(time)?(on)?"
    rf"({_any_of('numbered', 'machine')}|(?<=[ptec]))\d+(time)?"
)
_JOB = re.compile(rf"({_any_of('numbered', 'job')})(\d+|(?<=job)[a-z])")
_IN_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
#: The word before "/" or "per", and the one after.
_PER = re.compile(r"([^\W_]*) ?(?:/|(?<![^\W_])per )\W*([^\W_]+)")
_LETTER_SUFFIX = re.compile(r"_([a-z])$")
#: Only so many characters of a heading are looked at.
_LONGEST = 200


def role_of(heading: str) -> str | None:
    """What a heading says of its column, if anything: one of the roles in the file of words."""
    words = _words(heading)
    if heading.strip() == "#" or words[:1] == ["unnamed"]:
        return "index"
    words = words[:1] + [word for word in words[1:] if word not in _UNIT and word != "in"]
    telling = [word for word in words if word not in _FILLERS]
    for candidate in (words, telling, [] if telling else words[:1]):
        if role := _ROLE.get("".join(candidate)):
            return role
    # In a longer heading, a telling word is enough to keep the column from being a machine.
    found = [_ROLE.get(word) for word in words if len(word) > 2]
    for role in ("total", "due", "weight", "release"):
        if role in found:
            numbered = any(word.isdigit() for word in words)
            return role if role in ("total", "due") and not numbered else "doubt"
    is_moment = len(words) > 1 and words[-1] in _ENDINGS["moment"]
    if is_moment or _ANYWHERE["no_machine"] & set(words):
        return "doubt"
    return None


def role_of_letter(heading: str) -> str | None:
    """`w`, `r` or `d`, which mean something only beside numbered machines."""
    return _LETTER.get(_joined(heading).removesuffix("i"))


def mentions(topic: str, heading: str) -> bool:
    """Whether a heading has a word of one of the lists `anywhere`, such as "wait"."""
    return not _ANYWHERE[topic].isdisjoint(_words(heading))


def is_phrase(topic: str, text: str) -> bool:
    """Whether a whole text is in one of the lists `phrases`, such as "unit"."""
    return _joined(text) in _PHRASES[topic]


def units_of(headings: Sequence[str]) -> list[str | None]:
    """The unit of time in each of a table's headings.

    `_h` and `_d` are units, unless another heading ends like `_a`: then they tell machines apart.
    """
    suffixes = [_LETTER_SUFFIX.search(heading) for heading in headings]
    letters = [suffix[1] if suffix and suffix[1] not in "ij" else "" for suffix in suffixes]
    if not all(letter in _UNIT for letter in letters if letter):
        return list(map(_unit_of, headings))
    return [_unit_of(heading) or _UNIT.get(letter) for heading, letter in zip(headings, letters)]


def _unit_of(heading: str) -> str | None:
    """As in `Drill (min)`, `Lathe_hr`, `run_hours_per_unit` or `Fill (pcs/h)`."""
    per = _PER.search(_spaced(heading))
    if per and (is_rate(heading) or (per[1] in _UNIT and per[2] not in _UNIT)):
        return _UNIT.get(per[1]) or _UNIT[per[2]]
    in_brackets = map(unit_called, _IN_BRACKETS.findall(heading[:_LONGEST]))
    words = _words(heading)
    if len(words) > 1 and words[0] == "min":  # the least of something
        words = words[1:]
    in_words = (_UNIT[word] for word in words if word in _ANYWHERE["unit"])
    return next(filter(None, [*in_brackets, *in_words]), None)


def unit_called(text: str) -> str | None:
    """The unit that a text such as `min` or `[h]` names."""
    return _UNIT.get(_bare(text).removeprefix("in "))


def is_other_measure(text: str) -> bool:
    """Such as `pcs` or `(%)`."""
    return _bare(text) in _NOT_TIME or _bare(text).partition("/")[0] in _MONEY


def is_rate(heading: str) -> bool:
    """Whether it counts pieces in a unit of time, as `Fill (pcs/h)` and `units_per_hour` do."""
    per = _PER.search(_spaced(heading))
    if per is None or per[1] in (*_UNIT, *_MONEY, "") or per[2] not in _UNIT:
        return False
    is_in_brackets = any(_PER.search(_spaced(part)) for part in _IN_BRACKETS.findall(heading))
    # In "Saw/h" the stroke may just set off the unit.
    return is_in_brackets or "/" not in per[0] or per[1] in _NOT_TIME


def holds_no_times(heading: str) -> bool:
    """Such as `Batch size`, `Operators` or `Yield (%)`, which would make a poor machine."""
    words = _words(heading)
    measures = _IN_BRACKETS.findall(heading[:_LONGEST])
    if "%" in heading[-2:] or any(map(is_other_measure, measures)) or is_phrase("count", heading):
        return True
    if words[-2:-1] == ["to"]:  # as in "Cut to size"
        return False
    is_number_of = words[:2] in (["number", "of"], ["no", "of"]) or words[:1] == ["anzahl"]
    return is_number_of or not _ENDINGS["count"].isdisjoint(words[-1:])


def names_a_wait(heading: str) -> bool:
    """Such as `Wait time` or `Transport`."""
    return mentions("wait", heading) or is_phrase("wait", heading)


def stage_named_in(heading: str, stages: Sequence[str]) -> str | None:
    """As "Saw" is in "Saw setup". Of several, the longest."""
    words = f" {' '.join(_words(heading))} "
    named = [
        s for s in stages if s != heading and _words(s) and f" {' '.join(_words(s))} " in words
    ]
    return max(
        (stage for stage in named if role_for_stage(stage, None) is None), key=len, default=None
    )


def role_for_stage(heading: str, stage: str | None) -> str | None:
    """One of the `STAGE_FACTS`, if the heading says no more than that and the stage's name."""
    words = [word for word in _words(heading) if word not in _words(stage or "")]
    words = words[:1] + [word for word in words[1:] if word not in _UNIT]
    # "Wait time" alone has to be confirmed: it may be a step of its own.
    if stage is not None or words != ["wait", "time"]:
        words = [
            word
            for word in words
            if word not in ("time", "times", "after", "on", "at", "for", "in")
        ]
    return _STAGE_FACT.get("".join(words))


def numbers_steps(heading: str) -> bool:
    """Such as `operation_sequence` or `Routing step`. Only a table of operations has these."""
    telling = [word for word in _words(heading) if word not in _FILLERS]
    if len(telling) > 1 and telling[-1] in _ENDINGS["order"]:
        telling.pop()
    joined = "".join(telling)
    return _ROLE.get(joined) == "step" or joined in _PHRASES["step"]


def names_a_machine(heading: str) -> bool:
    """Such as `M1`, `Machine_2` or `p_machine3`."""
    return bool(_MACHINE.fullmatch(_joined(heading)))


def counts_machines(text: str) -> bool:
    """Such as `Machines`, `Number of machines` or `machines_per_stage`."""
    return bool(_MACHINE_COUNT.fullmatch(_joined(text)))


def names_a_job(heading: str) -> bool:
    """Such as `J1` or `Job 2`."""
    return bool(_JOB.fullmatch(_joined(heading)))


def machine_called(name: str, machines: Sequence[str]) -> str:
    """The machine that a name stands for in any case, as "saw" does for "Saw (min)".

    If there is none, or several, the name comes back as it is.
    """
    if name in machines:
        return name

    def spellings(machine: str) -> set[str]:
        if _unit_of(machine):
            without_unit = _IN_BRACKETS.sub("", machine).strip()
        else:
            without_unit = machine
        return {machine.casefold(), without_unit.casefold()}

    found = [machine for machine in machines if str(name).casefold() in spellings(machine)]
    return found[0] if len(found) == 1 else name


def _bare(text: str) -> str:
    return text.lower().strip("()[]. ")


def _joined(heading: str) -> str:
    return "".join(_words(heading))


def _spaced(heading: str) -> str:
    """In lower case and without accents, with a space where an underscore or a capital was."""
    heading = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading[:_LONGEST])
    letters = unicodedata.normalize("NFKD", heading)
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).casefold()


def _words(heading: str) -> list[str]:
    """Without what stands in brackets."""
    return re.findall(r"[^\W\d_]+|\d+", _spaced(_IN_BRACKETS.sub(" ", heading[:_LONGEST])))
