"""Bounds whose multipliers are tuned as floats, and then worked out in integers."""
