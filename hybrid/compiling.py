"""Compiling every kernel ahead of time, by solving a small shop of each kind.

A kernel has a form for each width of its numbers, so each shop is solved in three scales.
"""

import queue
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flowshop.core.errors import InputError
from flowshop.core.system.child import Child, serve
from flowshop.core.system.cores import available_cores

#: With these, times take 16, 32 and 64 bits.
_SCALES = (1, 10**3, 10**9)
#: In a larger scale the checker stays in plain Python: it compiles nothing, and may take hours.
_LARGEST_CHECKED_SCALE = 10**3
#: A certificate is made for a shop of at most so many jobs, so that it has a tree.
_PROVED_JOBS = 19
_MACHINES = 6
#: Such a job takes this many times as long as the others.
_LONG_JOB = 5
_FAMILIES = ("a", "b", "c")


class Sample(NamedTuple):
    """A kind of shop. `methods` are those with kernels that `auto` may not reach."""

    objective: str
    fields: dict[str, Any] = {}  # noqa: RUF012
    methods: tuple[str, ...] = ()
    jobs: int = 30
    levels: int = 1
    has_setups: bool = False
    machines: int = _MACHINES
    has_long_job: bool = False
    seconds: float = 0.4  # for each call; some kernels are reached only after others


_SEARCHES = ("beam", "bnb", "avns", "wys", "reeves-ga")
SAMPLES = (
    Sample("makespan", methods=(*_SEARCHES, "tabu", "sl", "ga-bb")),
    Sample("flowtime", methods=(*_SEARCHES, "zhao-tang", "rajendran")),
    Sample("flowtime", methods=("bnb",), jobs=19, machines=15, seconds=1),
    Sample("makespan", {"buffer": "blocking"}, ("bnb",), jobs=19, machines=15, seconds=3),
    Sample("makespan", jobs=19, machines=15, seconds=2),
    Sample("makespan", methods=("ga-bb",), machines=3),
    Sample("weighted-tardiness", methods=_SEARCHES, has_setups=True),
    Sample("makespan", methods=_SEARCHES, has_setups=True),
    Sample("makespan", {"buffer": "blocking"}, _SEARCHES),
    Sample("makespan", {"buffer": "no-wait"}, _SEARCHES),
    Sample("makespan", {"buffer": 1}, ("bnb",), jobs=20),
    Sample("makespan", methods=(*_SEARCHES, "ga-bb"), levels=2),
    Sample("weighted-completion", methods=_SEARCHES, levels=2),
    Sample("makespan", {"no_idle": "all"}, ("bnb", "avns")),
    Sample("makespan", {"no_idle": "all"}, jobs=20, machines=10, has_long_job=True),
    Sample("flowtime", {"no_idle": "all"}, ("bnb", "avns")),
    Sample("makespan", {"lines": 2}),
    Sample("flowtime", {"lines": 2}),
    Sample("makespan", {"lines": 2}, ("bnb",), jobs=20),
    Sample("flowtime", {"lines": 3}, ("bnb",), jobs=10),
    Sample("flowtime", {"parallel": [2] * _MACHINES}, jobs=9, seconds=1),
    Sample("makespan", {"order": "free"}, jobs=10),
    Sample("makespan", {"parallel": [2] * _MACHINES}, ("ig", "annealing")),
    Sample("tardiness", {"parallel": [2] * _MACHINES}, ("ig",), has_setups=True),
    Sample("tardiness", {"order": "free", "down": {"1": "5..9"}}, ("annealing",)),
    Sample("tardiness", {"down": {"1": "5..9"}}, ("annealing",), has_setups=True),
)


def compile_all(report: Callable[[float], None]) -> None:
    """On all cores. `report` is told the share that is done."""
    tasks = list(product(SAMPLES, _SCALES))
    waiting = iter(tasks)
    answers = queue.Queue[Any]()
    with ExitStack() as children:
        for _ in range(min(available_cores(), len(tasks))):
            child = children.enter_context(Child(__name__, answers, quiet=False))
            child.send(next(waiting))
        for done in range(len(tasks)):
            report(done / len(tasks))
            child, answer = answers.get()
            if answer is None:
                raise InputError("a process has ended while it compiled. Is there enough memory?")
            if (task := next(waiting, None)) is not None:
                child.send(task)


def rehearse(sample: Sample, scale: int) -> None:
    """Call all that has kernels for such a shop."""
    from flowshop.certificates.verifying import verify
    from flowshop.hybrid.bounding.bounds import lower_bound
    from flowshop.hybrid.solver import solve

    shop = _shop(sample, scale)
    for method in ("auto", *sample.methods):
        with suppress(InputError):  # it does not take this objective
            solve(shop, sample.objective, method, sample.seconds, threads=1)
    lower_bound(shop, sample.objective, sample.seconds, threads=1)
    with suppress(InputError):
        _evaluate(shop, sample.objective)
    small = _shop(sample._replace(jobs=min(sample.jobs, _PROVED_JOBS)), scale)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json")
        solve(small, sample.objective, "auto", sample.seconds, threads=1, certificate=path)
        if scale <= _LARGEST_CHECKED_SCALE:
            verify(path)


def _shop(sample: Sample, scale: int) -> object:
    from flowshop.instances.instance import Instance

    random = np.random.default_rng(0)
    times = random.integers(1, 100, (sample.levels, sample.jobs, sample.machines)) * scale
    if sample.has_long_job:
        times[:, 0] *= _LONG_JOB
    fields = dict(sample.fields)
    if sample.has_setups:
        fields["families"] = random.choice(_FAMILIES, sample.jobs).tolist()
        fields["family_setups"] = {
            a: {b: 20 * scale * (a != b) for b in _FAMILIES} for a in _FAMILIES
        }
    due = random.integers(0, times[:, :, 0].sum(), sample.jobs)
    return Instance(times, weights=random.integers(1, 10, sample.jobs), due=due, **fields)


def _evaluate(shop: Any, objective: str) -> None:
    from flowshop.hybrid.evaluator import Evaluator

    evaluator = Evaluator(shop, objective)
    jobs = list(range(shop.n_jobs))
    evaluator.value(jobs)
    evaluator.values([jobs] * 100)
    evaluator.insertions(jobs[1:], 0)


def _rehearse_on_request(receive: Callable[[], Any], send: Callable[[Any], None]) -> None:
    while True:
        rehearse(*receive())
        send(True)


if __name__ == "__main__":
    serve(_rehearse_on_request)
