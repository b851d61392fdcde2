"""Compiled kernels on disk.

Numba's own cache goes stale when a callee in another file changes, and fails without a writable
folder. This one is keyed on every kernel source, holds one file for each signature so that
processes cannot overwrite each other's entries, and is skipped when it cannot be used.
"""

import contextlib
import hashlib
import importlib.util
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import caching, compiler, event, serialize

from flowshop.core import clock

_KERNEL_PACKAGES = ("flowshop.core", "flowshop.exact", "flowshop.heuristics")


def kernel_sources() -> list[Path]:
    """Every source file that can change what a kernel computes."""
    files = []
    for package in _KERNEL_PACKAGES:
        spec = importlib.util.find_spec(package)
        assert spec is not None and spec.origin is not None
        files += sorted(Path(spec.origin).parent.rglob("*.py"))
    marks = (b"flowshop.core.jit", b"numba")
    return [file for file in files if any(mark in file.read_bytes() for mark in marks)]


@cache
def cache_folder() -> Path:
    """Where this version of the kernels is kept."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {llvmlite.__version__}".encode())
    for file in kernel_sources():
        digest.update(file.read_bytes())
    root = os.environ.get("FLOWSHOP_CACHE_DIR") or platformdirs.user_cache_dir("flowshop")
    return Path(root) / digest.hexdigest()[:16]


class KernelCache(caching.NullCache):
    """The cache of one kernel, in the shape that a Numba dispatcher expects."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # A missing or damaged file is compiled again.
        with contextlib.suppress(Exception):
            content = self._path(signature, context).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))
        for listener in clock.compile_listeners:
            listener()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.target_context)
        content = serialize.dumps(compiled._reduce())
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(hashlib.sha256(content).digest() + content)
            Path(file.name).replace(path)

    def _path(self, signature: Any, context: Any) -> Path:
        key = f"{signature} {context.codegen().magic_tuple()}"
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


class _PauseClock(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compiler_lock", _PauseClock())
