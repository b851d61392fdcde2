"""Seeded shops with the rules of real lines, and an hour-by-hour oracle that shares no code."""

import datetime
import itertools
import math

import numpy as np

import flowshop

RULES = (
    "hours", "down", "overtime", "no_pause", "unattended", "wait", "max_wait", "buffer", "deadline",
    "after", "setup", "never",
)  # fmt: skip
OBJECTIVES = ("makespan", "flowtime", "weighted-tardiness", "late-jobs", "max-tardiness")
MONDAY = datetime.datetime(2027, 3, 1)
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
#: The oracle gives up on a job that has not started after so many hours.
LAST_HOUR = 24 * 7 * 6


class Line:
    """One small shop in plain Python, with the `Instance` that says the same."""

    def __init__(self, seed, rules=None, free=None, scale=1, lines=1):
        rng = self._rng = np.random.default_rng(seed)
        if rules is None:
            rules = [rule for rule in RULES if rng.random() < 0.25]
        self.rules = rules = set(rules)
        self.free = bool(rng.integers(2)) if free is None else free
        self.lines = lines
        self.scale = scale  # only without a calendar
        self.objective = str(rng.choice(OBJECTIVES))
        self._draw_shop()
        self.fields = {"order": "free" if self.free else "same"}
        self._draw_hours()
        self._draw_waits()
        self._draw_setups()
        self._draw_jobs()
        self._draw_no_idle()

    @property
    def instance(self):
        units = {"lines": self.lines} if self.lines > 1 else {"parallel": self.counts}
        return flowshop.Instance(self.times, **units, **self.fields)

    def _chance(self, probability):
        return self._rng.random() < probability

    def _time(self, top=7):
        return int(self._rng.integers(top)) * self.scale

    def _draw_shop(self):
        rng = self._rng
        self.m = m = int(rng.integers(1, 4) if self._chance(0.2) else rng.integers(2, 4))
        self.n = n = int(rng.integers(1, 5) if self._chance(0.2) else 3)
        if self.free:
            self.n = n = min(n, 7 // m)
        if self.lines > 1 and self._chance(0.4):
            self.n = n = 4
        reaches_back = self.rules & {"max_wait", "buffer"} or (
            "after" in self.rules and not self.free
        )
        self.levels = 2 if not reaches_back and n * m <= 4 * self.lines and self._chance(0.5) else 1
        self.counts = [int(rng.integers(1, 3)) if self.free else self.lines for _ in range(m)]
        self.units = [(k, u) for k in range(m) for u in range(self.counts[k])]
        is_named = [self.free and count > 1 and self._chance(0.4) for count in self.counts]
        self.names = {
            (k, u): f"{'xy'[u]}{k}"
            if is_named[k]
            else f"{k + 1}" + f" #{u + 1}" * (self.counts[k] > 1)
            for k, u in self.units
        }
        skips = self._chance(0.3)
        self.times = [[[None] * m for _ in range(n)] for _ in range(self.levels)]
        self.ops = []  # job, stage, and the time on each unit
        for job in range(n):
            kept = rng.integers(m)
            for level, k in itertools.product(range(self.levels), range(m)):
                if skips and job and k != kept and self._chance(0.4):
                    continue
                on = dict.fromkeys(range(self.counts[k]), self._time())
                self.times[level][job][k] = on[0]
                if is_named[k]:
                    on = {u: self._time() for u in on if not (job and u and self._chance(0.3))}
                    self.times[level][job][k] = {self.names[k, u]: time for u, time in on.items()}
                self.ops.append((job, k, on, level))

    def _draw_hours(self):
        rng, rules = self._rng, self.rules
        self.mode = dict.fromkeys(self.units, "pause")
        for rule in sorted(rules & {"no_pause", "unattended"}):
            unit = self.units[rng.integers(len(self.units))]
            if self.mode[unit] == "pause":
                self.mode[unit] = rule
                self.fields[rule] = [self.names[unit]]
        self.works = {unit: lambda hour: True for unit in self.units}
        self.real = None  # the real hour of each hour on the clock
        if rules & {"hours", "overtime", "no_pause", "unattended"} and self.scale == 1:
            self._draw_calendar()
        self.down = {unit: [] for unit in self.units}
        for _ in range(rng.integers(1, 4) if "down" in rules else 0):
            unit = self.units[rng.integers(len(self.units))]
            start = self._time(15)
            self.down[unit].append((start, start + self.scale + self._time(5)))
            self.fields.setdefault("down", {}).setdefault(self.names[unit], []).append(
                self.down[unit][-1]
            )

    def _draw_calendar(self):
        rng = self._rng

        def shift():
            first, length, days = (
                int(rng.integers(24)),
                int(rng.integers(5, 17)),
                int(rng.choice([5, 7])),
            )
            return (
                first,
                length,
                days,
            ), f"Mon-{DAYS[days - 1]} {first:02}:00-{(first + length) % 24:02}:00"

        begins = int(rng.integers(24 * 7))
        usual, text = shift()
        calendar = {
            "start": MONDAY + datetime.timedelta(hours=begins),
            "unit": "h",
            "hours": [text],
            "holidays": [],
        }
        self.fields["calendar"] = calendar
        hours = {}
        for unit in self.units:
            own, days_off, name = usual, set(), self.names[unit]
            if "hours" in self.rules and self._chance(0.6):
                own, text = shift()
                calendar["hours"].append(f"{name}={text}")
            day = begins // 24 + int(rng.integers(3))
            date = (MONDAY + datetime.timedelta(days=day)).date()
            if "hours" in self.rules and self._chance(0.2):
                days_off.add(day)
                calendar["holidays"].append(f"{name}={date}")
            days = [day for day in range(-1, 800) if day % 7 < own[2] and day not in days_off]
            hours[unit] = {24 * day + own[0] + hour for day in days for hour in range(own[1])}
            if "overtime" in self.rules and self._chance(0.6):
                first = int(rng.integers(20))
                hours[unit] |= set(range(24 * day + first, 24 * day + first + 4))
                self.fields.setdefault("overtime", []).append(
                    f"{name}={date} {first:02}:00-{first + 4:02}:00"
                )
        never_stops = "unattended" in self.fields or self.rules & {"wait", "max_wait"}
        any_works = set().union(*hours.values())
        self.real = [hour for hour in range(begins, 24 * 790) if never_stops or hour in any_works]
        self.works = {unit: lambda t, own=own: self.real[t] in own for unit, own in hours.items()}

    def _draw_waits(self):
        goes_on = {a[1] for a, b in itertools.pairwise(self.ops) if a[0] == b[0]}
        self.wait = {(job, k): (0, math.inf) for job in range(self.n) for k in range(self.m)}
        if self.rules & {"wait", "max_wait"}:
            self.fields["wait"] = {"all": 0}
            for k in goes_on:
                entries = []
                for job in range(self.n):
                    least = self._time(4) if "wait" in self.rules else 0
                    has_greatest = "max_wait" in self.rules and self._chance(0.7)
                    self.wait[job, k] = least, least + self._time(3) if has_greatest else math.inf
                    entries.append("{}..{}".format(*self.wait[job, k]) if has_greatest else least)
                self.fields["wait"][str(k + 1)] = entries
        self.places = {}
        if "buffer" in self.rules and "wait" not in self.fields and self._chance(0.25):
            self.fields["buffer"] = "no-wait"
            self.wait = dict.fromkeys(self.wait, (0, 0))
        elif "buffer" in self.rules:
            self.places = {
                k: int(self._rng.choice([0, 1, 1, 2])) for k in goes_on if self._chance(0.8)
            }
            self.fields["buffer"] = {str(k + 1): count for k, count in self.places.items()}

    def _draw_setups(self):
        n, m = self.n, self.m
        self.setups = np.zeros((m, n, n), dtype=object)
        if "never" in self.rules or self._chance(0.35):
            family = self._rng.choice(list("abc"), n).tolist()
            tables = [{a: {b: self._time(4) for b in "abc"} for a in "abc"} for _ in range(m)]
            for _ in range(3 * ("never" in self.rules)):
                a, b = self._rng.choice(family, 2)
                tables[self._rng.integers(m)][a][b] = "never"
            for k, a, b in np.ndindex(m, n, n):
                self.setups[k, a, b] = tables[k][family[a]][family[b]]
            self.fields |= {"families": family, "family_setups": tables}
        self.own_setup = np.zeros((n, m), dtype=object)
        if "setup" in self.rules:
            self.own_setup[:] = [[self._time(4) for _ in range(m)] for _ in range(n)]
            self.fields["setup"] = {str(k + 1): self.own_setup[:, k].tolist() for k in range(m)}

    def _draw_jobs(self):
        n = self.n
        length = 60 if self.real else 20
        self.release = [self._time(8) if self._chance(0.2) else 0 for _ in range(n)]
        self.due = [self._time(length) for _ in range(n)]
        self.weights = self._rng.integers(0, 4, n).tolist()
        self.fields |= {"release": self.release, "due": self.due, "weights": self.weights}
        self.deadline = [None] * n
        if "deadline" in self.rules:
            self.deadline = [
                6 * self.scale + self._time(length) if self._chance(0.6) else None for _ in range(n)
            ]
            self.fields["deadline"] = self.deadline
        self.after = []
        order = self._rng.permutation(n).tolist()
        if "after" in self.rules:
            self.after = [pair for pair in itertools.combinations(order, 2) if self._chance(0.4)]
            self.fields["after"] = [[a for a, b in self.after if b == job] for job in range(n)]
        self.first = order[: self._chance(0.15)]
        self.opens = {unit: self._time() if self._chance(0.1) else 0 for unit in self.units}
        self.fields["first"] = self.first
        self.fields["available"] = {self.names[unit]: time for unit, time in self.opens.items()}

    def _draw_no_idle(self):
        """Only on machines that never close."""
        self.no_idle = []
        if "no_idle" in self.rules:
            closing = {k for (k, _), periods in self.down.items() if periods}
            able = [] if self.real else [k for k in range(self.m) if k not in closing]
            self.no_idle = [k for k in able if self._chance(0.7)] or able[-1:]
            self.fields["no_idle"] = [str(k + 1) for k in self.no_idle]

    def is_down(self, unit, hour):
        return any(a <= hour < b for a, b in self.down[unit])

    def is_open(self, unit, hour):
        return hour >= 0 and self.works[unit](hour) and not self.is_down(unit, hour)

    def worked_by(self, unit, hour, work):
        """When so much work that may pause is done."""
        if not self.real and not self.down[unit]:
            return hour + work
        while work:
            work -= self.is_open(unit, hour)
            hour += 1
        return hour

    def end_from(self, unit, start, time):
        """None if the operation cannot start then."""
        if not time:
            return start if self.is_open(unit, start) or self.is_open(unit, start - 1) else None
        if not self.is_open(unit, start):
            return None
        if self.mode[unit] == "pause":
            return self.worked_by(unit, start, time)
        hours = range(start, start + time) if self.real or self.down[unit] else ()
        if self.mode[unit] == "unattended":
            return None if any(self.is_down(unit, hour) for hour in hours) else start + time
        skips_break = self.real and self.real[start + time - 1] - self.real[start] >= time
        return (
            None
            if skips_break or not all(self.is_open(unit, hour) for hour in hours)
            else start + time
        )

    def setup(self, k, before, job):
        """None if it may not follow."""
        time = self.setups[k, job if before is None else before, job]
        if time == "never" and before is not None:
            return None
        return (0 if time == "never" else time) + self.own_setup[job, k]

    def fix_past(self, start, end):
        """Fill in the times of the operations that have begun, and return those."""
        return ()

    def set_up_from(self, unit, job):
        return self.opens[unit]

    def timed(self, unit, queues, entries):
        """The earliest starts and ends, by raising each start until nothing is broken."""
        ops, count = self.ops, len(self.ops)
        start, end = [self.release[op[0]] for op in ops], [0] * count
        facts = self.fix_past(start, end)
        first = {op[0]: i for i, op in reversed(list(enumerate(ops)))}
        last = {op[0]: i for i, op in enumerate(ops)}
        ahead = {b: a for queue in queues for a, b in itertools.pairwise(queue)}
        behind = {a: b for b, a in ahead.items()}
        setups = [
            self.setup(op[1], ops[ahead[i]][0] if i in ahead else None, op[0])
            for i, op in enumerate(ops)
        ]
        if any(setup is None and i not in facts for i, setup in enumerate(setups)):
            return None
        limit = LAST_HOUR if self.real else 250 * self.scale

        def leaves(i):
            job, k = ops[i][:2]
            if k not in self.places or i == last[job]:
                return end[i]
            others = [
                start[other + 1]
                for other in entries[k][: entries[k].index(i)]
                if self.free or unit[other] == unit[i]
            ]
            moments = sorted(t for t in (end[i], start[i + 1], *others) if t >= end[i])
            return next(
                t
                for t in moments
                if t >= start[i + 1] or sum(go > t for go in others) < self.places[k]
            )

        for _ in range(LAST_HOUR):
            before = (*start, *end)
            for i, (job, k, on, _) in enumerate(ops):
                if i in facts:
                    continue
                own = k, unit[i]
                free = max(leaves(ahead[i]) if i in ahead else 0, self.set_up_from(own, job))
                hour = max(start[i], self.worked_by(own, free, setups[i]))
                if i > first[job]:
                    hour = max(hour, end[i - 1] + self.wait[job, ops[i - 1][1]][0])
                else:
                    hour = max([hour, *(end[last[a]] for a, b in self.after if b == job)])
                    hour = max([hour, *(start[first[a]] for a in self.first if self.free)])
                if k in self.no_idle and i in behind:
                    hour = max(hour, start[behind[i]] - setups[behind[i]] - on[unit[i]])
                until = start[i + 1] - self.wait[job, k][1] if i < last[job] else 0
                if not self.real and not self.down[own]:
                    hour = max(hour, until - on[unit[i]])
                while hour <= limit and (
                    (ends := self.end_from(own, hour, on[unit[i]])) is None or ends < until
                ):
                    hour += 1
                if hour > limit:
                    return None
                start[i], end[i] = hour, ends
            if before == (*start, *end):
                return start, end
        return None

    def completions(self):
        """The jobs' ends in every earliest schedule that keeps all rules."""
        last = {op[0]: i for i, op in enumerate(self.ops)}
        for unit, queues, entries in self._free_orders() if self.free else self._sequences():
            if times := self.timed(unit, queues, entries):
                ends = [times[1][last[job]] for job in range(self.n)]
                if all(limit is None or end <= limit for end, limit in zip(ends, self.deadline)):
                    yield ends

    def _held(self, k):
        return [
            i for i, (a, b) in enumerate(itertools.pairwise(self.ops)) if a[0] == b[0] and a[1] == k
        ]

    def in_sequence(self, sequence, line=None):
        unit = [line[op[0]] if line else 0 for op in self.ops]

        def turn(i):
            return self.ops[i][3], sequence.index(self.ops[i][0])

        queues = [
            sorted((i for i, op in enumerate(self.ops) if (op[1], unit[i]) == own), key=turn)
            for own in self.units
        ]
        return (
            unit,
            queues,
            {k: sorted(self._held(k), key=turn) for k in self.places},
        )

    def arrangements(self):
        """Every allowed sequence for each line, with one sequence of all jobs that has them."""
        found = {}
        for sequence in itertools.permutations(range(self.n)):
            is_committed = list(sequence[: len(self.first)]) == self.first
            if is_committed and all(sequence.index(a) < sequence.index(b) for a, b in self.after):
                for line in itertools.product(range(self.lines), repeat=self.n):
                    by_line = [[j for j in sequence if line[j] == own] for own in range(self.lines)]
                    found.setdefault(repr(by_line), (by_line, sequence, line))
        return found.values()

    def _sequences(self):
        return (self.in_sequence(sequence, line) for _, sequence, line in self.arrangements())

    def _free_orders(self):
        ops = self.ops
        for unit in itertools.product(*(op[2] for op in ops)):
            members = [
                [i for i, op in enumerate(ops) if (op[1], unit[i]) == own] for own in self.units
            ]
            for queues in itertools.product(*map(itertools.permutations, members)):
                if any(
                    a > b and ops[a][0] == ops[b][0]
                    for q in queues
                    for a, b in itertools.combinations(q, 2)
                ):
                    continue
                orders = [
                    itertools.permutations(self._held(k)) if count else [self._held(k)]
                    for k, count in self.places.items()
                ]
                for entries in itertools.product(*orders):
                    yield unit, queues, dict(zip(self.places, entries))

    def value(self, ends, objective=None):
        objective = objective or self.objective
        late = [max(end - due, 0) for end, due in zip(ends, self.due)]
        return {
            "makespan": max(ends),
            "flowtime": sum(ends) - sum(self.release),
            "weighted-tardiness": sum(w * time for w, time in zip(self.weights, late)),
            "late-jobs": sum(map(bool, late)),
            "max-tardiness": max(late),
        }[objective]

    def optimum(self):
        """None if no schedule exists."""
        return min(map(self.value, self.completions()), default=None)


def solved(line, method, **options):
    """None if it proves that there is no schedule."""
    try:
        return flowshop.solve(line.instance, line.objective, method, threads=1, **options)
    except flowshop.Infeasible:
        return None
