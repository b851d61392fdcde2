"""Compiled kernels on disk.

Numba's own cache goes stale when a callee in another file changes, and fails without a writable
folder. This one is keyed on every kernel source, holds one file for each signature so that
processes cannot overwrite each other's entries, and is skipped when it cannot be used.

It leans on private parts of Numba. Wherever one of them has changed, the kernel is compiled again.
"""

# ruff: noqa: SLF001

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import caching, compiler, compiler_lock, serialize

from flowshop.core.system import clock
from flowshop.kernels.compiling.helpers import Compilers
from flowshop.kernels.compiling.old_caches import clear_beside
from flowshop.kernels.compiling.sources import PACKAGE_ROOT, kernel_sources

_COMPILERS = Compilers()


@cache
def cache_folder() -> Path:
    """Where this version of the kernels is kept."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {llvmlite.__version__}".encode())
    for text in kernel_sources():
        digest.update(text)
    root = os.environ.get("FLOWSHOP_CACHE_DIR") or platformdirs.user_cache_dir("flowshop")
    return Path(root) / digest.hexdigest()[:16]


@cache
def _clear_old_kernels() -> None:
    clear_beside(cache_folder(), PACKAGE_ROOT)


def use_cache(dispatcher: Any) -> None:
    """Let a kernel come from the cache, where a helper may have put it."""
    function = dispatcher.py_func
    dispatcher._cache = own = KernelCache(function)
    load_or_compile = dispatcher.compile
    is_compiling = compiler_lock.global_compiler_lock.is_locked  # in this thread

    def compile_somewhere(signature: Any) -> Any:
        """A kernel that another one calls is compiled with that."""
        is_new = signature not in dispatcher.overloads and not is_compiling()
        if is_new and own.lacks(signature, dispatcher.targetctx):
            with clock.paused():
                _COMPILERS.compile(function, signature, lambda: load_or_compile(signature))
        return load_or_compile(signature)

    dispatcher.compile = compile_somewhere


def compile_ahead(dispatcher: Any, *arguments: object) -> None:
    """Begin to compile a kernel for such arguments on another core, unless the cache has it."""
    signature = tuple(map(numba.typeof, arguments))
    if KernelCache(dispatcher.py_func).lacks(signature, dispatcher.targetctx):
        _COMPILERS.begin(dispatcher.py_func, signature)


class KernelCache(caching.NullCache):
    """The cache of one kernel, in the shape that a Numba dispatcher expects."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def lacks(self, signature: Any, context: Any) -> bool:
        """Whether it could hold a kernel, and does not."""
        with contextlib.suppress(Exception):
            return not self._path(signature, context).exists() and is_writable(cache_folder())
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        # A missing or damaged file is compiled again.
        with contextlib.suppress(Exception):
            content = self._path(signature, context).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))
        for listener in list(clock.compile_listeners):
            listener(None if is_writable(cache_folder()) else cache_folder())
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            content = serialize.dumps(compiled._reduce())
            path = self._path(signature, compiled.target_context)
            _store(path, hashlib.sha256(content).digest() + content)
            _clear_old_kernels()

    def _path(self, signature: Any, context: Any) -> Path:
        key = f"{signature} {context.codegen().magic_tuple()}"
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def _store(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, as readable to other users as any file of this one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def is_writable(folder: Path) -> bool:
    probe = folder / f".{secrets.token_hex(8)}"
    try:
        _store(probe, b"probe")
        probe.unlink()
    except OSError:
        return False
    return True
