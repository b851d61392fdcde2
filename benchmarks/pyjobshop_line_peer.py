"""Runs the peer PyJobShop on a real line for ten seconds on two threads, and prints its value.

Run it with a Python that has PyJobShop. Standard input has what `real_lines.py` says of the shop.
"""

import json
import math
import sys
from itertools import pairwise

import pyjobshop

shop = json.load(sys.stdin)
places = shop["places"]
model = pyjobshop.Model()
machines = [
    model.add_machine(None if unit["unattended"] else list(map(tuple, unit["breaks"])))
    for unit in shop["units"]
]
# An operation that runs on has a first minute of its own, on a resource that keeps the hours.
operators = {
    unit["stage"]: model.add_renewable(len(shop["units"]), list(map(tuple, unit["breaks"])))
    for unit in shop["units"]
    if unit["unattended"]
}
buffers = [model.add_renewable(places) for _ in shop["jobs"][0]] if places else []
for operations in shop["jobs"]:
    job = model.add_job()
    tasks = []
    for stage, operation in enumerate(operations):
        pauses = stage not in operators and any(unit["breaks"] for unit in shop["units"])
        tasks.append(model.add_task(job, allow_idle=bool(places), allow_breaks=pauses))
        for unit, time in operation["times"]:
            model.add_mode(tasks[-1], machines[unit], time)
        if stage in operators:
            loading = model.add_task(job)
            model.add_mode(loading, operators[stage], 1, demands=1)
            model.add_start_at_start(loading, tasks[-1])
    for stage, (earlier, later) in enumerate(pairwise(tasks)):
        least, greatest = operations[stage + 1]["wait"]
        model.add_end_before_start(earlier, later, least)
        if greatest is not None:
            model.add_start_before_end(later, earlier, -greatest)
        if places:
            waiting = model.add_task(job, allow_idle=True)
            model.add_mode(waiting, buffers[stage], 0, demands=1)
            model.add_end_at_start(earlier, waiting)
            model.add_end_at_start(waiting, later)
for earlier, later in pairwise(machines if shop["order"] == "same" else []):
    model.add_same_sequence(earlier, later)
if shop["objective"] == "flowtime":
    model.set_objective(weight_total_flow_time=1)
else:
    model.set_objective(weight_makespan=1)
result = model.solve(time_limit=10, num_workers=2, display=False)
print(json.dumps(round(result.objective) if math.isfinite(result.objective) else "none"))
