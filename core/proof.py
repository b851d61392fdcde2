"""An unfinished proof, as plain data that can be saved or sent to another process."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from flowshop.core.result import Estimate


class OpenPath(NamedTuple):
    """A path from the root of the tree, and the subtrees beside it that are still to be searched.

    Each field has an entry for each node of the path. `jobs` has none for the last node.
    """

    sides: tuple[int, ...]  # where the node places its children: 0 at the front, 1 at the back
    jobs: tuple[int, ...]  # the child through which the path goes on
    children: tuple[tuple[int, ...], ...]  # the other children that are open; the last goes first
    widths: tuple[int, ...]  # how many children it had at first. Only estimates use this


#: The root, before it has been branched.
WHOLE_TREE = OpenPath((), (), (), ())


class OpenPass(NamedTuple):
    """If the optimum is below `threshold`, one of these subtrees holds an optimal sequence."""

    threshold: int
    paths: tuple[OpenPath, ...]
    nodes: int = 0  # visited so far
    allowance: float = 0.0  # the nodes at which the pass is set aside


class Growth(NamedTuple):
    """How the passes have grown with their thresholds. It plans the next, and proves nothing."""

    threshold: int = 0  # of the last complete pass
    nodes: int = 0  # of that pass
    rate: float = 0.0  # in log nodes for each unit of threshold
    stride: int = 0  # from the bound to the next threshold


class ProofState(NamedTuple):
    """All that a prover needs to go on, besides the incumbent and the bound."""

    present: OpenPass | None = None
    parked: tuple[OpenPass, ...] = ()
    growth: Growth = Growth()
    nodes: int = 0  # of all passes through this tree
    slices: float = 0.0  # the work on this tree and on weaker ones, in a unit that all share


class Reporting(Protocol):
    """A prover, as other threads see it."""

    def state(self) -> ProofState: ...

    def estimate(self) -> Estimate | None: ...


@dataclass
class Proof:
    """Links a search's branch and bound to its checkpoint, its cluster and its progress line."""

    is_kept: bool = False  # whether a later run may go on, so that the time limit is no horizon
    resumed: ProofState | None = None
    cluster: Any = None  # a `Cluster` whose workers do the searching
    _prover: Callable[[], Reporting | None] = lambda: None

    def follow(self, prover: Reporting) -> None:
        """Report on this prover from now on.

        It refers to its search in turn. So it is held only for a checkpoint's last save, and
        otherwise its tables are freed as soon as the method returns.
        """
        self._prover = (lambda: prover) if self.is_kept else weakref.ref(prover)

    def release(self) -> None:
        """Let go of the prover."""
        self._prover = lambda: None

    def state(self) -> ProofState | None:
        """A method without a tree hands on the state that it was given."""
        prover = self._prover()
        return self.resumed if prover is None else prover.state()

    def estimate(self) -> Estimate | None:
        prover = self._prover()
        return None if prover is None else prover.estimate()
