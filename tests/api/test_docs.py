"""The examples in the README and the manual run, and their links lead somewhere."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import flowshop
from flowshop.hybrid.methods import METHODS
from support import run

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def steady_lines(output):
    """Without what differs between runs: seconds, the choice among optima, and who found one."""
    varying = ("time ", "sequence ", "dates ", "late ")
    lines = (line for line in output.splitlines() if not line.startswith(varying))
    return {" ".join(re.sub(r"\(.*\)$", "", line).split()) for line in lines} - {""}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "instances/examples", tmp_path / "instances/examples")
    output = ""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":  # as a script with no __main__ guard
            named = re.match(r"# (\w+\.py)\n", code)
            script = tmp_path / (named[1] if named else "example.py")
            script.write_text(code, encoding="utf-8")
            output = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
            assert all(shown in output for shown in re.findall(r"print\(.*\)  # (.*)", code))
        elif language == "output":
            assert steady_lines(code) <= steady_lines(output)
        elif language == "json" and "times" in json.loads(code):
            assert flowshop.read(json.loads(code)).n_jobs == 3
        for line in re.findall(r"(?m)^flowshop (.*)", code) if language == "sh" else ():
            done = run(*shlex.split(line), cwd=tmp_path)
            assert done.returncode == 0, done.stderr
            output = done.stdout
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_run(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_every_method_and_public_name_is_documented():
    methods, reference = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("methods.md", "reference.md")
    )
    assert [name for name in METHODS if f"`{name}`" not in methods] == []
    assert [name for name in flowshop.__all__ if f"`{name}" not in reference] == []


def test_the_table_of_scopes_is_that_of_the_code():
    made = runpy.run_path(str(ROOT / "docs/scopes.py"))["page_text"]()
    assert made == (ROOT / "docs/scopes.md").read_text("utf-8"), "run python docs/scopes.py"
