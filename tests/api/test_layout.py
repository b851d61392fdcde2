"""The package as it is built holds every folder of the checkout, and stays easy to enter."""

import ast
import graphlib
import tomllib
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[2]


def source_files():
    """By the names of their modules, without `flowshop`."""
    tops = [marker.parent for marker in ROOT.glob("*/__init__.py")]
    files = [file for top in tops for file in top.rglob("*.py")]
    return {".".join(file.relative_to(ROOT).with_suffix("").parts): file for file in files}


def test_every_folder_is_installed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {"flowshop.instances.examples"}  # data alone, which setuptools takes as a package too
    for top in (marker.parent for marker in ROOT.glob("*/__init__.py")):
        package = "flowshop" if top.name == "api" else f"flowshop.{top.name}"
        assert settings["package-dir"][package] == top.name
        found |= {
            ".".join([package, *file.parent.relative_to(top).parts]) for file in top.rglob("*.py")
        }
    assert found == set(settings["packages"])


def test_no_folder_has_more_files_than_one_can_take_in():
    sizes = Counter(file.parent for file in source_files().values() if file.name != "__init__.py")
    assert [str(folder) for folder, size in sizes.items() if size > 15] == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too."""
    files, imported = source_files(), {}
    for name, file in files.items():
        imported[name] = set()
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("flowshop."):
                module = node.module.removeprefix("flowshop.")
                candidates = {module, *(f"{module}.{alias.name}" for alias in node.names)}
                imported[name] |= candidates & files.keys()
    assert len(list(graphlib.TopologicalSorter(imported).static_order())) == len(files)


def test_no_two_classes_share_a_name():
    """The certificates' checker is a program of its own, and is read alone."""
    files = [file for name, file in source_files().items() if name != "certificates.checker"]
    trees = [ast.parse(file.read_text("utf-8")) for file in files]
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def is_dense(node):
    """Several assignments in one, unless they swap; or a choice inside a choice."""
    if isinstance(node, ast.IfExp):
        return sum(isinstance(part, ast.IfExp) for part in ast.walk(node)) > 1
    if not isinstance(node, ast.Assign) or not isinstance(node.value, ast.Tuple):
        return False
    names = [ast.unparse(part) for part in getattr(node.targets[0], "elts", [])]
    return bool(names) and names[::-1] != [ast.unparse(part) for part in node.value.elts]


def test_each_statement_does_one_thing():
    """ruff has no rules for these."""
    dense = [
        f"{name}:{node.lineno}"
        for name, file in source_files().items()
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if is_dense(node)
    ]
    assert dense == []
