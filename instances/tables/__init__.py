"""Planners' tables: from cells, through what each column means, to an instance."""
