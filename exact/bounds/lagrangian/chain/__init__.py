"""The chain bound: random critical paths against a walk through the jobs.

The manual's page on bounds derives it. `relaxation` poses it, `walk` shows in floating point how
to improve the masses and multipliers, and `certificate` turns any such into a bound in integers.
`retuning` finds other masses and multipliers, for a node of the tree.
"""
