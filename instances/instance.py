"""The public `Instance`: a shop that can also be given as a DataFrame."""

from typing import Any

from flowshop.core.shop.calendar import Calendar
from flowshop.core.shop.shop import Shop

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
    available
        When machines that are still busy become free, as ``{"Saw": 30}``. A name is a stage's, or
        that of one of its machines, such as ``"Oven 1"`` or ``"Bake #2"``.
    first
        Jobs that open the sequence in this order, by name or by index.
    calendar
        ``{"start": "2027-01-04T07:00", "unit": "min", "hours": ["Mon-Fri 07:00-15:30"],
        "holidays": ["2027-01-06"]}``. All numbers are then working time from the start, and
        `release`, `due` and `available` may hold dates, or their ISO texts.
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
        available: Any = None,
        first: Any = None,
        calendar: Any = None,
    ) -> None:
        fields = {
            "weights": weights, "release": release, "due": due, "families": families,
            "jobs": jobs, "machines": machines, "setups": setups, "family_setups": family_setups,
            "parallel": parallel, "order": order, "available": available, "first": first,
        }  # fmt: skip
        if hasattr(times, "columns"):
            from flowshop.instances.sources import read  # here, because it imports this module

            table = read(times, **({} if calendar is None else Calendar(calendar).to_dict()))
            times = table.times
            fields |= {key: getattr(table, key) for key in _FROM_FRAME if fields[key] is None}
            if table.order == "free":
                fields["order"] = order or "free"
                fields["parallel"] = table.parallel if parallel is None else parallel
        super().__init__(times, buffer=buffer, name=name, calendar=calendar, **fields)

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        return Instance(**(self._arguments() | changes))
