"""A saved result as a `Result` again."""

from decimal import Decimal
from typing import Any

import numpy as np

from flowshop.core.errors import InputError, require_choice, shown
from flowshop.core.objectives import OBJECTIVES
from flowshop.core.result import Progress, Result, relative_gap
from flowshop.core.shop.calendar import DATE_DECIMALS, UNITS
from flowshop.core.shop.digest import digest_of
from flowshop.core.shop.shop import Shop, calendar_of
from flowshop.core.timing.checker import breaches_by
from flowshop.core.timing.schedule import Schedule
from flowshop.core.timing.timetable import Timetable
from flowshop.instances.decoding import decode
from flowshop.instances.files import PathLike, blaming, read_bytes
from flowshop.instances.instance import as_instance
from flowshop.instances.json_format import parse_json
from flowshop.instances.plans.earlier import plan_beside
from flowshop.instances.plans.facts import state_of
from flowshop.instances.plans.saved_times import Verdict, verify_times
from flowshop.instances.plans.solutions import ListedPlan, plan_from_json
from flowshop.instances.tables.cells.workbook import is_workbook

#: The only version that did not record itself.
_FIRST_VERSION = "0.1.0"
_NOT_A_RESULT = "it is no result that was saved as .json"


def read_result(path: PathLike, instance: object) -> Result:
    """The result in a ``.json`` file that `write` or ``flowshop solve -o`` saved.

    Its schedule is verified against the instance, and its value is worked out again. Its bound is
    taken as it stands, so the result is marked `unverified`: only a certificate can prove a bound.
    A result of another instance is refused.
    """
    shop = as_instance(instance)
    with blaming(path):
        content = read_bytes(path)
        text = "" if is_workbook(content) else decode(content)[0]
        if not text.lstrip().startswith("{"):
            raise InputError(_NOT_A_RESULT)
        try:
            return _result(parse_json(text), shop)
        except KeyError as error:
            raise InputError(f"{_NOT_A_RESULT}: it lacks {error}") from None
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError):
            raise InputError(f"{_NOT_A_RESULT}: a value has the wrong type") from None


def _second_objective(claimed: dict[str, Any] | None, schedule: Schedule) -> dict[str, Any] | None:
    if claimed is None:
        return None
    claimed = _with_floats(claimed)
    value = schedule.value(claimed["objective"])
    if value != claimed["value"]:
        figure = f"the {claimed['objective']} {claimed['value']}"
        raise InputError(f"it claims {figure}, but its schedule has {value}")
    return claimed


def _result(document: dict[str, Any], shop: Shop) -> Result:
    objective = require_choice("objective", document["objective"], OBJECTIVES)
    digest = document.get("instance_digest", digest_of(shop))
    if digest != digest_of(shop):
        shop = _with_dates_rounded_up(shop)
    if digest != digest_of(shop):
        raise InputError(f"it is the result of another instance, {shown(document['instance'])}")
    saved = plan_from_json(document, shop)
    verdict = verify_times(saved.of(shop), shop)
    if verdict.violation and "now" in document.get("details", {}):
        verdict = _with_facts(saved, shop, document["details"])
    if verdict.violation:
        raise InputError(verdict.violation)
    schedule = Schedule(shop, verdict.timetable)
    document = _with_floats(document)
    value = schedule.value(objective)
    bound = document["bound"]
    if value != document["value"] or not 0 <= bound <= value:
        raise InputError(
            f"it claims the value {document['value']} and the bound {bound}, but its schedule has "
            f"the value {value}. To evaluate an edited plan, use flowshop check"
        )
    details = dict(document.get("details", {}))
    trace = tuple(Progress(**point) for point in details.pop("trace", ()))
    is_optimal = document["status"] == "optimal" and bound == value
    return Result(
        objective=objective,
        then=_second_objective(document.get("then"), schedule),
        method=document["method"],
        seed=document["seed"],
        value=value,
        bound=bound,
        gap=relative_gap(value, bound),
        status="optimal" if is_optimal else "feasible",
        stopped_by=document["stopped_by"],
        runtime=float(document["runtime"]),
        schedule=schedule,
        details=details,
        trace=trace,
        threads=document.get("threads", 1),
        version=document.get("version", _FIRST_VERSION),
        unverified=True,
    )


def _with_facts(saved: ListedPlan, shop: Shop, details: dict[str, Any]) -> Verdict:
    """Of a plan that was made again: what had begun by then need not be as the shop says."""
    now = Decimal(str(details["now"]))
    plan = plan_beside(saved, shop, "", now)
    problem = state_of(shop, "makespan", plan, now, Decimal(0)).problem
    routes = problem.routes
    rows = [
        [row.operation, row.unit, *(int(t * problem.time_scale) for t in row.span[:2])]
        for row in plan.rows
    ]
    operation, unit, start, end = np.array(rows, dtype=np.int64).T
    places = routes.level[operation], routes.job[operation], routes.stage[operation]
    table = Timetable(problem, list(saved.of(shop).sequence), *places, start, end, unit)
    if not problem.free_order:
        table = table.listed_by(table.level, table.position, table.machine)
    # A unit's last family may have been that of a cancelled job, which the file lacks.
    unknown = ("setup", "never") if details["changes"]["cancelled"] else ()
    breaches = (
        text for text in breaches_by(table, ~table.has_begun) if not text.startswith(unknown)
    )
    return Verdict(table, violation=next(breaches, None))


def _with_dates_rounded_up(shop: Shop) -> Shop:
    """As version 0.2 had it, which took a release at 20 minutes as 0.3334 hours, and not 0.3333."""
    if (calendar := calendar_of(shop)) is None:
        return shop

    def rounded_up(time: object) -> Any:
        if isinstance(time, dict):
            return {name: rounded_up(own) for name, own in time.items()}
        is_whole_second = Decimal(str(time)) * UNITS[calendar.unit][0] % 1 == 0
        if is_whole_second:
            return time
        return Decimal(str(time)) + Decimal(10) ** -DATE_DECIMALS

    release = None if shop.release is None else list(map(rounded_up, shop.release.tolist()))
    return shop.replace(release=release, available=shop.available and rounded_up(shop.available))


def _with_floats(part: object) -> Any:
    """The JSON reader keeps long numbers as decimals, and a result has floats."""
    if isinstance(part, dict):
        return {key: _with_floats(value) for key, value in part.items()}
    if isinstance(part, list):
        return [_with_floats(value) for value in part]
    return float(part) if isinstance(part, Decimal) else part
