"""Heuristics that build one sequence, and end by themselves."""
