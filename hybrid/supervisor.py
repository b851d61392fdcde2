"""Runs a search on a thread of its own, so that the caller's stays free for Ctrl-C and progress."""

import threading
from collections.abc import Callable

from flowshop.core.result import Estimate, EstimatedProgress, Progress
from flowshop.core.search import Search

#: Seconds between two reports of progress.
_INTERVAL = 0.05
#: Seconds between two estimates of a proof.
_ESTIMATE_INTERVAL = 0.5
#: Seconds that a method gets to return once it has been told to.
_PATIENCE = 0.35


def supervise(
    search: Search, work: Callable[[], None], progress: Callable[[Progress], None] | None = None
) -> None:
    """Return when `work` does, or soon after the time is up or the user interrupts."""
    failures: list[BaseException] = []
    finished = threading.Event()
    report = _reporter(search)

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            failures.append(error)
        finally:
            finished.set()

    try:
        threading.Thread(target=guarded, name="flowshop search", daemon=True).start()
        while not finished.wait(_INTERVAL):
            if search.remaining < -_PATIENCE and search.solution is not None:
                break
            if progress is not None:
                progress(report())
    except KeyboardInterrupt:
        search.stop_reason = "interrupt"
        finished.wait(_PATIENCE)
    except BaseException:
        search.stop("error")
        finished.wait(_PATIENCE)
        raise
    if failures:
        raise failures[0]


def _reporter(search: Search) -> Callable[[], Progress]:
    """A function for the present progress, with the latest estimate."""
    estimate: Estimate | None = None
    estimated_at = search.elapsed

    def report() -> Progress:
        nonlocal estimate, estimated_at
        if search.elapsed - estimated_at >= _ESTIMATE_INTERVAL:
            estimate = search.proof.estimate() or estimate
            estimated_at = search.elapsed
        progress = EstimatedProgress(*search.progress())
        progress.estimate = estimate
        return progress

    return report
