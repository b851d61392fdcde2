"""The oracle of `line_support`, from the middle of an earlier plan."""

import itertools
import json

import numpy as np
from line_support import Line, solved

import flowshop


class LineUnderWay(Line):
    """Its earlier plan was made for another objective, and may lack the last job."""

    freeze = 0

    def plan(self, path):
        """False if the shop has no schedule."""
        rng, objective = self._rng, self.objective
        self.begun, self.frozen, self.next_setups, self.now = {}, {}, {}, 0
        self.held = {}  # until when a unit runs a cancelled order
        self.objective = "makespan" if objective != "makespan" else "weighted-tardiness"
        earlier = solved(self, "auto", time_limit=20)
        self.objective = objective
        if earlier is None:
            return False
        document = earlier.to_dict()
        if self.n > 1 and self._chance(0.4) and self.levels == 1 and not self.after + self.first:
            document["sequence"].remove(str(self.n))
            document["schedule"] = [r for r in document["schedule"] if r["job"] != str(self.n)]
        path.write_text(json.dumps(document))
        rows = sorted(document["schedule"], key=lambda row: (row["start"], row["end"]))
        self.now = int(rng.choice([row["start"] for row in rows])) + int(rng.integers(3))
        self.freeze = self._time(5) if self._chance(0.25) else 0
        self.planned = {}
        for row in rows:
            i, unit = self.located(row)
            self.planned[i] = unit, row
            if row["start"] < self.now:
                self.begun[i] = unit, row
                continue
            self.next_setups.setdefault(unit, (self.ops[i][0], row.get("setup_start", 0)))
            if row["start"] < self.now + self.freeze:
                self.frozen[i] = unit, row
        self.first = [job for job in self.first if not self._has_entered(job)]
        return True

    def depart_from_plan(self, path):
        """A running operation ends later, and a cancelled order runs on a free machine."""
        document, changes = json.loads(path.read_text()), set()
        busy_until = {}
        for row in document["schedule"]:
            i, unit = self.located(row)
            if row["start"] < self.now < row["end"]:
                row["end"] = self.begun[i][1]["end"] = row["end"] + 1 + self._time(4)
                changes.add("corrected")
            if row["start"] < self.now:
                busy_until[unit] = max(busy_until.get(unit, 0), row["end"])
        for row in document["schedule"]:
            unit = self.located(row)[1]
            is_free = max(busy_until.get(unit, 0), self.opens[unit]) < self.now
            if is_free and not self.setups.any() and not self.first:
                end = self.now + 1 + self._time()
                document["schedule"].append(
                    row | {"job": "gone", "start": self.now - 1, "end": end}
                )
                document["sequence"].append("gone")
                self.held = {unit: end}
                changes.add("cancelled")
                break
        path.write_text(json.dumps(document))
        return changes

    def planned_again(self, path, method, **options):
        """None if it finds no schedule."""
        try:
            return solved(self, method, previous=path, now=self.now, freeze=self.freeze, **options)
        except TimeoutError:
            return None

    def located(self, row):
        job, k, level = int(row["job"]) - 1, int(row["machine"]) - 1, row["level"] - 1
        label = row.get("unit", 1)
        i = next(i for i, op in enumerate(self.ops) if (op[0], op[1], op[3]) == (job, k, level))
        return i, (k, label - 1 if isinstance(label, int) else "xy".index(label[0]))

    def fix_past(self, start, end):
        start[:] = [max(time, self.now) for time in start]
        for i, (_, row) in (self.begun | self.frozen).items():
            start[i], end[i] = row["start"], row["end"]
        return self.begun

    def set_up_from(self, unit, job):
        planned, since = self.next_setups.get(unit, (None, 0))
        is_prepared = planned is not None and self._kind(planned) == self._kind(job)
        earliest = min(since, self.now) if is_prepared else self.now
        return max(self.opens[unit], self.held.get(unit, 0), earliest)

    def timed(self, unit, queues, entries):
        kept = self.begun | self.frozen
        for own, queue in zip(self.units, queues):
            first = [i for i, (on, _) in kept.items() if on == own]
            if list(queue[: len(first)]) != first:
                return None
        times = super().timed(unit, queues, entries)
        return times if times and self._keeps_ties_to_facts(queues, *times) else None

    def _keeps_ties_to_facts(self, queues, start, end):
        ops = self.ops
        for i in (i for i in self.begun if i + 1 < len(ops) and i + 1 not in self.begun):
            if ops[i][0] == ops[i + 1][0] and start[i + 1] - end[i] > self.wait[ops[i][:2]][1]:
                return False
        for a, b in (pair for queue in queues for pair in itertools.pairwise(queue)):
            is_unbroken = ops[a][1] in self.no_idle and a in self.begun and b not in self.begun
            if is_unbroken and start[b] > end[a] + self.setup(ops[a][1], ops[a][0], ops[b][0]):
                return False
        return True

    def _kind(self, job):
        visited = sorted({op[1] for op in self.ops if op[0] == job})
        own = [self.own_setup[job, k] * (k in visited) for k in range(self.m)]
        return self.fields.get("families", "a" * self.n)[job], own

    def _has_entered(self, job):
        return any(self.ops[i][0] == job for i in self.begun | self.frozen)


def by_name(result):
    """Each operation's unit, start and end."""
    return {(op.job, op.machine): (op.unit, op.start, op.end) for op in result.schedule}


def week(seed=0, jobs=14):
    """Three stages with two ovens, changeovers at the coating, and two shifts."""
    rng = np.random.default_rng(seed)
    colours = ["red", "blue", "white"]
    nothing = {a: dict.fromkeys(colours, 0) for a in colours}
    changes = {a: {b: 25 * (a != b) for b in colours} for a in colours}
    return flowshop.Instance(
        (rng.integers(20, 120, (jobs, 3)) * [1, 1, 2]).tolist(),
        jobs=[f"SO-{job + 1}" for job in range(jobs)],
        machines=["Cut", "Coat", "Oven"],
        parallel=[1, 1, 2],
        families=[colours[job % 3] for job in range(jobs)],
        family_setups=[nothing, changes, nothing],
        due=rng.integers(400, 100 * jobs, jobs).tolist(),
        calendar={"start": "2027-03-22T06:00", "unit": "min", "hours": ["Mon-Fri 06:00-14:00"]},
    )
