"""Runs the peer PyJobShop on a busy shop for ten seconds on two threads: its value and its bound.

Run it with a Python that has PyJobShop. Standard input has an instance's JSON, and `objective`.
Without setups a stage is one resource of its capacity, and otherwise each machine is a mode.
"""

import json
import sys
from itertools import pairwise, permutations

import pyjobshop

shop = json.load(sys.stdin)
objective = shop["objective"]
setups = shop.get("family_setups")
counts = shop.get("parallel") or [1] * len(shop["machines"])
model = pyjobshop.Model()
stages = [
    [model.add_machine() for _ in range(count)] if setups else [model.add_renewable(count)]
    for count in counts
]
tasks_at: list[list[tuple]] = [[] for _ in counts]
for index, times in enumerate(shop["times"]):
    job = model.add_job(
        weight=shop["weights"][index] if objective.startswith("weighted") else 1,
        release_date=shop["release"][index] if shop["release"] else 0,
        due_date=shop["due"][index],
    )
    route = []
    for stage, time in enumerate(times):
        if time is not None:
            route.append(model.add_task(job))
            tasks_at[stage].append((route[-1], index))
            for resource in stages[stage]:
                model.add_mode(route[-1], resource, time, demands=None if setups else 1)
    for earlier, later in pairwise(route):
        model.add_end_before_start(earlier, later)
for stage, table in enumerate(setups or []):
    for (earlier, a), (later, b) in permutations(tasks_at[stage], 2):
        time = table[shop["families"][a]][shop["families"][b]]
        for machine in stages[stage]:
            model.add_setup_time(machine, earlier, later, time)
if objective == "flowtime":
    model.set_objective(weight_total_flow_time=1)
else:
    model.set_objective(weight_total_tardiness=1)
result = model.solve(time_limit=10, num_workers=2, display=False)
print(json.dumps([result.objective, result.lower_bound]))
