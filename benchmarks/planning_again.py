"""Planning again on the second day of a week: how good the plan is, and how much of it moves."""

import argparse
import datetime

import numpy as np
from common import heading, main, row, seeds

import flowshop
from flowshop.core.search import Search
from flowshop.core.timing.schedule import timetable_of
from flowshop.hybrid.portfolios.phases import auto
from flowshop.hybrid.replanning.replanning import Replanning
from flowshop.hybrid.resources import make_settings

SECONDS = 10
OBJECTIVE = "tardiness"
#: From the shop's start until the plan is made again.
LATER = datetime.timedelta(hours=28)
DOWNTIME = datetime.timedelta(hours=2)
#: A rush order is due so long after it comes.
RUSH = datetime.timedelta(hours=10)


def week(arguments: argparse.Namespace) -> tuple[flowshop.Instance, datetime.datetime, dict]:
    """The shop, the moment, and the earlier plans by name."""
    shop = flowshop.read(arguments.orders)
    plans = {"ours": flowshop.solve(shop, OBJECTIVE, time_limit=SECONDS)}
    if arguments.plan:
        plans["given"] = arguments.plan
    return shop, datetime.datetime.fromisoformat(shop.calendar["start"]) + LATER, plans


def disturbed(shop: flowshop.Instance, now: datetime.datetime, seed: int) -> flowshop.Instance:
    """With a copy of one order as a rush order, and one stage down from now on."""
    random = np.random.default_rng(seed)
    job = int(random.integers(shop.n_jobs))
    fields = shop.to_dict()
    changed = {key: [*fields[key], fields[key][job]] for key in ("times", "weights", "families")}
    return shop.replace(
        **changed,
        jobs=[*shop.jobs, "rush"],
        release=[*fields["release"], now],
        due=[*fields["due"], now + RUSH],
        down={shop.machines[seed % shop.n_machines]: [[now, now + DOWNTIME]]},
    )


def fresh(again: Replanning, seed: int) -> tuple[float, int]:
    """The value and the moves of `auto` from the same state, if it knows no earlier orders."""
    search = Search(again.problem, make_settings(SECONDS, seed=seed))
    again.run(search, auto, lambda _: True)
    again.finish(search, "auto")
    return again.problem.in_units(search.value), again.moves(search.timetable())


def undisturbed(arguments: argparse.Namespace) -> None:
    shop, now, plans = week(arguments)
    heading("plan", "seed", "going on", "planned again", "moved or shifted", "target met")
    for name, plan in plans.items():
        for seed in seeds(arguments):
            result = flowshop.solve(shop, OBJECTIVE, "auto", SECONDS, seed, previous=plan, now=now)
            moved = len(result.details["changes"]["moved"])
            start = result.details["start_value"]
            row(name, seed, start, result.value, moved, result.value < start or not moved)


def rush(arguments: argparse.Namespace) -> None:
    shop, now, plans = week(arguments)
    heading("plan", "down", "going on", "planned again", "fresh", "moves", "fresh", "target met")
    for name, plan in plans.items():
        for seed in range(arguments.count):
            today = disturbed(shop, now, seed)
            result = flowshop.solve(today, OBJECTIVE, "auto", SECONDS, seed, previous=plan, now=now)
            again = Replanning(today, OBJECTIVE, plan, now, None)
            moves = again.moves(timetable_of(result.schedule))
            value, fresh_moves = fresh(again, seed)
            is_met = result.value <= 1.05 * value and 2 * moves <= fresh_moves
            values = [result.details["start_value"], result.value, value]
            row(name, *today.down, *values, moves, fresh_moves, is_met)


if __name__ == "__main__":
    main(
        __doc__,
        {"undisturbed": undisturbed, "rush": rush},
        ("--orders", "a planning workbook with due dates, weights, release dates and families"),
        ("--plan", "an earlier plan of it, beside one that is made here"),
        ("--seeds", "how many, for `undisturbed`"),
    )
