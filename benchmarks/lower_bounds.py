"""The targets of `flowshop bound`, on two threads."""

import time
from argparse import Namespace
from pathlib import Path

from common import heading, main, row, taillard, warm_up, with_due_dates

import flowshop

#: The lower bounds of Taillard's list of 2026, which we have second-hand.
LISTED = {
    "ta051": 3771, "ta054": 3635, "ta055": 3553, "ta059": 3645, "ta060": 3696, "ta081": 6135,
    "ta085": 6270, "ta086": 6311, "ta087": 6216, "ta088": 6327, "ta089": 6232, "ta102": 11154,
}  # fmt: skip


def classes() -> dict[str, tuple[flowshop.Instance, str]]:
    [ta041] = taillard(41, 41)
    weighted = flowshop.generate(30, 10, weights=True, seed=1)
    return {
        "Makespan, ta051": (flowshop.read("ta051"), "makespan"),
        "Makespan, ta059": (flowshop.read("ta059"), "makespan"),
        "Makespan, ta081": (flowshop.read("ta081"), "makespan"),
        "Makespan, ta102": (flowshop.read("ta102"), "makespan"),
        "Flowtime, ta023": (flowshop.read("ta023"), "flowtime"),
        "Flowtime, ta041": (ta041, "flowtime"),
        "Flowtime, ta081": (flowshop.read("ta081"), "flowtime"),
        "Weighted completion, 30x10": (weighted, "weighted-completion"),
        "Tardiness, ta041": (with_due_dates(ta041, 0.4, 0.6, 0), "tardiness"),
        "Blocking, ta041": (ta041.replace(buffer="blocking"), "makespan"),
        "Setups, 20x20": (flowshop.generate(20, 20, setups=100, seed=1), "makespan"),
        "Setups, 50x10": (flowshop.generate(50, 10, setups=50, seed=1), "makespan"),
        "Re-entrant, 20x20x5": (flowshop.generate(20, 20, levels=5, seed=1), "makespan"),
        "No-idle, ta051": (flowshop.read("ta051", no_idle="all"), "makespan"),
        "Two lines, ta041": (flowshop.read("ta041", lines=2), "makespan"),
        "Free order, 50x5": (flowshop.generate(50, 5, parallel=[3] * 5, seed=1), "makespan"),
        "Free order, flowtime": (flowshop.generate(50, 5, parallel=[3] * 5, seed=1), "flowtime"),
    }


def is_chosen(arguments: Namespace, label: str) -> bool:
    return not arguments.only or any(part in label for part in arguments.only.split(";"))


def against(arguments: Namespace) -> None:
    """Target: `bound` is never lower than `bnb` or `auto` by more than noise."""
    seconds = float(arguments.seconds or 10)
    heading("Instance", "bound", "bnb", "auto")
    for label, (shop, objective) in classes().items():
        if not is_chosen(arguments, label):
            continue
        warm_up(shop, objective)
        flowshop.lower_bound(shop, objective, 0.5)
        bounds = flowshop.lower_bound(shop, objective, seconds, threads=2)
        others: list[object] = []
        for method in ("bnb", "auto"):
            try:
                others.append(flowshop.solve(shop, objective, method, seconds, threads=2).bound)
            except flowshop.InputError:  # it does not take this shop
                others.append("")
        row(label, bounds.bound, *others)
        if arguments.verbose:
            print(bounds)


def records(arguments: Namespace) -> None:
    """Target: the five bounds on 50x20 above the listed ones within ten minutes, and verified.

    A check takes ten times as long as the last pass. So each certificate's claim is lowered to the
    least that beats the list.
    """
    heading("Instance", "Listed", "Our bound", "Seconds", "Verified", "Check, s")
    flowshop.lower_bound("ta041", time_limit=1)
    for name in filter(lambda name: is_chosen(arguments, name), LISTED):
        path = Path(arguments.keep or ".", f"{name}.json")
        seconds = float(arguments.seconds or 600)
        bounds = flowshop.lower_bound(name, time_limit=seconds, threads=2, certificate=path)
        check: list[object] = ["", ""]
        if bounds.bound > LISTED[name]:
            claim = f'"bound": {bounds.bound},'
            path.write_text(path.read_text().replace(claim, f'"bound": {LISTED[name] + 1},'))
            began = time.perf_counter()
            check = [flowshop.verify(path, name).bound, round(time.perf_counter() - began)]
        row(name, LISTED[name], bounds.bound, round(seconds), *check)


if __name__ == "__main__":
    main(
        __doc__,
        {"against": against, "records": records},
        ("--seconds", "for each run"),
        ("--only", "parts of the rows' names, with ; between them"),
        ("--keep", "a folder for the certificates"),
        ("--verbose", "any word, to print each bound of `bound`"),
    )
