"""Decorators that compile kernels.

Kernels release the GIL and allocate nothing: Python hands them their arrays, which spares all
reference counting. They work for one slice and return, so Python owns the clock and the signals.
"""

import contextlib
import gc
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from flowshop.core.system import clock

F = TypeVar("F", bound=Callable[..., Any])


def _if_known(**options: Any) -> dict[str, Any]:
    """Those of Numba's private options that this version has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _quicker_pipelines() -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        from flowshop.kernels.compiling.pipelines import pipeline_options
    except (ImportError, AttributeError):
        return {}, {}
    return pipeline_options()


_FOR_KERNELS, _FOR_ROUTINES = _quicker_pipelines()
_COMMON: dict[str, Any] = {"error_model": "numpy"} | _if_known(_nrt=False, no_cfunc_wrapper=True)
_OPTIONS = _COMMON | _FOR_KERNELS
_INNER = _COMMON | _FOR_ROUTINES | _if_known(no_cpython_wrapper=True)
#: By an interface and the named tuple that it is called with.
_IMPLEMENTATIONS: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(ImportError, AttributeError):  # Numba has changed: no cache, then
        from flowshop.kernels.compiling.cache import use_cache

        use_cache(dispatcher)
    return cast(F, dispatcher)


def compile_ahead(function: Callable[..., Any], *arguments: object) -> None:
    """Let another core compile a kernel that will be called with such arguments."""
    with contextlib.suppress(ImportError, AttributeError):
        from flowshop.kernels.compiling import cache

        cache.compile_ahead(function, *arguments)


def routine(function: F) -> F:
    """Compile a function that only other kernels call."""
    return _implement(function, lambda *_: function, _INNER)


def inline(function: F) -> F:
    """Like `routine`, for one that is small or hot enough to be merged into its callers."""
    return _implement(function, lambda *_: function, _INNER | {"forceinline": True})


def interface(declaration: F) -> F:
    """Declare a routine with one implementation for each named tuple it can take first."""

    def choose(first: Any, *_: Any) -> Callable[..., Any]:
        return _IMPLEMENTATIONS[declaration, first.instance_class]

    return _implement(declaration, choose, _INNER | {"forceinline": True})


def implements(declaration: Callable[..., Any], owner: type) -> Callable[[F], F]:
    """Register the implementation of an `interface` for one named tuple."""

    def register(function: F) -> F:
        _IMPLEMENTATIONS[declaration, owner] = function
        return function

    return register


def _implement(function: F, choose: Callable[..., Any], options: Any) -> F:
    overload(function, jit_options=options, strict=False, prefer_literal=False)(choose)
    return function


class _WhileCompiling(event.Listener):
    """The clock stands still. So does the garbage collector, which would take a sixth of the time.

    The events nest, and come from any thread.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._was_collecting = False

    def on_start(self, _: Any) -> None:
        clock.pause()
        with self._lock:
            if self._depth == 0:
                self._was_collecting = gc.isenabled()
                gc.disable()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0 and self._was_collecting:
                gc.enable()
        clock.resume()


event.register("numba:compiler_lock", _WhileCompiling())
