"""Branch and bound whose subtrees are searched by the workers of a cluster."""

import itertools
import threading
import time

from flowshop.core.proof import ProofState
from flowshop.core.result import Estimate
from flowshop.core.search import Search
from flowshop.exact.bounds.lagrangian.chain.bound import Certified
from flowshop.exact.tree.explorer import Tree
from flowshop.exact.tree.passes import Passes
from flowshop.exact.tree.staged_prover import StagedProver
from flowshop.exact.tree.tables.outlook import Outlook, outlook_of
from flowshop.hybrid.long_proofs.task_board import TaskBoard
from flowshop.hybrid.long_proofs.tasks import ClusterFailure, Outcome, Workers
from flowshop.hybrid.long_proofs.workshop import Blueprint, TablePlan

# Chosen by hand; `benchmarks/long_proofs.py` shows their effect.
#: For each thread, this many tasks are out, so that the next is there when one ends,
_TASKS_OUT = 2
#: and this many paths are open, so that a task which closes its path leaves no thread idle.
_PATHS_OPEN = 3
#: A task lasts this share of its pass so far.
_TASK_SHARE = 0.1
#: It lasts at least this long. While there are too few paths it lasts no longer, since only a path
#: that comes back can be split.
_LEAST_SECONDS = 0.03
#: Its share counts up to these seconds.
_USUAL_SECONDS = 1.0
#: To spare the scheduler, it lasts at least this long for each task that is out.
_SECONDS_FOR_EACH_OUT = 0.005
#: That counts up to these seconds.
_MOST_SECONDS = 10.0
#: How long a thread sleeps while another is dealing with the cluster.
_IDLE_SECONDS = 0.02


def new_prover(search: Search, node_limit: int | None = None, eager: bool = False) -> StagedProver:
    """One that searches on the search's cluster, or on its threads if it has none."""
    if search.proof.cluster is None:
        kind = StagedProver
    else:
        kind = StagedClusterProver
    return kind(search, search.settings.threads, node_limit, eager)


class ClusterProver:
    """Like a `Prover`, but its steps only hand out tasks and record their outcomes."""

    def __init__(
        self,
        search: Search,
        blueprint: Blueprint,
        node_limit: float,
        eager: bool,
        state: ProofState | None,
    ) -> None:
        self._search = search
        self._tree = Tree(search.problem, memory_cap=0, outlook=blueprint.outlook)
        self.passes = Passes(search, self._tree, node_limit, eager, state)
        self._workers: Workers = search.proof.cluster.workers_for(blueprint)
        self._board: TaskBoard | None = None
        self._numbers = itertools.count()
        self._threads = 1
        self._is_closed = False
        self._dealing = threading.Lock()  # held while talking to the cluster, which may hang
        self._recording = threading.Lock()  # held while the board or the passes change

    def step(self) -> None:
        if not self._dealing.acquire(blocking=False):
            time.sleep(_IDLE_SECONDS)
            return
        try:
            if not self._is_closed and not self._search.done:
                self._hand_out_tasks()
                self._record(self._workers.collect())
        except ClusterFailure as failure:
            self._is_closed = True
            self._search.proof.cluster.fail(failure)
        finally:
            self._dealing.release()

    def close(self) -> None:
        """Give up the tasks that are out. Their subtrees stay open."""
        with self._dealing:
            self._is_closed = True
            self._workers.close()

    def proof_in_reach(self) -> bool:
        return self.passes.proof_in_reach(self._threads)

    def state(self) -> ProofState:
        with self._recording:
            return self.passes.state(None if self._board is None else self._board.open_paths())

    def estimate(self) -> Estimate | None:
        with self._recording:
            if self._board is None:
                return None
            return self.passes.estimate(self._board.open_share())

    def _hand_out_tasks(self) -> None:
        passes = self.passes
        self._threads = max(1, self._workers.threads())
        most_out = _TASKS_OUT * self._threads
        tasks = []
        with self._recording:
            if self._board is None:
                paths = self._tree.take_over(passes.begin(self._threads))
                self._board = TaskBoard(paths, self._numbers, _PATHS_OPEN * self._threads)
            board = self._board
            board.wanted = _PATHS_OPEN * self._threads
            at_once = max(1, min(board.size, self._threads))
            seconds = self._task_seconds(board)
            nodes = max(1, passes.nodes_left / at_once)
            while len(board.out) < most_out and passes.nodes_left > 0 and not passes.has_overrun:
                if (task := board.hand_out(passes.threshold, seconds, nodes)) is None:
                    break
                tasks.append(task)
        for task in tasks:
            self._workers.submit(task)

    def _task_seconds(self, board: TaskBoard) -> float:
        most_out = _TASKS_OUT * self._threads
        usual = min(_TASK_SHARE * self.passes.seconds, _USUAL_SECONDS)
        sparing = min(_SECONDS_FOR_EACH_OUT * min(board.size, most_out), _MOST_SECONDS)
        wanted = max(sparing, usual if board.size >= most_out else 0.0)
        return max(_LEAST_SECONDS, min(wanted, self._search.remaining / _TASKS_OUT))

    def _record(self, ended: list[tuple[int, Outcome | None]]) -> None:
        board = self._board
        passes = self.passes
        assert board is not None
        with self._recording:
            for number, outcome in ended:
                if outcome is not None:
                    passes.count(outcome.nodes)
                    self._search.count("tasks")
                    if outcome.sequence is not None:  # before its subtree counts as closed
                        self._search.offer(outcome.sequence, "bnb")
                board.take_in(number, outcome)
            if not board.size:
                passes.complete()
                self._board = None
            elif passes.has_overrun and not board.out:
                passes.set_aside(board.open_paths())
                self._board = None
            if passes.is_at_node_limit and not board.out:
                self._search.stop("iterations")


class StagedClusterProver(StagedProver):
    """It tunes the chain and the cuts here. Each worker builds the tables, which are large."""

    _prover: ClusterProver
    _table_plan: TablePlan | None = None

    def _begin_tables(self, chain: Certified) -> None:
        search = self._search
        if size := self._table_size(*search.proof.cluster.smallest_worker()):
            self._table_plan = TablePlan(chain, size, *search.incumbent())
            self._start_again(outlook_of(chain))
            search.details["table_jobs"] = size

    def _start_again(self, outlook: Outlook) -> None:
        self._prover.close()
        super()._start_again(outlook)

    def _new_prover(
        self, outlook: Outlook | None, eager: bool, state: ProofState | None
    ) -> ClusterProver:
        blueprint = Blueprint(self._search.problem, outlook, self._table_plan)
        return ClusterProver(self._search, blueprint, self._nodes_left, eager, state)
