"""The public `Instance`: a shop that can also be given as a DataFrame."""

from typing import Any

from flowshop.core.shop import Shop

#: The fields that the columns and labels of a DataFrame can give, beside the times.
_FROM_FRAME = ("weights", "release", "due", "families", "jobs", "machines")


class Instance(Shop):
    """Jobs that pass through the same machines in the same order, once or several times.

    Parameters
    ----------
    times
        Processing times, ``[job][machine]`` or ``[level][job][machine]``. ``None`` skips the
        machine, while 0 is a visit of no length. A DataFrame is taken as `read` takes it.
        Where a stage's machines differ, a time is a mapping such as ``{"Oven 1": 7, "Oven 2": 9}``,
        and a machine that is left out cannot take the job.
    weights, release, due
        One number for each job.
    setups
        ``[machine][a][b]``, the changeover from job a to job b. The diagonal is the setup when
        that job is the machine's first.
    families, family_setups
        A family name for each job, and the changeovers as ``{from: {to: time}}``: one mapping
        for all machines, or a list with one for each. Use these or `setups`.
    buffer
        ``"unlimited"``, ``"blocking"`` or ``"no-wait"``.
    name, jobs, machines
        Names for reports. Jobs and machines default to "1", "2", ...
    parallel
        The number of identical machines at each stage: ``[2, 1, 3]`` or ``{"Bake": 2}``.
        `machines` then names the stages, and a stage's setups hold for each of its machines.
    order
        ``"same"`` if all machines take the jobs in one order, and ``"free"`` if jobs may overtake.
        By default the same, unless there are parallel machines.
    """

    def __init__(
        self,
        times: Any,
        *,
        weights: Any = None,
        release: Any = None,
        due: Any = None,
        setups: Any = None,
        families: Any = None,
        family_setups: Any = None,
        buffer: str = "unlimited",
        name: str = "instance",
        jobs: Any = None,
        machines: Any = None,
        parallel: Any = None,
        order: str | None = None,
    ) -> None:
        fields = {
            "weights": weights, "release": release, "due": due, "families": families,
            "jobs": jobs, "machines": machines, "setups": setups, "family_setups": family_setups,
            "parallel": parallel, "order": order,
        }  # fmt: skip
        if hasattr(times, "columns"):
            from flowshop.instances.sources import read  # here, because it imports this module

            table = read(times)
            times = table.times
            fields |= {key: getattr(table, key) for key in _FROM_FRAME if fields[key] is None}
            if table.order == "free":
                fields["order"] = order or "free"
                fields["parallel"] = table.parallel if parallel is None else parallel
        super().__init__(times, buffer=buffer, name=name, **fields)

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        return Instance(**(self._arguments() | changes))
