"""Runs the peer shopschedulingsolver for ten seconds on two cores."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import flowshop

# Its name for the objective, the key of the value in its output, and its two searches.
SETTINGS = {
    "makespan": ("makespan", "Makespan", "local-search-pfss-makespan", "tree-search-pfss-makespan"),
    "flowtime": ("total-flow-time", "TotalFlowTime", "local-search-pfss", "tree-search-pfss"),
}


def solve(program: str, instance: flowshop.Instance, objective: str) -> int:
    """The better value of its local search and its beam search, which run side by side."""
    goal, key, *searches = SETTINGS[objective]
    rows = [" ".join(map(str, times)) for times in instance.times]
    command = [program, "--input", "shop", "--format", "flow-shop-jobrow", "--objective", goal]
    values = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shop").write_text("\n".join([f"{len(rows)} {instance.n_machines}", *rows]))
        runs = {
            search: subprocess.Popen(
                [*command, "-t", "10", "--algorithm", search, "-o", search],
                cwd=folder,
                stdout=subprocess.DEVNULL,
            )
            for search in searches
        }
        for search, run in runs.items():
            status = run.wait()
            output = Path(folder, search)
            value = output.exists() and json.loads(output.read_text())["Output"]["Solution"][key]
            if value:
                values.append(value)
            else:
                print(f"{instance.name}: nothing from {search} (status {status})", file=sys.stderr)
    return min(values)
