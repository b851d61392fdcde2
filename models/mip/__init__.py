"""The Pyomo formulations, and the process in which HiGHS solves them."""
