"""Running generators side by side."""

import threading
from collections.abc import Callable, Iterator


def run_side_by_side(
    workers: list[Iterator[None]], is_done: Callable[[], bool], on_failure: Callable[[], None]
) -> None:
    """The first runs on this thread. The first exception is raised once all have ended."""
    failures: list[BaseException] = []

    def drive(steps: Iterator[None]) -> None:
        try:
            for _ in steps:
                if is_done():
                    break
        except BaseException as error:
            failures.append(error)
            on_failure()

    others = [threading.Thread(target=drive, args=[own], daemon=True) for own in workers[1:]]
    for thread in others:
        thread.start()
    drive(workers[0])
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]
