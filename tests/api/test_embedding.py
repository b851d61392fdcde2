"""`solve` inside other people's programs."""

import asyncio
import contextlib
import io
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

import flowshop

pytestmark = pytest.mark.slow

SHOP = flowshop.generate(6, 4)
FOLDERS = (
    "core", "kernels", "instances", "exact", "models", "heuristics", "hybrid", "reports",
    "experiments",
)  # fmt: skip


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    (tmp_path / "script.py").write_text(
        "import flowshop\n"
        "print('begun')\n"
        "shop = flowshop.generate(6, 4)\n"
        "print(flowshop.solve(shop, method='mip', time_limit=120).status)\n"
        "print(len(flowshop.compare(shop, ['neh', 'wys'], reference='best', workers=2).runs))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout.split(), done.stderr) == ([b"begun", b"optimal", b"2"], b"")


def test_a_notebooks_event_loop_and_streams(monkeypatch):
    """A kernel runs each cell in an event loop, with streams that have no file behind them."""
    shown, before = io.StringIO(), set(psutil.Process().children())
    monkeypatch.setattr(sys, "stdin", io.StringIO())

    async def cell():
        with contextlib.redirect_stdout(shown), contextlib.redirect_stderr(shown):
            return [
                flowshop.solve(SHOP, "makespan", name, 120) for name in ("auto", "mip", "cpsat")
            ]

    results = asyncio.run(cell())
    assert {(result.value, result.status) for result in results} == {(results[0].value, "optimal")}
    assert shown.getvalue() == ""
    assert set(psutil.Process().children()) <= before


def test_a_read_only_install_is_never_written_to(tmp_path):
    package = tmp_path / "site" / "flowshop"
    sources = {package: "flowshop"} | {package / name: f"flowshop.{name}" for name in FOLDERS}
    for target, name in sources.items():
        shutil.copytree(Path(find_spec(name).origin).parent, target, dirs_exist_ok=True)
    content = sorted(package.rglob("*"))
    code = "import flowshop; print(flowshop.__file__, flowshop.solve('ta001').value)"
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    try:
        for path in [package, *content]:
            path.chmod(0o555)
        shown = subprocess.check_output([sys.executable, "-B", "-c", code], env=environment)
    finally:
        for path in [package, *content]:
            path.chmod(0o755)
    assert shown.decode().strip() == f"{package / '__init__.py'} 1278"
    assert sorted(package.rglob("*")) == content  # an administrator could have written
