"""A connection to a Dask scheduler, for the comparator and for long proofs."""

import asyncio
import concurrent.futures
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flowshop.core.errors import InputError

#: What a client raises once its scheduler is gone.
LOST_CONNECTION = (concurrent.futures.CancelledError, asyncio.CancelledError, OSError)
_CONNECT_SECONDS = 10


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of its own, which leaves the user's default client as it is."""
    try:
        from distributed import Client
        from distributed.comm.addressing import resolve_address
    except ImportError:
        raise InputError("a scheduler needs Dask: install flowshop with its extra [dask]") from None
    try:
        if isinstance(address, str):
            resolve_address(address)  # a client that fails on this hangs, and prints a traceback
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    with _without_dasks_tracebacks(), client:
        yield client


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """Its client logs them when the scheduler is lost, which our callers report in one line."""
    names = "distributed.client", "distributed.batched", "tornado.application"
    loggers = list(map(logging.getLogger, names))
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels):
            logger.setLevel(level)
