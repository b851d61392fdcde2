"""Compiling on all cores.

One process compiles one kernel at a time. So if a thread needs a kernel while another is being
compiled, a *helper* process compiles it into the cache, from where the thread then loads it.
"""

import importlib
import os
import queue
import threading
from collections.abc import Callable, Hashable
from typing import Any

from flowshop.core.system import clock
from flowshop.core.system.child import Child, serve
from flowshop.core.system.cores import available_cores

#: A helper that has had no work for these seconds ends, since it holds some 200 MB.
_IDLE_SECONDS = 5.0
#: No search needs more kernels at once.
_MOST_HELPERS = 5


class _Helper:
    """Its process starts with its first kernel."""

    def __init__(self) -> None:
        self._answers = queue.Queue[Any]()
        self._child: Child | None = None

    def compile(self, function: Callable[..., Any], signature: Any) -> bool:
        """False if the process has ended, or cannot be started."""
        try:
            self._child = self._child or Child(__name__, self._answers)
        except OSError:
            return False
        for listener in list(clock.compile_listeners):
            listener(None)
        self._child.send((function.__module__, function.__name__, signature))
        return self._answers.get()[1] is not None

    def end(self) -> None:
        if self._child is not None:
            self._child.end()


class Compilers:
    """This process and its helpers. No two of them compile the same kernel."""

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):  # a fork has none of the threads that wait for helpers
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._changed = threading.Condition()
        self._under_way: set[Hashable] = set()
        self._is_busy = False  # this process
        self._idle: list[_Helper] = []
        self._helpers_left = min(available_cores() - 1, _MOST_HELPERS)

    def compile(
        self, function: Callable[..., Any], signature: Any, here: Callable[[], None]
    ) -> None:
        """Call `here`, or have a helper fill the cache. If that fails, nothing has happened."""
        if not function.__module__.startswith("flowshop."):  # a helper could not import it
            return
        key = function, signature
        with self._changed:
            self._changed.wait_for(lambda: not self._is_busy or self._idle or self._helpers_left)
            if key in self._under_way:
                self._changed.wait_for(lambda: key not in self._under_way)
                return
            self._under_way.add(key)
            helper = self._take_helper() if self._is_busy else None
            self._is_busy = True
        is_alive = False
        try:
            if helper is None:
                here()
            else:
                is_alive = helper.compile(function, signature)
        finally:
            self._release(key, helper, is_alive)

    def begin(self, function: Callable[..., Any], signature: Any) -> None:
        """Have a helper compile a kernel that will be needed later, if one is free."""
        key = function, signature
        with self._changed:
            if key in self._under_way or not (self._idle or self._helpers_left):
                return
            self._under_way.add(key)
            helper = self._take_helper()

        def wait() -> None:
            self._release(key, helper, helper.compile(function, signature))

        threading.Thread(target=wait, daemon=True).start()

    def _take_helper(self) -> _Helper:
        if self._idle:
            return self._idle.pop()
        self._helpers_left -= 1
        return _Helper()

    def _release(self, key: Hashable, helper: _Helper | None, is_alive: bool) -> None:
        with self._changed:
            self._under_way.remove(key)
            if helper is None:
                self._is_busy = False
            elif is_alive:
                self._idle.append(helper)
                timer = threading.Timer(_IDLE_SECONDS, self._end_if_idle, [helper])
                timer.daemon = True
                timer.start()
            else:
                helper.end()
            self._changed.notify_all()

    def _end_if_idle(self, helper: _Helper) -> None:
        with self._changed:
            if helper in self._idle:
                self._idle.remove(helper)
                self._helpers_left += 1
                helper.end()


def _compile_on_request(receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    while True:
        module, name, signature = receive()
        getattr(importlib.import_module(module), name).compile(signature)
        send(True)


if __name__ == "__main__":
    serve(_compile_on_request)
