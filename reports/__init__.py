"""Plans as tables, charts and files."""
