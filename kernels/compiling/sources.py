"""Which source files can change what a kernel computes."""

import os
import re
from pathlib import Path

#: The folder that holds the subpackages, whether they are installed or in a checkout.
PACKAGE_ROOT = Path(__file__).parents[2]
#: `from flowshop.a.b import c, d` at the top of a file, on one line or in brackets.
_IMPORT = re.compile(rb"\nfrom flowshop\.([\w.]+) import (\([^)]*\)|.*)")
_COMPILER_IMPORTS = (b"import numba", b"from numba", b"kernels.jit", b"kernels import jit")


def kernel_sources(root: Path = PACKAGE_ROOT) -> list[bytes]:
    """The texts of the modules that compile something, and of all that those import.

    The imports count because a kernel freezes the constants that it reads.
    """
    texts = _modules(root)
    waiting = [name for name in texts if any(mark in texts[name] for mark in _COMPILER_IMPORTS)]
    sources = set()
    while waiting:
        name = waiting.pop()
        if name in texts and name not in sources:
            sources.add(name)
            for module, members in _IMPORT.findall(texts[name]):
                waiting.append(module.decode())
                waiting += [(module + b"." + one).decode() for one in re.findall(rb"\w+", members)]
    return [texts[name] for name in sorted(sources)]


def _modules(package: Path, prefix: str = "") -> dict[str, bytes]:
    """The text of every module below a folder, by its dotted name."""
    texts = {}
    for entry in os.scandir(package):
        if entry.name.endswith(".py"):
            name = (prefix + entry.name[:-3]).removesuffix(".__init__")
            texts[name] = Path(entry).read_bytes()
        elif entry.is_dir() and Path(entry, "__init__.py").exists():
            texts |= _modules(Path(entry), f"{prefix}{entry.name}.")
    return texts
