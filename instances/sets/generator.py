"""Seeded random instances."""

from typing import Any

import numpy as np

from flowshop.core.errors import InputError, require_choice, require_whole
from flowshop.core.limits import check_setup_size, check_size
from flowshop.instances.instance import Instance, read
from flowshop.instances.option_table import RULE_OPTIONS
from flowshop.instances.sets.taillard import taillard_times

DISTRIBUTIONS = ("uniform", "taillard")


def generate(
    jobs: int,
    machines: int,
    *,
    levels: int = 1,
    seed: int = 0,
    distribution: str = "uniform",
    max_time: int | None = None,
    weights: bool = False,
    release: bool = False,
    due: bool = False,
    setups: int = 0,
    families: int = 0,
    skips: float = 0.0,
    buffer: Any = "unlimited",
    parallel: Any = None,
    order: str | None = None,
    wait: Any = None,
    down: Any = None,
    start: Any = None,
    unit: Any = None,
    hours: Any = None,
    holidays: Any = None,
    overtime: Any = None,
    no_pause: Any = None,
    unattended: Any = None,
    no_idle: Any = None,
    lines: int | None = None,
) -> Instance:
    """A random instance. The same arguments give the same one on every machine and release.

    Parameters
    ----------
    distribution
        ``"uniform"`` draws times from 1 to `max_time`. ``"taillard"`` is the generator of
        Taillard (1993), which gives his instances from his seeds.
    max_time
        By default 99 as in Taillard (1993), or with levels 100 as in Wang and Xu (2016).
    weights
        Draw weights from 1 to 10.
    release
        Draw release dates over the first half of the first machine's work.
    due
        Draw due dates from when the job could end alone to half the estimated makespan later.
    setups
        Draw setups from 1 to this time; none before a machine's first job.
    families
        Put the jobs into this many families, and draw the setups between those.
    skips
        The chance that a job skips a machine. Every job keeps at least one.
    parallel, order, lines
        As in `Instance`. With `parallel`, `machines` counts the stages, and the dates come as much
        sooner as the work is done.
    buffer, wait, down, start, unit, hours, holidays, overtime, no_pause, unattended, no_idle
        As in `read`. The stages are called "1", "2" and so on.
    """
    arguments = locals()
    rules = {name: arguments[name] for name in RULE_OPTIONS}
    for name, value in (("jobs", jobs), ("machines", machines), ("levels", levels)):
        require_whole(name, value, 1)
    for name, value in (("seed", seed), ("setups", setups), ("families", families)):
        require_whole(name, value, 0)
    check_size(jobs, machines, levels)
    if not 0 <= skips < 1:
        raise InputError(f"skips is a chance, from 0 to below 1, not {skips}")
    if max(setups, max_time or 0) > 10**12 or families > jobs:
        raise InputError("max_time and setups must be at most 10^12, and families at most jobs")

    def draw(stream: int, low: int, high: int, *shape: int) -> Any:
        # NumPy keeps a bit generator's output stable, but not that of its distributions.
        bits = np.random.PCG64([seed, stream]).random_raw(shape) >> np.uint64(1)
        return low + bits.astype(np.int64) % (high - low + 1)

    if require_choice("distribution", distribution, DISTRIBUTIONS) == "uniform":
        usual = 99 if levels == 1 else 100
        longest = usual if max_time is None else max_time
        times = draw(0, 1, require_whole("max_time", longest, 1), levels, jobs, machines)
    elif max_time not in (None, 99) or not 0 < seed < 2**31 - 1:
        raise InputError("Taillard's generator has times up to 99, and seeds from 1 to 2^31 - 2")
    else:
        times = np.stack(np.split(taillard_times(jobs, machines * levels, seed), levels, axis=1))

    fields: dict[str, Any] = {"parallel": parallel, "order": order}
    units = np.array(Instance(times[:1, :1], parallel=parallel).parallel)
    units *= Instance(times[:1, :1], lines=lines).lines
    work = times.sum(axis=(0, 2))
    if weights:
        fields["weights"] = draw(1, 1, 10, jobs)
    if release:
        fields["release"] = draw(2, 0, int(times[0, :, 0].sum() // units[0]) // 2, jobs)
    if due:
        makespan = int((times.sum(axis=(0, 1)) // units).max()) + int(work.min()) // levels
        fields["due"] = fields.get("release", 0) + work + draw(3, 0, makespan // 2, jobs)
    if families:
        fields["families"] = [f"F{number}" for number in draw(4, 1, families, jobs)]
    if setups:
        size = families or jobs
        check_setup_size(machines, size, jobs)
        matrices = draw(5, 1, setups, machines, size, size) * (1 - np.eye(size, dtype=np.int64))
        fields |= _by_family(matrices) if families else {"setups": matrices}
    if skips:
        skipped = draw(6, 0, 10**9, *times.shape) < skips * 10**9
        skipped[0, np.arange(jobs), draw(7, 0, machines - 1, jobs)] = False
        times = np.where(skipped, np.array(None), times)
    size_name = f"{jobs}x{machines}" + (f"x{levels}" if levels > 1 else "")
    instance = Instance(times, name=f"{size_name}-{seed}", **fields)
    if buffer in (None, "unlimited"):
        rules["buffer"] = None
    return read(instance, **rules) if any(rule is not None for rule in rules.values()) else instance


def _by_family(matrices: Any) -> dict[str, Any]:
    names = [f"F{number + 1}" for number in range(matrices.shape[1])]
    tables = [
        {a: dict(zip(names, row)) for a, row in zip(names, rows)} for rows in matrices.tolist()
    ]
    return {"family_setups": tables}
