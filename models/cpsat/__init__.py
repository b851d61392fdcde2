"""The CP-SAT formulations, and how that solver is run."""
