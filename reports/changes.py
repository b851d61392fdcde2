"""What has changed since the earlier plan, and what can be promised."""

from typing import Any

from flowshop.core.errors import listed
from flowshop.core.shop.shop import scaled_of
from flowshop.reports.plan import Plan
from flowshop.reports.table import Table

#: The keys of ``details["changes"]`` that list jobs, in words.
_JOB_CHANGES = {
    "now_late": "now late",
    "now_punctual": "punctual",
    "new": "new",
    "cancelled": "cancelled",
}
_MOVES = {"machine": "another machine", "order": "behind another job", "time": "another time"}
#: A summary names so many dates to promise.
_PROMISES_NAMED = 5


def changes_in_words(plan: Plan) -> list[tuple[str, str]]:
    """Labelled lines for a summary. There are none unless the plan was made again."""
    if plan.result is None or (changes := plan.changes) is None:
        return []
    details = plan.result.details
    origin = f"{details['previous']}, from {plan.in_words(details['now'])} on"
    if "start_value" in details:
        origin += f"; going on with it gives {details['start_value']}"
    lines = [("previous", origin)]
    lines += [(words, listed(changes[key])) for key, words in _JOB_CHANGES.items() if changes[key]]
    return [*lines, ("moved", _moves_in_words(changes["moved"]))]


def changes_table(plan: Plan) -> Table:
    """The jobs first, and then the operations. It has no rows if nothing has changed."""
    columns = ["job", "change", "machine", "start", "earlier machine", "earlier start"]
    changes = plan.changes or {}
    rows: list[list[Any]] = [
        [job, words, None, None, None, None]
        for key, words in _JOB_CHANGES.items()
        for job in changes.get(key, ())
    ]
    for move in sorted(changes.get("moved", ()), key=lambda move: move["change"] == "time"):
        now = [move["machine"], plan.moment(move["start"])]
        before = [move["earlier_machine"], plan.moment(move["earlier_start"])]
        rows.append([move["job"], _MOVES[move["change"]], *now, *before])
    return Table("Changes", columns, rows)


def promises_in_words(plan: Plan) -> list[tuple[str, str]]:
    promises = _promises(plan)
    lines = [f"{job} ends at {plan.in_words(end, is_end=True)}" for job, end in promises]
    if len(lines) > _PROMISES_NAMED:
        lines[_PROMISES_NAMED:] = [f"and {len(lines) - _PROMISES_NAMED} more without a due date"]
    return [("promise", line) for line in lines]


def promises_table(plan: Plan) -> Table:
    rows = [[job, plan.moment(end, is_end=True)] for job, end in _promises(plan)]
    return Table("Dates to promise", ["job", "ends"], rows)


def _promises(plan: Plan) -> list[tuple[str, Any]]:
    """The ends of the jobs without a due date, where the others have one. The earliest first."""
    scaled = scaled_of(plan.instance)
    if not scaled.lacks_some_due_dates:
        return []
    jobs = zip(plan.instance.jobs, plan.schedule.completion, scaled.has_due)
    return sorted(((job, end) for job, end, has_due in jobs if not has_due), key=lambda own: own[1])


def _moves_in_words(moved: list[dict[str, Any]]) -> str:
    shifted = sum(move["change"] == "time" for move in moved)
    count = len(moved) - shifted
    words = "no operation"
    if count:
        jobs = dict.fromkeys(move["job"] for move in moved if move["change"] != "time")
        words = f"{count} operation{'s' * (count > 1)} to another machine or turn: {listed(jobs)}"
    return words + (f"; {shifted} only to another time" if shifted else "")
