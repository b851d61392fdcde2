"""The command `compile`."""

import time

from flowshop.cli import console
from flowshop.core.errors import InputError


def compile_kernels() -> None:
    """Compile every kernel now, as for a container or a cluster. It takes some minutes."""
    from flowshop.hybrid.compiling import compile_all
    from flowshop.kernels.compiling.cache import cache_folder, is_writable

    folder = cache_folder()
    if not is_writable(folder):
        raise InputError(
            f"{folder} cannot be written. Set FLOWSHOP_CACHE_DIR to a folder of your own"
        )
    began = time.monotonic()
    console.say(f"Compiling for this processor, into {folder}")
    with console.task_progress() as report:
        compile_all(lambda share: report("compiling", share))
    count = sum(not file.name.startswith(".") for file in folder.iterdir())
    print(f"{count} kernels are ready, after {time.monotonic() - began:.0f} s.")
