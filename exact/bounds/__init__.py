"""Lower bounds on the whole problem, one relaxation to a file."""
