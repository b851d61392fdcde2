"""Models that a user extends or takes elsewhere."""
