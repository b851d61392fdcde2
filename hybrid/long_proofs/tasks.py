"""What passes between a proof and the workers of its cluster."""

from typing import NamedTuple, Protocol

from flowshop.core.proof import OpenPath


class Task(NamedTuple):
    """Search these subtrees for a sequence below the threshold, within the seconds and nodes."""

    number: int
    path: OpenPath
    threshold: int
    seconds: float
    nodes: float
    epoch: int  # a worker's dominance memory counts ties only within one epoch


class Attempt(NamedTuple):
    """One run of a task. Dask runs a task again if its worker dies, and tells nobody."""

    number: int  # of the task
    token: str


class Outcome(NamedTuple):
    """What an attempt hands back."""

    attempt: Attempt
    paths: list[OpenPath]  # what it did not finish
    nodes: int
    sequence: list[int] | None  # the best that it found
    leans_on: Attempt | None  # the last before it that wrote to the same dominance memory


class Workers(Protocol):
    """Those who search one tree. Any call may raise `ClusterFailure`."""

    def threads(self) -> int:
        """How many tasks they can run at once, at present."""

    def submit(self, task: Task) -> None: ...

    def collect(self) -> list[tuple[int, Outcome | None]]:
        """The tasks that have ended, by number; None for a lost one. It may wait a little."""

    def close(self) -> None:
        """Give up the tasks that are out."""


class ClusterFailure(Exception):
    """The cluster can do no more. The message says why."""
