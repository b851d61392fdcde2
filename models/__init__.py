"""Pyomo formulations solved by HiGHS, and CP-SAT formulations."""
