"""The explorers of one pass."""

from collections.abc import Iterable

import numpy as np

from flowshop.core.proof import WHOLE_TREE, OpenPath
from flowshop.exact.tree.explorer import Explorer, Tree
from flowshop.exact.tree.open_paths import paths_left, share_left, share_of
from flowshop.exact.tree.sharing import FILLED, Spare
from flowshop.exact.tree.stack import Stack
from flowshop.kernels.lanes import aligned


class ExplorerPool:
    """Any thread takes an explorer for one slice, so it may leave for other work at any time.

    The caller holds a lock around every call.
    """

    def __init__(self, tree: Tree, shared: bool, paths: Iterable[OpenPath] = (WHOLE_TREE,)) -> None:
        tree.begin_pass()
        self.running: list[Explorer] = []
        self.spare: Spare | None = None
        self._tree = tree
        self._unentered = tree.take_over(paths)
        self._waiting: list[Explorer] = []
        self._idle: list[Explorer] = []
        if shared:
            blank = tree.blank()
            self.spare = Spare(blank.nodes, blank.stack, aligned(1, np.int64))

    def take(self, threshold: int) -> Explorer | None:
        """An explorer with work, or an idle one that can go on from the spare."""
        if not self._has_work():
            return None
        if self._waiting:
            explorer = self._waiting.pop()
        elif self._unentered:
            explorer = self._tree.enter(self._unentered[-1], threshold)
            del self._unentered[-1], self._idle[-1:]  # it takes the place of an idle one
        else:
            explorer = self._idle.pop() if self._idle else self._tree.blank()
        self.running.append(explorer)
        return explorer

    def give_back(self, explorer: Explorer, exhausted: bool) -> None:
        self.running.remove(explorer)
        (self._idle if exhausted else self._waiting).append(explorer)

    @property
    def exhausted(self) -> bool:
        """Whether the pass is complete. With nobody running, the spare cannot change."""
        return not self.running and not self._has_work()

    def open_paths(self) -> list[OpenPath]:
        """All that is left of the pass. Nobody may be running."""
        assert not self.running
        return self._unentered + [path for stack in self._stacks() for path in paths_left(stack)]

    def open_share(self) -> float:
        """Roughly, what is left of the tree."""
        return sum(map(share_of, self._unentered)) + sum(map(share_left, self._stacks()))

    def _stacks(self) -> list[Stack]:
        """Those that may have work."""
        if self.spare is not None and self._spare_is_filled():
            spare = [self.spare.stack]
        else:
            spare = []
        return spare + [explorer.stack for explorer in self._waiting + self.running]

    def _has_work(self) -> bool:
        return bool(self._waiting or self._unentered) or self._spare_is_filled()

    def _spare_is_filled(self) -> bool:
        return self.spare is not None and self.spare.state[0] == FILLED
