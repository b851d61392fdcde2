"""The passes of a proof: which one is under way, and what its end proves, whoever searches it."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flowshop.core.proof import WHOLE_TREE, OpenPass, OpenPath, ProofState
from flowshop.core.result import Estimate
from flowshop.core.search import Search
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.open_paths import share_of
from flowshop.exact.tree.thresholds import Thresholds
from flowshop.kernels.lane_shop import SLICE_SECONDS

# Chosen by hand; `benchmarks/proofs.py` shows their effect.
#: An eager start takes at most this many slices.
_EAGER_SLICES = 40
#: It takes at most this share of the time, or of the nodes.
_EAGER_SHARE = 0.1
#: A proof is in reach if its forecast is within this multiple of the time left.
_REACH_FACTOR = 2
#: For that, the time left counts up to these seconds.
_REACH_SECONDS = 60.0
#: A rehearsal is planned for this share of the time, or of the nodes. It is given up at twice that.
_REHEARSAL_SHARE = 0.1
#: It is planned for at most these seconds.
_REHEARSAL_SECONDS = 30.0
#: A pass lowers its threshold once only this share is left of the time that it began with.
_SALVAGE_SHARE = 0.22
#: There is no estimate before the passes have run for these seconds.
_FIRST_ESTIMATE = 1.0


class Passes:
    """Passes under a rising threshold, until the bound meets the incumbent.

    An `eager` proof begins with a short go at the final pass, which settles an easy shop without
    the passes before it. If that is not enough, the pass is parked and taken up again later.

    Under a sum, the dominance memory carries the best partial sequences from pass to pass. So a
    resumed proof begins with a *rehearsal*: an early pass once more, only to fill that memory.

    The caller holds a lock around every call that changes something.
    """

    def __init__(
        self, search: Search, tree: Tree, node_limit: float, eager: bool, state: ProofState | None
    ) -> None:
        self.nodes = 0  # of this object's passes
        self._search = search
        self._slice = tree.slice
        self._node_limit = node_limit
        self._eager = eager and state is None and not tree.is_forward
        self._earlier = state or ProofState()
        self._plan = Thresholds(self._earlier.growth)
        self._resumed = self._earlier.present
        self._parked = list(self._earlier.parked)
        keeps_memory = tree.is_forward and search.problem.summed and search.problem.levels == 1
        self._needs_rehearsal = keeps_memory and self._earlier.growth.nodes > 0
        self._rehearsal_seconds = min(_REHEARSAL_SHARE * search.remaining, _REHEARSAL_SECONDS)
        self._is_rehearsing = False
        self._bound = self._threshold = self._pass_nodes = self._nodes_before_pass = 0
        self._aim = 0  # the threshold with which the pass began
        self._allowance = math.inf
        self._first_counted: float | None = None  # when; a worker may have built tables before
        self._began = 0.0
        self._speed: float | None = None  # nodes a second, at the share of the time that it gets

    def begin(self, threads: int) -> tuple[OpenPath, ...]:
        """Choose the next pass, and return what there is to search of it."""
        search = self._search
        last_nodes = self.nodes - self._nodes_before_pass
        if last_nodes > self._slice and search.settings.iterations is None:
            self._speed = last_nodes / max(self.seconds, 1e-6)
        self._bound = search.bound
        self._began = search.elapsed
        self._nodes_before_pass = self.nodes
        self._is_rehearsing = self._needs_rehearsal
        self._needs_rehearsal = False
        if self._is_rehearsing:
            chosen = self._rehearsal(threads)
        elif self._resumed is not None and self._resumed.threshold > self._bound:
            chosen = self._resumed
            self._resumed = None
        else:
            chosen = self._planned(threads)
            self._resumed = None
        self._threshold, paths, self._pass_nodes, self._allowance = chosen
        self._aim = self._threshold
        return paths

    def _rehearsal(self, threads: int) -> OpenPass:
        slices = threads * self._rehearsal_seconds / SLICE_SECONDS
        nodes = min(slices * self._slice, _REHEARSAL_SHARE * self._node_limit)
        return OpenPass(self._plan.proved_within(nodes), (WHOLE_TREE,), 0, max(1.0, 2 * nodes))

    def _planned(self, threads: int) -> OpenPass:
        search = self._search
        goal = self._search.sufficient_bound
        if self._eager:
            slices = min(_EAGER_SLICES, _EAGER_SHARE * search.remaining / SLICE_SECONDS)
            allowance = min(slices * self._slice, _EAGER_SHARE * self._node_limit)
            return OpenPass(goal, (WHOLE_TREE,), 0, max(1.0, allowance))
        speed = self._speed or threads * self._slice / SLICE_SECONDS
        seconds = math.inf if search.proof.is_kept else max(search.remaining, 1e-6)
        threshold, allowance = self._plan.plan(self._bound, goal, speed * seconds)
        self._parked = [one for one in self._parked if one.threshold > self._bound]
        if due := [one for one in self._parked if min(one.threshold, goal) <= threshold]:
            parked = max(due, key=lambda one: one.threshold)
            self._parked.remove(parked)
            return parked._replace(allowance=parked.nodes + allowance)
        return OpenPass(threshold, (WHOLE_TREE,), 0, allowance)

    def count(self, nodes: int) -> None:
        """Add to the nodes of the present pass."""
        if self._first_counted is None:
            self._first_counted = self._search.elapsed
        self.nodes += nodes
        self._pass_nodes += nodes
        self._search.count("nodes", nodes)
        self._salvage()

    def _salvage(self) -> None:
        """A pass that the limit cuts off proves nothing. So its threshold falls as the time ends.

        What it has searched so far holds for any lower one. The final pass keeps its chance.
        """
        search = self._search
        has_horizon = search.settings.iterations is None and not search.proof.is_kept
        seconds = _SALVAGE_SHARE * (self.seconds + search.remaining)
        if has_horizon and 0 < search.remaining < seconds and self._aim < search.sufficient_bound:
            stride = math.ceil((self._aim - self._bound) * Fraction(search.remaining / seconds))
            self._threshold = min(self._threshold, self._bound + max(stride, 1))

    def complete(self) -> None:
        """End a pass of which nothing is left."""
        if not self._is_rehearsing:
            self._plan.completed(self._bound, self.threshold, self._pass_nodes)
        self._search.prove(self.threshold, "bnb")

    def set_aside(self, paths: Sequence[OpenPath]) -> None:
        """End a pass that `has_overrun`. It is parked until the plan reaches its threshold."""
        if self._is_rehearsing:
            return
        if not self._eager:
            self._plan.abandoned(self._bound, self.threshold, self._pass_nodes)
        self._parked.append(OpenPass(self.threshold, tuple(paths), self._pass_nodes))
        self._eager = False

    @property
    def threshold(self) -> int:
        """Of the present pass. It only ever falls, so its last value is its least."""
        return min(self._threshold, self._search.sufficient_bound)

    @property
    def seconds(self) -> float:
        """Since the present pass was begun or taken up again."""
        return self._search.elapsed - self._began

    @property
    def has_overrun(self) -> bool:
        is_timed = self._is_rehearsing and self._search.settings.iterations is None
        is_late = is_timed and self.seconds > 2 * self._rehearsal_seconds
        return is_late or self._pass_nodes >= self._allowance

    @property
    def is_at_node_limit(self) -> bool:
        return self.nodes >= self._node_limit

    @property
    def nodes_left(self) -> float:
        """Until the present pass overruns, or the limit is reached."""
        return min(self._allowance - self._pass_nodes, self._node_limit - self.nodes)

    @property
    def slices(self) -> float:
        """The work done so far, with that of the state from which it began."""
        return self._earlier.slices + self.nodes / self._slice

    def state(self, paths: Sequence[OpenPath] | None) -> ProofState:
        """Given all that is left of the present pass, or None between two passes."""
        present = self._resumed
        if paths is not None and not self._is_rehearsing:
            present = OpenPass(self.threshold, tuple(paths), self._pass_nodes, self._allowance)
        nodes = self._earlier.nodes + self.nodes
        return ProofState(present, tuple(self._parked), self._plan.growth, nodes, self.slices)

    def proof_in_reach(self, threads: int) -> bool:
        """Whether the threads might finish in the time left, by how the passes have grown."""
        nodes = self._plan.forecast(self._search.sufficient_bound)
        seconds = max(nodes, 2.0 * self._pass_nodes) / self._slice * SLICE_SECONDS
        return seconds < _REACH_FACTOR * threads * min(self._search.remaining, _REACH_SECONDS)

    def estimate(self, open_share: float) -> Estimate | None:
        """Given the share of the present pass's tree that is still open.

        The pass's size is first that of the forecast, and then more and more that of its own nodes
        over the share that they have closed.
        """
        search = self._search
        goal = self._search.sufficient_bound
        if self._first_counted is None:
            seconds = 0.0
        else:
            seconds = search.elapsed - self._first_counted
        if seconds < _FIRST_ESTIMATE or not self.nodes or search.settled or self._is_rehearsing:
            return None
        open_share = min(open_share, 1.0)
        forecast = self._plan.forecast(self.threshold)
        size = self._pass_nodes + open_share * max(forecast, self._pass_nodes)
        left = open_share * size
        if self.threshold < goal:
            parked = [one.paths for one in self._parked if one.threshold >= goal]
            final_share = min((sum(map(share_of, paths)) for paths in parked), default=1.0)
            left += final_share * size * self._plan.forecast(goal) / forecast
        done = self._earlier.nodes + self.nodes
        return Estimate(done / (done + left), left * seconds / self.nodes)
