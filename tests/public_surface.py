"""Every public name, argument and flag. Run this file to add the new ones to `promised.json`."""

import inspect
import json
from pathlib import Path

import typer

import flowshop
from flowshop.cli.main import app
from flowshop.core.objectives import OBJECTIVES
from flowshop.hybrid.bounding.bound_table import BOUNDS
from flowshop.hybrid.methods import METHODS
from flowshop.instances.tables.headings import ROLES

PROMISES = Path(__file__).parent / "api/promised.json"
#: The classes that users make themselves. They get the others from a function.
_MADE_BY_USERS = ("Instance", "Evaluator", "Schedule")


def surface():
    """In the shape of `promised.json`."""
    objects = _objects()
    attributes = {name: _attributes(example) for name, example in objects.items()}
    callables = {name: getattr(flowshop, name) for name in flowshop.__all__}
    callables = {
        name: one
        for name, one in callables.items()
        if inspect.isfunction(one) or name in _MADE_BY_USERS
    }
    for owner, names in attributes.items():
        for name in names:
            method = getattr(type(objects[owner]), name, None)
            if inspect.isfunction(method) or inspect.ismethod(method):
                callables[f"{owner}.{name}"] = method
    command = typer.main.get_command(app)
    commands = {"flowshop": command, **command.commands}
    return {
        "calls": {name: _arguments(one) for name, one in callables.items()},
        "attributes": {"flowshop": [*flowshop.__all__, "__version__"], **attributes},
        "commands": {name: _flags(one) for name, one in commands.items()},
        "methods": {name: list(method.parameters) for name, method in METHODS.items()},
        "choices": {"objective": list(OBJECTIVES), "bound": list(BOUNDS), "role": list(ROLES)},
    }


def entries(document, path=()):
    """Each name in such a document, with the keys that lead to it."""
    if isinstance(document, list):
        return {(*path, name) for name in document}
    keys = {(*path, key) for key in document}
    return keys.union(*(entries(part, (*path, key)) for key, part in document.items()))


def _objects():
    from flowshop.core.result import Estimate

    result = flowshop.solve([[1, 2]])
    return {
        "Instance": result.instance,
        "Result": result,
        "Schedule": result.schedule,
        "Operation": result.schedule[0],
        "Progress": result.trace[0],
        "Estimate": Estimate(0.5, 1.0),
        "Evaluator": flowshop.Evaluator(result.instance),
        "Model": flowshop.model([[1, 2]]),
        "Bounds": flowshop.lower_bound([[1, 2]], time_limit=0.1),
        "Comparison": flowshop.compare(result.instance, ["neh"], reference="best"),
    }


def _attributes(example):
    """Without those that every tuple and sequence has."""
    return [name for name in dir(example) if not name.startswith("_") and name not in dir(())]


def _arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
        "keyword": [p.name for p in parameters if p.kind == p.KEYWORD_ONLY],
        "required": [p.name for p in parameters if p.default is p.empty],
    }


def _flags(command):
    names = [name for one in command.params for name in [*one.opts, *one.secondary_opts]]
    return [name for name in names if name.startswith("-")]


def _merged(old, new):
    if isinstance(old, list):
        return list(dict.fromkeys(old + new))
    return old | {key: _merged(old[key], new[key]) if key in old else new[key] for key in new}


if __name__ == "__main__":
    sections = []
    for title, section in _merged(json.loads(PROMISES.read_text()), surface()).items():
        lines = ",\n".join(f'  "{name}": {json.dumps(entry)}' for name, entry in section.items())
        sections.append(f' "{title}": {{\n{lines}\n }}')
    PROMISES.write_text("{\n" + ",\n".join(sections) + "\n}\n")
