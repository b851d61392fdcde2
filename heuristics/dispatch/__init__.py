"""Heuristics for free order: searches on the order of entry, and on the machines' own orders."""
