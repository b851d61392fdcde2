"""Heuristics for several identical lines, built on the insertions of a single one."""
