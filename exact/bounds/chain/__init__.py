"""The chain bound: random critical paths against a walk through the jobs.

The manual's page on bounds derives it. `relaxation` poses it, `tuning` looks for good masses and
multipliers in floating point, and `certificate` turns any such into a bound in integers.
"""
