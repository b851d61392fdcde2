"""Loading a user's `module:function`, and describing its exceptions."""

import importlib
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from flowshop.core.errors import InputError


class ModuleText(NamedTuple):
    """A module's source. It travels with each run, so that no worker runs an older copy."""

    file: str
    source: str


def load_function(spec: str, folder: str, text: ModuleText | None = None) -> Callable[..., Any]:
    """Import `module:function` or `path.py:function`, from the given text if there is one."""
    place, _, name = spec.rpartition(":")
    if place.endswith(".py"):
        folder = str(Path(folder, place).parent)
    if folder not in sys.path:
        sys.path.append(folder)
    module = _module_name(spec)
    try:
        if text is not None and module not in sys.modules:
            _execute_as(module, text)
        function = getattr(importlib.import_module(module), name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {spec}: {describe(error)}") from None
    if not callable(function):
        raise InputError(f"{spec} is not a function")
    return function


def module_text(spec: str) -> ModuleText | None:
    """The present source of a module that has been loaded. None unless it is one Python file."""
    module = sys.modules[_module_name(spec)]
    file = getattr(module, "__file__", None) or ""
    if hasattr(module, "__path__") or not file.endswith(".py") or not Path(file).is_file():
        return None
    return ModuleText(file, importlib.util.decode_source(Path(file).read_bytes()))


def describe(error: BaseException) -> str:
    """An exception in one line, with the last line of the user's own file that it passed."""
    text = f"{type(error).__name__}: {error}"[:400]
    places = _places(error)
    if not places:
        return text
    own_file = places[0][0]
    line = [line for file, line in places if file == own_file][-1]
    return f"{text} ({Path(own_file).name}, line {line})"


def passed_user_code(error: BaseException) -> bool:
    return bool(_places(error))


def _places(error: BaseException) -> list[tuple[str, int]]:
    """The files and lines outside flowshop that an exception passed."""
    return [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("flowshop", "importlib")
    ]


def _module_name(spec: str) -> str:
    place = spec.rpartition(":")[0]
    return Path(place).stem if place.endswith(".py") else place


def _execute_as(name: str, text: ModuleText) -> None:
    spec = importlib.machinery.ModuleSpec(name, None, origin=text.file)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    module.__file__ = text.file
    try:
        exec(compile(text.source, text.file, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
