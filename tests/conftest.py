"""What every test needs."""

import gc
import sys

import pytest

# A worker holds millions of the libraries' objects, which every full collection goes through.
gc.set_threshold(100_000, 20, 50)


@pytest.fixture(autouse=True)
def fresh_highs_threads():
    """HiGHS keeps one pool of threads for the process, and fails if a later solve wants another."""
    if "highspy" in sys.modules:
        sys.modules["highspy"].Highs.resetGlobalScheduler(True)
