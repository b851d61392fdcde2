"""Which source files can change what a kernel computes."""

import re
from pathlib import Path

#: The folder that holds the subpackages, whether they are installed or in a checkout.
_PACKAGE_ROOT = Path(__file__).parents[1]
#: `from flowshop.a.b import c, d` at the top of a file, on one line or in brackets.
_IMPORT = re.compile(rb"^from flowshop\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILER_IMPORTS = (b"import numba", b"from numba", b"kernels.jit", b"kernels import jit")


def kernel_sources(root: Path = _PACKAGE_ROOT) -> list[Path]:
    """The files that compile something, and all that they import.

    The imports count because a kernel freezes the constants that it reads.
    """
    packages = [marker.parent for marker in root.glob("*/__init__.py")]
    texts = {file: file.read_bytes() for package in packages for file in package.rglob("*.py")}
    waiting = [
        file for file, text in texts.items() if any(mark in text for mark in _COMPILER_IMPORTS)
    ]
    sources = set()
    while waiting:
        file = waiting.pop()
        if file in texts and file not in sources:
            sources.add(file)
            waiting += _possible_imports(texts[file], root)
    return sorted(sources)


def _possible_imports(text: bytes, root: Path) -> list[Path]:
    """The files that a module's imports may name. Most of them do not exist."""
    files = []
    for module, names in _IMPORT.findall(text):
        path = root.joinpath(*module.decode().split("."))
        files.append(path.with_suffix(".py"))
        if path.is_dir():
            files.append(path / "__init__.py")
            files += [path / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return files
