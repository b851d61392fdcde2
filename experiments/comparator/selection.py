"""The instances of a campaign: names, ranges, files, folders and generated classes."""

import os
import re
from pathlib import Path
from typing import Any

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.shop.shop import Shop
from flowshop.hybrid.parameters import Real, Whole
from flowshop.instances.files import blaming, is_file
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.sets.generator import generate
from flowshop.instances.sets.taillard import taillard_name
from flowshop.instances.sources import read_all

_FLAGS = ("weights", "release", "due")
_NUMBERS = {"count": Whole(1, 10_000), "seed": Whole(0), "setups": Whole(0), "families": Whole(0)}


def select(sources: Any, options: ReadOptions) -> list[Reading]:
    """Every instance that the sources name, once, and under a name of its own."""
    if isinstance(sources, str | os.PathLike | Shop):
        sources = [sources]
    chosen: dict[str, Reading] = {}
    for source in (single for given in sources for single in _expand(given)):
        for reading in read_all(source, options):
            instance = reading.instance
            copy = 1
            while instance.name in chosen and chosen[instance.name].instance != instance:
                copy += 1
                instance = instance.replace(name=f"{reading.instance.name} ({copy})")
            chosen[instance.name] = reading._replace(instance=instance)
    if not chosen:
        raise InputError("there are no instances to compare on")
    return list(chosen.values())


def source_files(sources: list[str]) -> list[str]:
    """The sources, with each folder as its files."""
    return [file for source in sources for file in [*map(str, _files(source))] or [source]]


def _files(source: object) -> list[Path]:
    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):  # noqa: PTH112
        return []
    files = (path for path in sorted(Path(source).iterdir()) if path.is_file())
    others = (".md", ".jsonl", ".png", ".svg", ".pdf", ".html", ".tex")
    return [path for path in files if path.suffix not in others and not path.name.startswith(".")]


def _expand(source: object) -> list[Any]:
    if files := _files(source):
        return files
    if not isinstance(source, str) or is_file(source):
        return [source]
    if match := re.fullmatch(r"(ta\d+)(?:-|\.\.)(?:ta)?(\d+)", source, re.IGNORECASE):
        first, last = (int(str(taillard_name(name))[2:]) for name in (match[1], f"ta{match[2]}"))
        if first > last:
            raise InputError(f"the range {source} runs backwards")
        return [f"ta{number:03}" for number in range(first, last + 1)]
    if match := re.fullmatch(r"(\d{1,9})x(\d{1,9})(?:x(\d{1,9}))?((?:,[^,]+)*)", source):
        with blaming(source):
            jobs, machines, levels = map(int, match.groups("1")[:3])
            return _generated(jobs, machines, levels, match[4].split(",")[1:])
    return [source]


def _generated(jobs: int, machines: int, levels: int, settings: list[str]) -> list[Shop]:
    """A class such as `20x5x3,count=5,weights`."""
    fields: dict[str, Any] = {"count": 10, "seed": 1}
    for name, _, value in (setting.partition("=") for setting in settings):
        require_choice("setting", name, [*_FLAGS, *_NUMBERS, "skips"])
        if name in _FLAGS and value:
            raise InputError(f"{name} takes no value, not {shown(value)}")
        kind = _NUMBERS.get(name, Real(0, 1))
        fields[name] = name in _FLAGS or kind.convert(name, value)
    first = fields.pop("seed")
    count = fields.pop("count")
    return [generate(jobs, machines, levels=levels, seed=first + i, **fields) for i in range(count)]
