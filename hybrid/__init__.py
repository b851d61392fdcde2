"""The method table, and everything that combines methods."""
