"""The explorers of one pass."""

import numpy as np

from flowshop.exact.tree.explorer import Explorer, Tree
from flowshop.exact.tree.sharing import FILLED, Spare
from flowshop.kernels.lanes import aligned


class ExplorerPool:
    """Any thread takes an explorer for one slice, so it may leave for other work at any time.

    The caller holds a lock around every call.
    """

    def __init__(self, tree: Tree, shared: bool) -> None:
        self.running = 0
        self.spare: Spare | None = None
        self._tree, self._waiting, self._idle = tree, [tree.start()], list[Explorer]()
        if shared:
            blank = tree.blank()
            self.spare = Spare(blank.nodes, blank.stack, aligned(1, np.int64))

    def take(self) -> Explorer | None:
        """An explorer with work, or an idle one that can go on from the spare."""
        if not self._has_work():
            return None
        self.running += 1
        explorers = self._waiting or self._idle
        return explorers.pop() if explorers else self._tree.blank()

    def give_back(self, explorer: Explorer, exhausted: bool) -> None:
        self.running -= 1
        (self._idle if exhausted else self._waiting).append(explorer)

    @property
    def exhausted(self) -> bool:
        """Whether the pass is complete. With nobody running, the spare cannot change."""
        return not self.running and not self._has_work()

    def _has_work(self) -> bool:
        return bool(self._waiting) or (self.spare is not None and self.spare.state[0] == FILLED)
