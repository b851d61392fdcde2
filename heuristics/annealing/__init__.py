"""The general search: simulated annealing for every objective and every lowered rule.

A solution is a list of *pieces*, each of which is a job's operations of one level, or one
operation with those that a greatest wait or a buffer ties to it. They are placed in that order,
each on the unit that suits it best. A *sweep* goes through the list,
tries moves at each position, and then places that piece for good.

`tables` and `pieces` hold the problem, `placing` times a piece, `trials` and `moves` change the
list, `sweeping` is the kernel, and `rounds` cools it down. The rules of real lines add
the folder `real_lines`. No-idle machines get `with_timer` instead.
`steadying` lowers the number of operations that are not in their `earlier_places`.
"""
