"""From whatever names an instance to the instance."""

import os
import warnings
from pathlib import Path
from typing import Any

from flowshop.core.errors import InputError, require_choice
from flowshop.core.instance import Instance
from flowshop.core.limits import check_size
from flowshop.instances.decoding import decode
from flowshop.instances.files import blaming, is_file, read_bytes
from flowshop.instances.json_format import instance_from, parse_json
from flowshop.instances.layouts import Contents, benchmark_contents
from flowshop.instances.reading import Reading, ReadOptions
from flowshop.instances.taillard import taillard, taillard_name


def read(source: Any, **options: Any) -> Instance:
    return warn_of_guesses(read_one(source, ReadOptions(**options)))


def warn_of_guesses(reading: Reading) -> Instance:
    """The instance, with a warning for each choice that its source left open."""
    for guess in reading.guesses:
        warnings.warn(f"{reading.instance.name}: {guess}", stacklevel=3)
    return reading.instance


def as_instance(source: Any) -> Instance:
    """An instance as it is; anything else as `read` takes it."""
    return source if isinstance(source, Instance) else read(source)


def read_one(source: Any, options: ReadOptions) -> Reading:
    """The only instance of a source."""
    label, contents = _contents(source, options)
    with blaming(label):
        if len(contents) > 1:
            first = next(iter(contents))
            choices = f"{label}:1 to {label}:{len(contents)}"
            choices += "" if ":" in first else f", or by name, as in {label}:{first}"
            raise InputError(f"the file holds {len(contents)} instances. Choose one: {choices}")
        return _adjust(next(iter(contents.values()))(), options)


def read_all(source: Any, options: ReadOptions) -> list[Reading]:
    """Every instance of a source."""
    label, contents = _contents(source, options)
    with blaming(label):
        return [_adjust(parse(), options) for parse in contents.values()]


def split_selector(source: str) -> tuple[str, str | None]:
    """`FILE:NAME` as its two parts. A file whose own name has a colon is left whole."""
    path, _, selector = source.rpartition(":")
    if not is_file(source) and (path == "-" or is_file(path)):
        return path, selector
    return source, None


def _contents(source: Any, options: ReadOptions) -> tuple[str, Contents]:
    if isinstance(source, Instance):
        return source.name, {source.name: lambda: Reading(source, ())}
    if not isinstance(source, str | os.PathLike):
        return "the data", {"instance": lambda: Reading(instance_from(source, "instance"), ())}
    path, selector = split_selector(os.fspath(source))
    if not is_file(path) and (name := taillard_name(path)):
        return name, {name: lambda: Reading(taillard(name), ("Taillard's benchmark",))}
    with blaming(path):
        contents = _file_contents(path, options)
        if not contents:
            raise InputError("the file holds no instance")
        return path, contents if selector is None else _select(contents, selector)


def _file_contents(path: str, options: ReadOptions) -> Contents:
    name = "stdin" if path == "-" else os.fsencode(Path(path).stem).decode(errors="replace")
    text, _ = decode(read_bytes(path), options.encoding)
    if text.lstrip().startswith(("{", "[")):
        return {name: lambda: Reading(instance_from(parse_json(text), name), ("JSON",))}
    contents = benchmark_contents(text, name, options)
    if contents is None:
        raise InputError("its layout is not recognised")
    return contents


def _select(contents: Contents, selector: str) -> Contents:
    names = list(contents)
    known = {str(place): name for place, name in enumerate(names, 1)}
    known |= {name.lower(): name for name in names} | {name: name for name in names}
    if selector not in known and selector.isdigit():
        raise InputError(f"there is no instance {selector}: the file holds {len(names)}")
    name = known.get(selector) or known.get(selector.lower())
    name = name or require_choice("instance", selector, names)
    return {name: contents[name]}


def _adjust(reading: Reading, options: ReadOptions) -> Reading:
    instance, changes = reading.instance, dict[str, Any]()
    if options.levels not in (None, instance.levels):
        assert options.levels is not None
        if instance.levels > 1:
            raise InputError(f"it has {instance.levels} levels already; only one can be repeated")
        check_size(instance.n_jobs, instance.n_machines, options.levels)
        changes["times"] = [instance.times.tolist()] * options.levels
    if options.buffer is not None:
        changes["buffer"] = options.buffer
    instance = instance.replace(**changes) if changes else instance
    rule = () if instance.buffer == "unlimited" else (instance.buffer,)
    return reading._replace(instance=instance, notes=reading.notes + rule)
