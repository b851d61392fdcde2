"""Formulations for general solvers: HiGHS and CP-SAT."""
