"""The child process that runs HiGHS on programs made by its parent."""

from collections.abc import Callable
from typing import Any

from flowshop.core.system.child import serve
from flowshop.models.mip import highs
from flowshop.models.mip.highs_protocol import Relax


def _work(receive: Callable[[], Any], send: highs.Send) -> None:
    """Each request is a program with either `Relax`, or the `Limits` and a start for its MIP."""

    def found(*solution: Any) -> None:
        send(("solution", *solution))

    try:
        while True:
            program, request, start = receive()
            if isinstance(request, Relax):
                highs.relax(program, request, send)
                send(("done", "Relaxed"))
            else:
                send(("done", highs.branch(program, start, request, found, send)))
    except Exception as error:
        send(("error", f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    serve(_work)
