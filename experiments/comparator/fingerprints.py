"""Digests that change when a run would, so that no old row is reused for new settings."""

import contextlib
import functools
import hashlib
import inspect
import json
import types
from typing import Any

import numpy as np

_PLAIN = (bool, int, float, str, bytes, tuple, type(None))


def digest(value: object) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def code_digest(function: object, whole_file: bool = False) -> str:
    """Of a callable's code, with the constants and the helpers of its module that it uses.

    Lists and dictionaries around it do not count, since it may change them itself.
    """
    parts = _describe(function, set(), own=True)
    if whole_file:
        with contextlib.suppress(OSError, TypeError):
            parts.append(inspect.getsource(inspect.getmodule(function)))  # type: ignore[arg-type]
    return digest(parts)


def bytecode_digest(function: object) -> str:
    """Of the code alone of a function and its module's helpers, which no call can change."""
    function = getattr(function, "func", function)
    found: dict[Any, list[str]] = {}
    waiting = [function]
    while waiting:
        one = waiting.pop()
        if inspect.isfunction(one) and one.__module__ == function.__module__ and one not in found:
            found[one] = _describe(one.__code__, set())
            waiting += [one.__globals__.get(name) for name in sorted(_names(one.__code__))]
    return digest(list(found.values()))


def _describe(value: object, seen: set[int], own: bool = False) -> list[str]:
    """`own` marks what belongs to the callable, such as its bound arguments."""
    if isinstance(value, tuple) or (own and isinstance(value, list)):
        return [part for entry in value for part in _describe(entry, seen, own)]
    if isinstance(value, (*_PLAIN, np.generic)):
        return [repr(value)]
    if isinstance(value, np.ndarray) and own:
        return [repr(value.tolist())]
    if isinstance(value, frozenset | set):
        if own or isinstance(value, frozenset):
            return sorted(map(repr, value))
        return []
    if id(value) in seen:
        return []
    seen.add(id(value))
    if isinstance(value, dict):
        return _describe(tuple(value.items()), seen, own) if own else []
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), *_describe((value.co_names, value.co_consts), seen)]
    if isinstance(value, functools.partial):
        return _describe((value.func, value.args, value.keywords), seen, own=True)
    if isinstance(value, types.MethodType):
        return _describe((value.__func__, value.__self__), seen, own=True)
    if isinstance(value, types.FunctionType):
        return _describe_function(value, seen)
    if own and hasattr(value, "__dict__"):
        methods = tuple(part for part in vars(type(value)).values() if inspect.isfunction(part))
        fields = tuple(vars(value).items())
        return [type(value).__qualname__, *_describe((methods, fields), seen)]
    return []


def _describe_function(function: types.FunctionType, seen: set[int]) -> list[str]:
    around = []
    for name in sorted(_names(function.__code__) & function.__globals__.keys()):
        value = function.__globals__[name]
        if not inspect.isfunction(value) or value.__module__ == function.__module__:
            around.append(value)
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            around.append(cell.cell_contents)
    defaults = function.__defaults__, function.__kwdefaults__
    return _describe((function.__code__, *around), seen) + _describe(defaults, seen, own=True)


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(part) for part in code.co_consts if isinstance(part, types.CodeType))
    return set(code.co_names).union(*inner)
