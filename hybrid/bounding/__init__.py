"""The table of lower bounds, and running them."""
