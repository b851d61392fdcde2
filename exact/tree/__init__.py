"""Branch and bound: one depth-first driver, and a kind of node for each kind of problem."""
