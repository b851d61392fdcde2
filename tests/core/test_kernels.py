"""The kernels' cache, and other processors."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from flowshop.core.kernel_cache import kernel_sources
from support import run

NEH = ["solve", "ta001", "--method", "neh"]


def test_compiles_once_and_recovers_from_a_damaged_cache(tmp_path):
    environment = os.environ | {"FLOWSHOP_CACHE_DIR": str(tmp_path)}
    runs = [run(*NEH, env=environment) for _ in range(2)]
    (tmp_path / "plain").touch()
    for file in tmp_path.glob("*/*"):
        assert file.stat().st_mode == (tmp_path / "plain").stat().st_mode
        file.write_bytes(file.read_bytes()[:-9])
    runs.append(run(*NEH, env=environment))
    assert [done.stderr.count("Compiling") for done in runs] == [1, 0, 1]
    assert all("1286" in done.stdout for done in runs)


def test_works_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    done = run(*NEH, env=os.environ | {"FLOWSHOP_CACHE_DIR": str(tmp_path / "file")})
    assert "1286" in done.stdout
    assert "on every run" in done.stderr and "happens once" not in done.stderr


@pytest.mark.parametrize(
    "change",
    [
        "del caching.NullCache",
        "del compiler.CompileResult._reduce, compiler.CompileResult._rebuild",
        "del cpu.CPUTargetOptions.__base__.no_cfunc_wrapper",
    ],
)
def test_a_change_in_numba_costs_only_the_cache(change, tmp_path):
    # Numba first compiles something, so that its own late imports still find the names.
    code = "import numba\nnumba.njit(lambda: 0)()\n"
    code += f"from numba.core import caching, compiler, cpu\n{change}\nimport flowshop\n"
    code += "print(flowshop.solve('ta001', method='neh').value)"
    environment = os.environ | {"FLOWSHOP_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"1286\n"


def test_the_cache_is_keyed_on_the_callees_too():
    assert {"lanes.py", "lane_type.py", "shop.py", "moves.py", "dominance.py", "pool.py"} <= {
        p.name for p in kernel_sources()
    }


def test_a_processor_without_wide_vectors():
    """The trees, batches and beams against enumeration, on Numba's generic target."""
    code = """
from support import KINDS, optimum, random_problem, solve
for seed in range(80):
    problem = random_problem(seed, KINDS[seed % 4])
    assert solve(problem, "bnb", warm_start="none").value == optimum(problem)
    assert solve(problem, "ig", iterations=300, threads=1).value == optimum(problem)
    assert solve(problem, "beam", params={"width": 720}).value == optimum(problem)
"""
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    tests = Path(__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", code], env=environment, cwd=tests).returncode == 0
