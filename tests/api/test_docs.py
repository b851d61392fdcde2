"""The examples in the README and the manual run, and their links lead somewhere."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import flowshop
from flowshop.hybrid.methods import METHODS
from support import run

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "instances/examples", tmp_path / "instances/examples")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":  # as a script with no __main__ guard
            (tmp_path / "example.py").write_text(code, encoding="utf-8")
            output = subprocess.check_output(
                [sys.executable, "example.py"], cwd=tmp_path, text=True
            )
            assert all(shown in output for shown in re.findall(r"print\(.*\)  # (.*)", code))
        elif language == "json" and "times" in json.loads(code):
            assert flowshop.read(json.loads(code)).n_jobs == 3
        for line in re.findall(r"(?m)^flowshop (.*)", code) if language == "sh" else ():
            done = run(*shlex.split(line), cwd=tmp_path)
            assert done.returncode == 0, done.stderr
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link


def test_every_method_and_public_name_is_documented():
    methods, reference = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("methods.md", "reference.md")
    )
    assert [name for name in METHODS if f"`{name}`" not in methods] == []
    assert [name for name in flowshop.__all__ if f"`{name}" not in reference] == []
