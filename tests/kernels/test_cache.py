"""The kernels' cache, and other processors."""

import collections
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.datamodel import default_manager
from numba.core.dispatcher import Dispatcher

from flowshop.hybrid import compiling
from flowshop.kernels import jit
from flowshop.kernels.compiling import cache
from flowshop.kernels.compiling.old_caches import clear_beside
from flowshop.kernels.compiling.sources import PACKAGE_ROOT, kernel_sources
from support import run

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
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


def compiling_files():
    """Found by importing every module, and not by reading its text."""
    decorators = (jit.kernel, jit.routine, jit.inline, jit.interface, jit.implements)
    for file in ROOT.glob("*/__init__.py"):
        for path in [] if file.parent.name == "api" else file.parent.rglob("*.py"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            module = importlib.import_module(f"flowshop.{name.removesuffix('.__init__')}")
            for value in vars(module).values():
                is_own = getattr(value, "__module__", None) == module.__name__
                if (is_own and isinstance(value, Dispatcher)) or any(
                    value is d for d in decorators
                ):
                    yield str(path.relative_to(ROOT))


def test_an_edit_to_any_kernels_file_is_noticed(tmp_path, monkeypatch):
    for marker in ROOT.glob("*/__init__.py"):
        shutil.copytree(marker.parent, tmp_path / marker.parent.name)
    monkeypatch.setattr(cache, "kernel_sources", lambda: kernel_sources(tmp_path))

    def is_noticed(name):
        before = cache.cache_folder.__wrapped__()
        with (tmp_path / name).open("a") as file:
            file.write("# edited\n")
        return cache.cache_folder.__wrapped__() != before

    compiling = set(compiling_files())
    assert len(compiling) > 15
    called = {"kernels/lanes.py", "kernels/lane_type.py", "core/limits.py"}
    assert [name for name in compiling | called if not is_noticed(name)] == []
    assert not is_noticed("reports/charts/gantt.py")

    (tmp_path / "novel").mkdir()
    (tmp_path / "novel/__init__.py").write_text("from flowshop.kernels.jit import kernel\n")
    assert is_noticed("novel/__init__.py")


def test_a_processor_without_wide_vectors():
    """The trees, batches and beams against enumeration, on Numba's generic target."""
    code = """
from support import optimum, random_problem, solve
for seed in range(60):
    problem = random_problem(seed, ("classic", "sum")[seed % 2])
    if problem.levels > 1:
        continue
    assert solve(problem, "bnb", warm_start="none").value == optimum(problem)
    assert solve(problem, "ig", iterations=300, threads=1).value == optimum(problem)
    assert solve(problem, "beam", params={"width": 720}).value == optimum(problem)
"""
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    tests = Path(__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", code], env=environment, cwd=tests).returncode == 0


def test_an_upgrade_clears_its_old_kernels_and_no_other_files(tmp_path):
    kernel = "flowshop.some.kernel-0123456789abcdef"
    owners = {"a": None, "b": PACKAGE_ROOT, "c": tmp_path / "gone", "d": tmp_path, "e": None}
    for name, owner in owners.items():
        (folder := tmp_path / (name * 16)).mkdir()
        (folder / kernel).touch()
        if owner:
            (folder / ".installation").write_text(str(owner))
    (tmp_path / ("e" * 16) / "notes.txt").touch()
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / kernel).touch()
    (new := tmp_path / ("f" * 16)).mkdir()
    clear_beside(new, PACKAGE_ROOT)
    left = {(file.parent.name[0], file.name) for file in tmp_path.glob("*/[!.]*")}
    assert left == {("d", kernel), ("e", "notes.txt"), ("m", kernel)}
    assert not (tmp_path / ("a" * 16)).exists()


def test_a_helper_compiles_while_this_process_is_busy(tmp_path):
    code = """
import flowshop
from flowshop.exact.tree.sharing import explore
from flowshop.kernels.compiling import cache
cache._COMPILERS._helpers_left = 1
assert flowshop.solve("ta011", threads=2).value == 1582
print(sum(explore.stats.cache_hits.values()), sum(explore.stats.cache_misses.values()))
"""
    (tmp_path / ("0" * 16)).mkdir()
    environment = os.environ | {"FLOWSHOP_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"1 0\n"
    assert len(list(tmp_path.iterdir())) == 1


def test_the_users_own_named_tuples_keep_numbas_model():
    def passed_whole(module):
        value = collections.namedtuple("Pair", "a b", module=module)(1, 2.0)
        model = default_manager.lookup(numba.typeof(value))
        return not isinstance(model.get_argument_type(), tuple)

    assert passed_whole("flowshop.kernels") and not passed_whole("theirs")


def test_compile_leaves_nothing_for_a_solve_to_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWSHOP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "SAMPLES", [compiling.Sample("makespan", jobs=20)])
    monkeypatch.setattr(compiling, "_SCALES", (1,))
    shares = []
    compiling.compile_all(shares.append)
    done = run("solve", "ta011")
    assert shares == [0] and "1582" in done.stdout and "Compiling" not in done.stderr


def test_compile_checks_no_certificate_that_the_checker_would_take_in_plain_python(monkeypatch):
    checked = []
    monkeypatch.setattr("flowshop.certificates.verifying.verify", checked.append)
    sample = compiling.Sample("makespan", jobs=5)
    compiling.rehearse(sample, 10**9)
    assert not checked
    compiling.rehearse(sample, 1)
    assert len(checked) == 1


def test_compile_refuses_a_cache_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    done = run("compile", env=os.environ | {"FLOWSHOP_CACHE_DIR": str(tmp_path / "file")})
    assert done.returncode == 2 and "cannot be written" in done.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_fork_does_not_wait_for_its_parents_helper():
    code = """
import os
from flowshop.kernels.compiling.helpers import Compilers
compilers = Compilers()
compilers._under_way.add((Compilers, ()))
if os.fork():
    os.wait()
else:
    compilers.compile(Compilers, (), lambda: print("compiled", flush=True))
"""
    assert subprocess.check_output([sys.executable, "-c", code], timeout=60) == b"compiled\n"
