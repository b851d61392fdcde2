"""Iterative beam search: one driver, and a kind of layer for each kind of problem."""
