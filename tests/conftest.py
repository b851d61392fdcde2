"""What every test needs."""

import sys

import pytest


@pytest.fixture(autouse=True)
def fresh_highs_threads():
    """HiGHS keeps one pool of threads for the process, and fails if a later solve wants another."""
    if "highspy" in sys.modules:
        sys.modules["highspy"].Highs.resetGlobalScheduler(True)
