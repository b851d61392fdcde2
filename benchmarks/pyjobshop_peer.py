"""Runs the peer PyJobShop for ten seconds on two threads, and prints its makespan and bound.

Run it with a Python that has PyJobShop. Standard input has `{"times": ..., "parallel": ...}`.
A stage is one resource of its capacity, which suits CP-SAT better than a mode for each machine.
"""

import json
import sys
from itertools import pairwise

import pyjobshop

shop, model = json.load(sys.stdin), pyjobshop.Model()
stages = [model.add_machine() if c == 1 else model.add_renewable(c) for c in shop["parallel"]]
for times in shop["times"]:
    job = model.add_job()
    tasks = [model.add_task(job) for _ in times]
    for task, stage, time, count in zip(tasks, stages, times, shop["parallel"]):
        model.add_mode(task, stage, time, demands=None if count == 1 else 1)
    for earlier, later in pairwise(tasks):
        model.add_end_before_start(earlier, later)
model.set_objective(weight_makespan=1)
result = model.solve(time_limit=10, num_workers=2, display=False)
print(json.dumps([result.objective, result.lower_bound]))
