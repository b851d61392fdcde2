"""The record of one pass on a cluster: which subtrees wait, which are out, and which are closed."""

import heapq
from collections.abc import Iterable, Iterator

from flowshop.core.proof import OpenPath
from flowshop.exact.tree.open_paths import can_split, halves, share_of
from flowshop.hybrid.long_proofs.tasks import Attempt, Outcome, Task


class TaskBoard:
    """A subtree stays open until the outcome of its task is recorded.

    A worker's dominance memory lasts from task to task, and prunes a node for being no better than
    one that an earlier attempt went on from. So an outcome is recorded only after the one that it
    leans on. If that one was lost, the task is made again in a new epoch, for which the workers
    forget such ties.

    `numbers` gives tasks and epochs their numbers, and must not repeat one for the same tree.
    """

    def __init__(self, paths: Iterable[OpenPath], numbers: Iterator[int], wanted: int) -> None:
        self.wanted = wanted  # with fewer open paths, those that come back are halved
        self.out: dict[int, Task] = {}
        self._numbers = numbers
        self._epoch = next(self._numbers)
        self._waiting: list[tuple[float, OpenPath]] = []  # a heap, the largest share first
        self._held: dict[int, Outcome] = {}  # until the one that it leans on is recorded
        self._recorded: set[Attempt] = set()  # those on which no outcome has leant yet
        self._add_in_halves(paths)

    @property
    def size(self) -> int:
        """The number of open paths."""
        return len(self._waiting) + len(self.out)

    def open_paths(self) -> list[OpenPath]:
        return [path for _, path in self._waiting] + [task.path for task in self.out.values()]

    def open_share(self) -> float:
        return sum(map(share_of, self.open_paths()))

    def hand_out(self, threshold: int, seconds: float, nodes: float) -> Task | None:
        """A task for the largest waiting path."""
        if not self._waiting:
            return None
        _, path = heapq.heappop(self._waiting)
        task = Task(next(self._numbers), path, threshold, seconds, nodes, self._epoch)
        self.out[task.number] = task
        return task

    def take_in(self, number: int, outcome: Outcome | None) -> None:
        """Note the end of a task. None says that it was lost."""
        if outcome is None:
            self._reopen(number)
        else:
            self._held[number] = outcome
        while decided := [one for one in self._held.values() if not self._has_to_wait(one)]:
            self._decide(decided[0])

    def _has_to_wait(self, outcome: Outcome) -> bool:
        """Whether the attempt that it leans on may yet be recorded."""
        earlier = outcome.leans_on
        if earlier is None or earlier.number not in self.out:
            return False
        return earlier.number not in self._held or self._held[earlier.number].attempt == earlier

    def _decide(self, outcome: Outcome) -> None:
        number = outcome.attempt.number
        earlier = outcome.leans_on
        del self._held[number]
        if earlier is None or earlier in self._recorded:
            del self.out[number]
            self._recorded.add(outcome.attempt)
            self._recorded -= {earlier}
            self._add_in_halves(outcome.paths)
        else:
            if self.out[number].epoch == self._epoch:
                self._epoch = next(self._numbers)
            self._reopen(number)

    def _reopen(self, number: int) -> None:
        self._add([self.out.pop(number).path])

    def _add_in_halves(self, paths: Iterable[OpenPath]) -> None:
        """A part for every idle worker would swamp the scheduler with tasks that end at once."""
        for path in paths:
            self._add(halves(path) if self.size + 1 < self.wanted and can_split(path) else [path])

    def _add(self, paths: Iterable[OpenPath]) -> None:
        for path in paths:
            heapq.heappush(self._waiting, (-share_of(path), path))
