"""Programs as methods."""
