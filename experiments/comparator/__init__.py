"""Campaigns of runs: what to run, where, and the log that lets them resume."""
