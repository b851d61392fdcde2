"""The package as it is built holds every folder of the checkout."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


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
