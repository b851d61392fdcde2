"""The family-run bound: a Lagrangian bound for the sums, in which the units pay their setups.

A *run* is a stretch of time for which a unit stays set for one family. Crauwels, Hariri, Potts and
Van Wassenhove (1998) let one machine pick such runs against prices. Their runs take the jobs in an
order that is optimal on one machine. A flow shop has no such order, so fees take its place here.

Each job picks its cheapest timing alone, and pays for every operation:

- a *price* for each moment that it takes, which depends on the stage and the family;
- a *fee*, which depends on the operation and on when it begins.

Each unit picks its richest series of runs, with the setups between them. A run earns its family's
price for each moment. For each operation of the family it also earns the fee at the run's start,
if the operation is short enough to fit, and all later rises of that fee during the run.

In a real schedule every operation lies in a run, which so earns at least what the operation pays.
Hence, for any prices and fees of at least 0,

    sum over jobs of (cost + payments)  -  sum over units of the earnings

is a bound. Without fees, it would be the best for a unit never to change its family.
"""
